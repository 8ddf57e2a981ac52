#include "scheduler/chunks/page_set.h"

#include <string.h>

/* One thread does all this while the others wait, so wide frontiers are only sampled. */
#define CHUNK_SAMPLES 8U
#define GRAPH_SAMPLES 4096U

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
    if (demand->table->chunks[demand->table->chunk_of[page]].elsewhere) {
        return;
    }
    struct chunk_demand *chunk = touch(demand, demand->table->chunk_of[page]);
    chunk->pages += !bitmap_test(demand->pages, page);
    chunk->vertices += vertices;
    chunk->edges += estimate_edges(&demand->table->directory->pages[page], vertices);
    bitmap_set(demand->pages, page);
}

static uint64_t count_active(const struct frontier *active, const struct page_entry *page)
{
    return bitmap_count(active->bits, page->first_vertex, directory_end_vertex(page));
}

/* Whether following its list costs less than looking at so many pages. */
static bool is_short(const struct frontier *active, uint64_t pages)
{
    return frontier_is_listed(active) && active->count < 2 * pages;
}

/* A chunk whose sampled pages are all wanted would be read whole anyway. */
static bool trace_dense(struct demand *demand, uint32_t index, const struct frontier *active)
{
    const struct chunk *chunk = &demand->table->chunks[index];
    uint64_t pages = chunk->end_page - chunk->first_page;
    uint64_t vertices = 0;
    uint64_t edges = 0;
    for (uint64_t i = 0; i < CHUNK_SAMPLES; i++) {
        const struct page_entry *page =
            &demand->table->directory->pages[chunk->first_page + i * pages / CHUNK_SAMPLES];
        uint64_t count = count_active(active, page);
        if (count == 0 || pages < 2 * CHUNK_SAMPLES) {
            return false;
        }
        vertices += count;
        edges += estimate_edges(page, count);
    }
    *touch(demand, index) = (struct chunk_demand){vertices * pages / CHUNK_SAMPLES,
                                                  edges * pages / CHUNK_SAMPLES, (uint32_t)pages};
    return true;
}

/* Goes from one wanted page to the next. */
static void trace_pages(struct demand *demand, const struct chunk *chunk,
                        const struct frontier *active)
{
    const struct directory *directory = demand->table->directory;
    uint64_t end = directory_end_vertex(&directory->pages[chunk->end_page - 1]);
    for (uint64_t page = chunk->first_page; page < chunk->end_page; page++) {
        uint64_t vertex = bitmap_next(active->bits, directory->pages[page].first_vertex, end);
        if (vertex == end) {
            return;
        }
        page = MAX(page, directory_find(directory, (vertex_t)vertex));
        demand_add(demand, page, count_active(active, &directory->pages[page]));
    }
}

/* Vertices that the store lacks count as being on its last page. */
static void trace_added(struct demand *demand, const struct frontier *active)
{
    const struct directory *directory = demand->table->directory;
    uint32_t last = demand->table->count - 1;
    uint64_t count = active->vertices > directory->vertices
                         ? bitmap_count(active->bits, directory->vertices, active->vertices)
                         : 0;
    if (count > 0 &&
        demand->chunks[last].pages < demand->table->chunks[last].runs[CHUNK_LISTS].page_count) {
        demand_add(demand, directory->page_count - 1, count);
    }
}

void demand_trace(struct demand *demand, const struct frontier *active)
{
    const struct directory *directory = demand->table->directory;
    if (active && is_short(active, directory->page_count / 8)) {
        for (uint64_t i = 0; i < active->count; i++) {
            uint64_t page = directory_find(directory, active->list[i]);
            do {
                demand_add(demand, page, 1);
            } while (directory_continues(&directory->pages[page++], active->list[i]));
        }
        return;
    }
    for (uint32_t i = 0; i < demand->table->count; i++) {
        const struct chunk *chunk = &demand->table->chunks[i];
        if (chunk->elsewhere) {
            continue;
        }
        if (!active) {
            *touch(demand, i) = (struct chunk_demand){chunk->vertices, chunk->entries,
                                                      chunk->runs[CHUNK_LISTS].page_count};
        } else if (!trace_dense(demand, i, active)) {
            trace_pages(demand, chunk, active);
        }
    }
    if (active) {
        trace_added(demand, active);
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

uint64_t demand_count_edges(const struct directory *directory, const struct frontier *active)
{
    uint64_t edges = 0;
    if (is_short(active, GRAPH_SAMPLES)) {
        for (uint64_t i = 0; i < active->count; i++) {
            const struct page_entry *page =
                &directory->pages[directory_find(directory, active->list[i])];
            do {
                edges += estimate_edges(page, 1);
            } while (directory_continues(page++, active->list[i]));
        }
        return edges;
    }
    uint64_t stride = directory->page_count / GRAPH_SAMPLES + 1;
    for (uint64_t page = stride / 2; page < directory->page_count; page += stride) {
        const struct page_entry *entry = &directory->pages[page];
        edges += estimate_edges(entry, count_active(active, entry));
    }
    return edges * stride;
}
