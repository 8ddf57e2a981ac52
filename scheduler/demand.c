#include "scheduler/demand.h"

#include <string.h>

void demand_lay_out(struct demand *demand, uint64_t pages, uint64_t chunks, struct arena *arena)
{
    demand->pages = arena_take(arena, bitmap_bytes(pages), 1);
    demand->chunks = arena_take(arena, chunks, sizeof *demand->chunks);
    demand->wanted = arena_take(arena, chunks, sizeof *demand->wanted);
}

void demand_reset(struct demand *demand, const struct chunk_table *table)
{
    for (uint32_t i = 0; i < demand->count; i++) {
        const struct chunk *chunk = &demand->table->chunks[demand->wanted[i]];
        uint64_t first = chunk->first_page / 64;
        memset(demand->pages + first, 0, bitmap_bytes(chunk->end_page) - first * sizeof(uint64_t));
        demand->chunks[demand->wanted[i]] = (struct chunk_demand){0};
    }
    demand->count = 0;
    demand->table = table;
}

static uint64_t estimate_edges(const struct page_entry *page, uint64_t vertices)
{
    return (uint32_t)(directory_entries(page) * vertices + page->lists - 1) / page->lists;
}

static struct chunk_demand *touch(struct demand *demand, uint32_t chunk)
{
    if (demand->chunks[chunk].pages == 0) {
        demand->wanted[demand->count++] = chunk;
    }
    return &demand->chunks[chunk];
}

void demand_add(struct demand *demand, uint64_t page, uint64_t vertices)
{
    struct chunk_demand *chunk = touch(demand, demand->table->chunk_of[page]);
    chunk->pages += !bitmap_test(demand->pages, page);
    chunk->vertices += vertices;
    chunk->edges += estimate_edges(&demand->table->directory->pages[page], vertices);
    bitmap_set(demand->pages, page);
}

/* Calls `found` for each page with active vertices, by the cheaper of two ways. */
ALWAYS_INLINE void trace(const struct directory *directory, const struct frontier *active,
                         void (*found)(void *, uint64_t, uint64_t), void *context)
{
    if (frontier_is_listed(active) &&
        active->count < directory->page_count / 2 + active->vertices / 256) {
        for (uint64_t i = 0; i < active->count; i++) {
            uint64_t page = directory_find(directory, active->list[i]);
            do {
                found(context, page, 1);
            } while (directory_continues(&directory->pages[page++], active->list[i]));
        }
        return;
    }
    for (uint64_t page = 0; page < directory->page_count; page++) {
        const struct page_entry *entry = &directory->pages[page];
        uint64_t count =
            bitmap_count(active->bits, entry->first_vertex, directory_end_vertex(entry));
        if (count > 0) {
            found(context, page, count);
        }
    }
}

static void add_page(void *demand, uint64_t page, uint64_t vertices)
{
    demand_add(demand, page, vertices);
}

void demand_trace(struct demand *demand, const struct frontier *active)
{
    if (active) {
        trace(demand->table->directory, active, add_page, demand);
        return;
    }
    for (uint32_t i = 0; i < demand->table->count; i++) {
        const struct chunk *chunk = &demand->table->chunks[i];
        *touch(demand, i) = (struct chunk_demand){chunk->vertices, chunk->entries,
                                                  chunk->runs[CHUNK_LISTS].page_count};
    }
}

void demand_widen(struct demand *demand)
{
    const struct chunk_table *table = demand->table;
    for (uint32_t i = 0, traced = demand->count; i < traced; i++) {
        const struct partition *partition = table->chunks[demand->wanted[i]].partition;
        for (uint32_t chunk = table->chunk_of[partition->first_page];
             chunk <= table->chunk_of[partition->end_page - 1]; chunk++) {
            touch(demand, chunk)->pages = table->chunks[chunk].runs[CHUNK_LISTS].page_count;
        }
    }
}

struct tally {
    const struct directory *directory;
    uint64_t edges;
};

static void count_page(void *context, uint64_t page, uint64_t vertices)
{
    struct tally *tally = context;
    tally->edges += estimate_edges(&tally->directory->pages[page], vertices);
}

uint64_t demand_count_edges(const struct directory *directory, const struct frontier *active)
{
    struct tally tally = {directory, 0};
    trace(directory, active, count_page, &tally);
    return tally.edges;
}
