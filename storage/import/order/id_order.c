#include "storage/import/order/id_order.h"

/* The state of a smaller graph stays in the cache in any order. */
#define LEAST_VERTICES 32768U
/* An edge is short if its ends lie within this part of all ids. One random edge in 32 does. */
#define SHORT_PART 64U

struct lengths {
    uint32_t short_below;
    _Atomic uint64_t short_edges;
    _Atomic uint64_t long_edges;
};

static bool measure_frame(void *context, unsigned worker, struct edge_frame *frame,
                          struct error *error)
{
    (void)worker;
    (void)error;
    struct lengths *lengths = context;
    uint32_t short_below = lengths->short_below;
    uint32_t loops = 0;
    uint32_t short_edges = 0;
    for (size_t i = 0; i < frame->count; i++) {
        id_index_t source = frame->ends[2 * i];
        id_index_t target = frame->ends[2 * i + 1];
        loops += source == target;
        short_edges += MAX(source, target) - MIN(source, target) < short_below;
    }
    lengths->short_edges += short_edges - loops;
    lengths->long_edges += frame->count - short_edges;
    return true;
}

bool id_order_try(struct numbering *numbering, struct error *error)
{
    struct workspace *space = numbering->space;
    struct lengths lengths = {.short_below = (uint32_t)(numbering->vertices / SHORT_PART)};
    unsigned workers =
        workspace_worker_count(space, workspace_room(space), sizeof(struct edge_frame));
    if (numbering->vertices >= LEAST_VERTICES &&
        !edge_file_scan(numbering->edge_file, space, workers, measure_frame, &lengths, error)) {
        return false;
    }
    if (lengths.short_edges <= lengths.long_edges) {
        return true;
    }
    numbering->order = ORDER_ID;
    numbering->vertex_of = workspace_map(space, numbering->vertices * sizeof(vertex_t), error);
    for (uint64_t id_index = 0; numbering->vertex_of && id_index < numbering->vertices;
         id_index++) {
        numbering->vertex_of[id_index] = (vertex_t)id_index;
    }
    return numbering->vertex_of != NULL;
}
