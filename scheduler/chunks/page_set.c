#include "scheduler/chunks/page_set.h"

#include <string.h>

#include "scheduler/program/estimate.h"

/* One thread traces the frontier while the others wait, so a wide frontier is only sampled. */
#define CHUNK_SAMPLES 8U

void page_set_lay_out(struct page_set *needed, uint64_t pages, uint64_t chunks, struct arena *arena)
{
    needed->pages = arena_take(arena, bitmap_bytes(pages), 1);
    needed->chunks = arena_take(arena, chunks, sizeof *needed->chunks);
    needed->wanted = arena_take(arena, chunks, sizeof *needed->wanted);
}

void page_set_reset(struct page_set *needed, const struct chunk_table *table)
{
    for (uint32_t i = 0; i < needed->count; i++) {
        const struct chunk *chunk = &needed->table->chunks[needed->wanted[i]];
        uint64_t first = chunk->first_page / 64;
        memset(needed->pages + first, 0, bitmap_bytes(chunk->end_page) - first * sizeof(uint64_t));
        needed->chunks[needed->wanted[i]] = (struct chunk_need){0};
    }
    needed->count = 0;
    needed->table = table;
}

static struct chunk_need *touch(struct page_set *needed, uint32_t chunk)
{
    if (needed->chunks[chunk].pages == 0) {
        needed->wanted[needed->count++] = chunk;
    }
    return &needed->chunks[chunk];
}

void page_set_add(struct page_set *needed, uint64_t page, uint64_t vertices)
{
    if (needed->table->chunks[needed->table->chunk_of[page]].elsewhere) {
        return;
    }
    struct chunk_need *chunk = touch(needed, needed->table->chunk_of[page]);
    chunk->pages += !bitmap_test(needed->pages, page);
    chunk->vertices += vertices;
    chunk->edges += estimate_page_edges(&needed->table->directory->pages[page], vertices);
    bitmap_set(needed->pages, page);
}

/* Adds the whole chunk if all its sampled pages are needed, since it would be read whole anyway.
 * Returns whether it did. */
static bool trace_dense(struct page_set *needed, uint32_t index, const struct frontier *active)
{
    const struct chunk *chunk = &needed->table->chunks[index];
    uint64_t pages = chunk->end_page - chunk->first_page;
    uint64_t vertices = 0;
    uint64_t edges = 0;
    for (uint64_t i = 0; i < CHUNK_SAMPLES; i++) {
        const struct page_entry *page =
            &needed->table->directory->pages[chunk->first_page + i * pages / CHUNK_SAMPLES];
        uint64_t count = estimate_count_active(active, page);
        if (count == 0 || pages < 2 * CHUNK_SAMPLES) {
            return false;
        }
        vertices += count;
        edges += estimate_page_edges(page, count);
    }
    *touch(needed, index) = (struct chunk_need){vertices * pages / CHUNK_SAMPLES,
                                                edges * pages / CHUNK_SAMPLES, (uint32_t)pages};
    return true;
}

/* Adds the chunk's pages that have active vertices, and skips over the others. */
static void trace_pages(struct page_set *needed, const struct chunk *chunk,
                        const struct frontier *active)
{
    const struct directory *directory = needed->table->directory;
    uint64_t end = directory_end_vertex(&directory->pages[chunk->end_page - 1]);
    for (uint64_t page = chunk->first_page; page < chunk->end_page; page++) {
        uint64_t vertex = bitmap_next(active->bits, directory->pages[page].first_vertex, end);
        if (vertex == end) {
            return;
        }
        page = MAX(page, directory_find(directory, (vertex_t)vertex));
        page_set_add(needed, page, estimate_count_active(active, &directory->pages[page]));
    }
}

/* Vertices that updates have added since the store was written count as being on its last page. */
static void trace_added(struct page_set *needed, const struct frontier *active)
{
    const struct directory *directory = needed->table->directory;
    uint32_t last = needed->table->count - 1;
    uint64_t count = active->vertices > directory->vertices
                         ? bitmap_count(active->bits, directory->vertices, active->vertices)
                         : 0;
    if (count > 0 &&
        needed->chunks[last].pages < needed->table->chunks[last].runs[CHUNK_LISTS].page_count) {
        page_set_add(needed, directory->page_count - 1, count);
    }
}

void page_set_trace(struct page_set *needed, const struct frontier *active)
{
    const struct directory *directory = needed->table->directory;
    if (active && estimate_prefers_list(active, directory->page_count / 8)) {
        for (uint64_t i = 0; i < active->count; i++) {
            uint64_t page = directory_find(directory, active->list[i]);
            do {
                page_set_add(needed, page, 1);
            } while (directory_continues(&directory->pages[page++], active->list[i]));
        }
        return;
    }
    for (uint32_t i = 0; i < needed->table->count; i++) {
        const struct chunk *chunk = &needed->table->chunks[i];
        if (chunk->elsewhere) {
            continue;
        }
        if (!active) {
            *touch(needed, i) = (struct chunk_need){chunk->vertices, chunk->entries,
                                                    chunk->runs[CHUNK_LISTS].page_count};
        } else if (!trace_dense(needed, i, active)) {
            trace_pages(needed, chunk, active);
        }
    }
    if (active) {
        trace_added(needed, active);
    }
}

void page_set_widen(struct page_set *needed)
{
    const struct chunk_table *table = needed->table;
    for (uint32_t i = 0, traced = needed->count; i < traced; i++) {
        const struct partition *partition = table->chunks[needed->wanted[i]].partition;
        for (uint32_t chunk = table->chunk_of[partition->first_page];
             chunk <= table->chunk_of[partition->end_page - 1]; chunk++) {
            touch(needed, chunk)->pages = table->chunks[chunk].runs[CHUNK_LISTS].page_count;
        }
    }
}
