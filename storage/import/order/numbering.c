#include "storage/import/order/numbering.h"

#include <stdlib.h>

#include "storage/import/order/bfs_order.h"
#include "storage/import/order/id_order.h"

/* Smaller degrees are sorted by counting; few vertices can have larger ones. */
#define COUNTED_DEGREES 65536

static int compare_hubs(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left;
    uint64_t b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

static bool place_by_degree(const struct numbering *numbering, vertex_t *next, uint64_t *hubs,
                            struct error *error)
{
    size_t hub_count = 0;
    for (uint64_t id_index = 0; id_index < numbering->vertices; id_index++) {
        uint32_t degree = numbering->degrees[id_index];
        if (degree < COUNTED_DEGREES) {
            numbering->vertex_of[id_index] = next[degree]++;
        } else {
            hubs[hub_count++] = (uint64_t)~degree << 32 | id_index;
        }
        if (!workspace_check_at(numbering->space, id_index, error)) {
            return false;
        }
    }
    qsort(hubs, hub_count, sizeof *hubs, compare_hubs);
    for (size_t i = 0; i < hub_count; i++) {
        numbering->vertex_of[(id_index_t)hubs[i]] = (vertex_t)i;
    }
    return true;
}

static bool number_by_degree(struct numbering *numbering, struct error *error)
{
    struct workspace *space = numbering->space;
    vertex_t *next = workspace_map(space, (COUNTED_DEGREES + 1) * sizeof *next, error);
    if (!next) {
        return false;
    }
    for (uint64_t id_index = 0; id_index < numbering->vertices; id_index++) {
        next[MIN(numbering->degrees[id_index], COUNTED_DEGREES)]++;
    }
    uint64_t *hubs = workspace_map(space, next[COUNTED_DEGREES] * sizeof *hubs, error);
    vertex_t start = 0;
    for (size_t degree = COUNTED_DEGREES + 1; degree-- > 0;) {
        vertex_t count = next[degree];
        next[degree] = start;
        start += count;
    }
    numbering->order = ORDER_DEGREE;
    numbering->vertex_of = workspace_map(space, numbering->vertices * sizeof(vertex_t), error);
    bool ok = hubs && numbering->vertex_of && place_by_degree(numbering, next, hubs, error);
    workspace_unmap(space, hubs);
    workspace_unmap(space, next);
    return ok;
}

bool numbering_choose(struct numbering *numbering, struct error *error)
{
    numbering->vertex_of = NULL;
    return bfs_order_try(numbering, error) &&
           (numbering->vertex_of || id_order_try(numbering, error)) &&
           (numbering->vertex_of || number_by_degree(numbering, error));
}
