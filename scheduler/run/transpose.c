#include "scheduler/run/transpose.h"

struct transpose {
    const struct step *step;
    const struct work *work;
    const struct edges *stored;
    struct edges *shown;
};

/* In a transposed block, `packed` points at neighbours that are already decoded. */
static size_t unpack(struct edges *edges, const uint16_t *lists, size_t count, uint32_t wanted)
{
    uint32_t entries = 0;
    size_t done = 0;
    for (; done < count && entries <= EDGES_MAX_ENTRIES - EDGES_MAX_LENGTH; done++) {
        uint32_t part = MIN(edges->length[lists[done]], wanted);
        memcpy(edges->neighbor + entries, edges->packed[lists[done]], part * sizeof(vertex_t));
        edges->start[done + 1] = entries += part;
    }
    return done;
}

static void flush(const struct transpose *transpose)
{
    if (transpose->shown->lists > 0) {
        transpose->step->visit(transpose->work, transpose->shown);
        transpose->shown->lists = 0;
    }
}

/* Adds a fragment whose weights are those of the stored entries from `entry` on. */
ALWAYS_INLINE void show(const struct transpose *transpose, vertex_t owner,
                        const vertex_t *neighbors, uint32_t entry, uint32_t length)
{
    struct edges *shown = transpose->shown;
    if (UNLIKELY(shown->lists == EDGES_MAX_LISTS ||
                 shown->start[shown->lists] > EDGES_MAX_ENTRIES - EDGES_MAX_LENGTH)) {
        flush(transpose);
    }
    uint32_t list = shown->lists++;
    uint32_t place = shown->start[list];
    uint32_t count = MIN(length, edges_most(shown->extent));
    shown->owner[list] = owner;
    shown->length[list] = length;
    shown->piece[list] = EDGES_FRAGMENT;
    shown->packed[list] = neighbors;
    shown->start[list + 1] = place + count;
    for (uint32_t i = 0; i < count; i++) {
        shown->neighbor[place + i] = neighbors[i];
        if (shown->weights == EDGES_INTEGERS) {
            shown->weight.integer[place + i] = transpose->stored->weight.integer[entry + i];
        } else if (shown->weights == EDGES_REALS) {
            shown->weight.real[place + i] = transpose->stored->weight.real[entry + i];
        }
    }
}

void transpose_visit(struct worker *worker, const struct batch *batch, const struct work *work)
{
    const struct step *step = &batch->step;
    const struct edges *stored = &worker->edges;
    if (step->visit_stored) {
        step->visit_stored(work, &worker->edges);
        return;
    }
    const struct transpose transpose = {step, work, stored, &worker->transposed};
    worker->codec->begin(transpose.shown, step->extent, stored->weights, WEIGHT_NONE, NULL);
    transpose.shown->unpack = unpack;
    const uint64_t *active = step->active ? step->active->bits : NULL;
    bool directed = batch->context.graph->directed;
    for (uint32_t list = 0; list < stored->lists; list++) {
        vertex_t owner = stored->owner[list];
        uint32_t first = stored->start[list];
        uint32_t end = stored->start[list + 1];
        if (!directed && first < end) {
            if (!active || bitmap_test(active, owner)) {
                show(&transpose, owner, stored->neighbor + first, first, end - first);
            }
            /* A self-loop has no other end. */
            end -= stored->neighbor[end - 1] == owner;
        }
        for (uint32_t entry = first; entry < end; entry++) {
            if (!active || bitmap_test(active, stored->neighbor[entry])) {
                show(&transpose, stored->neighbor[entry], &stored->owner[list], entry, 1);
            }
        }
    }
    flush(&transpose);
}
