#include "storage/update/weight_lookup.h"

#include "storage/format/overlay.h"
#include "storage/graph/store.h"

/* The first place in [low, high) whose vertex is not less than `sought`, or `high`. */
static uint32_t lower_bound(const vertex_t *vertices, uint32_t low, uint32_t high, vertex_t sought)
{
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (vertices[middle] < sought) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static bool find_in_block(const struct edges *block, vertex_t owner, vertex_t neighbor,
                          double *weight)
{
    uint32_t list = lower_bound(block->owner, 0, block->lists, owner);
    if (list == block->lists || block->owner[list] != owner) {
        return false;
    }
    uint32_t end = block->start[list + 1];
    uint32_t entry = lower_bound(block->neighbor, block->start[list], end, neighbor);
    if (entry == end || block->neighbor[entry] != neighbor) {
        return false;
    }
    *weight = block->weight.real[entry];
    return true;
}

/* How many entries the version has before a page. */
static uint64_t page_start(const struct weight_lookup *lookup, uint64_t page)
{
    const struct directory *directory = store_directory(graph_store(lookup->graph), lookup->side);
    const struct overlay *overlay = graph_overlay(lookup->graph, lookup->side);
    int64_t growth = overlay ? overlay->patches[overlay->first_patch[page]].growth_before : 0;
    return directory->pages[page].first_entry + (uint64_t)growth;
}

bool weight_lookup_find(struct weight_lookup *lookup, uint64_t page, vertex_t owner,
                        vertex_t neighbor, double *weight, struct error *error)
{
    if (!lookup->lists &&
        !(lookup->lists = lists_open(lookup->graph, lookup->side, cpu_simd_level(), error))) {
        return false;
    }
    /* With its changes, a page may take several blocks. */
    uint64_t entry = page_start(lookup, page);
    while (!lookup->block || !find_in_block(lookup->block, owner, neighbor, weight)) {
        uint64_t first;
        lookup->block = lists_read(lookup->lists, entry, &first, error);
        if (!lookup->block) {
            return false;
        }
        entry = first + lookup->block->start[lookup->block->lists];
    }
    return true;
}

void weight_lookup_close(struct weight_lookup *lookup)
{
    lists_close(lookup->lists);
    lookup->lists = NULL;
    lookup->block = NULL;
}
