#include "storage/io/chunk.h"

#include "base/memory.h"

#define MIN_CHUNK (256 * KIB)
/* With fewer chunks for each thread, some threads would idle at the end of every step. */
#define THREAD_CHUNKS 12U
#define MAX_CHUNK (2 * MIB)
/* An estimate of the bytes of state that a few batches together keep for each vertex. */
#define STATE_BYTES 32.0
/* The most pages that one more list page, with its weights, adds to a chunk. */
#define MAX_GROWTH (2 + PAGE_MAX_WEIGHT_BYTES / PAGE_PAYLOAD)

struct chunk_limits chunk_choose_limits(const struct store *store, uint64_t chunk_size,
                                        uint64_t cache_size, unsigned threads, uint64_t buffer_size)
{
    if (chunk_size == 0) {
        double list_bytes = (double)store_directory(store, SIDE_OUT)->page_count * PAGE_BYTES;
        double state_ratio = STATE_BYTES * (double)store->facts.vertices / list_bytes;
        /* Half the cache is left for the neighbours' state, which the chunk size does not limit. */
        uint64_t fitting = (uint64_t)((double)cache_size / 2 / threads / (1 + state_ratio));
        fitting = MIN(fitting, (uint64_t)list_bytes / threads / THREAD_CHUNKS);
        chunk_size = CLAMP(fitting, MIN_CHUNK, MAX_CHUNK);
    }
    uint64_t frames = MIN(buffer_size / PAGE_BYTES, UINT32_MAX);
    return (struct chunk_limits){
        .list_pages = (uint32_t)MAX(MIN(chunk_size / PAGE_BYTES, frames / 32), 1),
        .total_pages = (uint32_t)(frames / 8),
    };
}

static uint64_t weight_pages(const struct graph_facts *facts)
{
    return util_divide_up(facts->stored_entries * facts_weight_size(facts->weight_type),
                          PAGE_PAYLOAD);
}

uint64_t chunk_count_bound(const struct store *store, enum side side, struct chunk_limits limits)
{
    const struct directory *directory = store_directory(store, side);
    uint64_t pages = directory->page_count;
    /* A chunk ends at the end of its partition, at limits.list_pages, or near
     * limits.total_pages. */
    uint64_t nearly_full = MAX(limits.total_pages, MAX_GROWTH + 3) - MAX_GROWTH - 2;
    uint64_t bound = directory->partition_count + pages / limits.list_pages +
                     (pages + weight_pages(&store->facts)) / nearly_full;
    return MIN(bound, pages);
}

uint64_t chunk_table_memory(const struct store *store, enum side side, struct chunk_limits limits)
{
    uint64_t chunks = chunk_count_bound(store, side, limits);
    uint64_t pages = store_directory(store, side)->page_count;
    uint64_t numbers = 2 * pages + weight_pages(&store->facts) + 2 * chunks;
    return memory_map_cost(chunks * sizeof(struct chunk) + numbers * sizeof(uint32_t));
}

static struct chunk describe(const struct chunk_table *table, const struct partition *partition,
                             uint64_t first, uint64_t end)
{
    const struct page_entry *pages = table->directory->pages;
    uint64_t origin = pages[partition->first_page].first_entry * table->weight_size;
    uint64_t low = pages[first].first_entry * table->weight_size - origin;
    uint64_t high = pages[end].first_entry * table->weight_size - origin;
    uint64_t low_page = low / PAGE_PAYLOAD;
    return (struct chunk){
        .partition = partition,
        .first_page = first,
        .end_page = end,
        .weight_origin = origin + low_page * PAGE_PAYLOAD,
        .vertices = directory_end_vertex(&pages[end - 1]) - pages[first].first_vertex,
        .entries = pages[end].first_entry - pages[first].first_entry,
        .runs = {{.file = &partition->lists,
                  .first_page = first - partition->first_page,
                  .page_count = (uint32_t)(end - first)},
                 {.file = &partition->weights,
                  .first_page = low_page,
                  .page_count =
                      low < high ? (uint32_t)(util_divide_up(high, PAGE_PAYLOAD) - low_page) : 0}},
    };
}

static struct chunk cut(const struct chunk_table *table, const struct partition *partition,
                        uint64_t first, struct chunk_limits limits)
{
    uint64_t last_end = MIN(partition->end_page, first + limits.list_pages);
    struct chunk chunk = describe(table, partition, first, first + 1);
    while (chunk.end_page < last_end) {
        struct chunk larger = describe(table, partition, first, chunk.end_page + 1);
        if (larger.runs[CHUNK_LISTS].page_count + larger.runs[CHUNK_WEIGHTS].page_count >
            limits.total_pages) {
            break;
        }
        chunk = larger;
    }
    return chunk;
}

bool chunk_table_build(struct chunk_table *table, const struct store *store, enum side side,
                       struct chunk_limits limits, struct error *error)
{
    const struct directory *directory = store_directory(store, side);
    *table = (struct chunk_table){
        .directory = directory,
        .weight_size = facts_weight_size(store->facts.weight_type),
        .mapped = chunk_table_memory(store, side, limits),
    };
    table->chunks = memory_map(table->mapped);
    if (!table->chunks) {
        return error_memory(error);
    }
    table->chunk_of = (uint32_t *)(table->chunks + chunk_count_bound(store, side, limits));
    _Atomic uint32_t *frames = (_Atomic uint32_t *)(table->chunk_of + directory->page_count);
    for (uint64_t i = 0; i < directory->partition_count; i++) {
        const struct partition *partition = &directory->partitions[i];
        for (uint64_t page = partition->first_page; page < partition->end_page; table->count++) {
            struct chunk *chunk = &table->chunks[table->count];
            *chunk = cut(table, partition, page, limits);
            for (int part = 0; part < CHUNK_PARTS; part++) {
                chunk->runs[part].frames = frames;
                frames += chunk->runs[part].page_count;
            }
            for (; page < chunk->end_page; page++) {
                table->chunk_of[page] = table->count;
            }
        }
    }
    return true;
}

void chunk_table_free(struct chunk_table *table)
{
    memory_unmap(table->chunks, table->mapped);
    *table = (struct chunk_table){0};
}
