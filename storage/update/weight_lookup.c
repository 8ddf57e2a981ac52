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
static uint64_t page_start(const struct weights *weights, uint64_t page)
{
    const struct directory *directory = store_directory(graph_store(weights->graph), weights->side);
    const struct overlay *overlay = graph_overlay(weights->graph, weights->side);
    int64_t growth = overlay ? overlay->patches[overlay->first_patch[page]].growth_before : 0;
    return directory->pages[page].first_entry + (uint64_t)growth;
}

bool weights_find(struct weights *weights, uint64_t page, vertex_t owner, vertex_t neighbor,
                  double *weight, struct error *error)
{
    if (!weights->lists &&
        !(weights->lists = lists_open(weights->graph, weights->side, cpu_simd_level(), error))) {
        return false;
    }
    /* With its changes, a page may take several blocks. */
    uint64_t entry = page_start(weights, page);
    while (!weights->block || !find_in_block(weights->block, owner, neighbor, weight)) {
        uint64_t first;
        weights->block = lists_read(weights->lists, entry, &first, error);
        if (!weights->block) {
            return false;
        }
        entry = first + weights->block->start[weights->block->lists];
    }
    return true;
}

void weights_close(struct weights *weights)
{
    lists_close(weights->lists);
    weights->lists = NULL;
    weights->block = NULL;
}
