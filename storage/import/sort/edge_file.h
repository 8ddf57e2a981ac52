/* The edges as they were read, in a scratch file, in no particular order. Their ends are the
 * dictionary's keys at first, and ranks after edge_file_index_ends. */
#pragma once

#include "storage/import/ids/dictionary.h"

#define EDGE_FRAME_CAPACITY 8192

struct edge_frame {
    struct spool_header header;
    uint32_t count;
    enum weight_type weight_type; /* the narrowest for this frame */
    /* Source and target of each edge, followed at once by the weights. */
    uint32_t ends[4 * EDGE_FRAME_CAPACITY];
};

struct edge_file {
    struct spool spool;
    _Atomic uint64_t edges;
    _Atomic unsigned unfit_types; /* see weight.h */
};

static inline void *edge_frame_weights(struct edge_frame *frame)
{
    return frame->ends + 2 * frame->count;
}

/* Any thread. The caller has set `count` and `ends`. `weights` may be NULL. */
bool edge_file_append(struct edge_file *edge_file, struct edge_frame *frame, const double *weights,
                      struct error *error);

/* Gives each frame to `visit`, on a team of up to `worker_count`, and reports progress. */
typedef bool edge_file_visit(void *context, unsigned worker, struct edge_frame *frame,
                             struct error *error);
bool edge_file_scan(struct edge_file *edge_file, struct workspace *space, unsigned worker_count,
                    edge_file_visit *visit, void *context, struct error *error);

/* Adds the ends of a ranked frame to their degrees. */
bool edge_file_count_ends(uint32_t *degrees, const struct edge_frame *frame, struct error *error);
/* Turns keys into ranks. Returns how many edge ends each rank has, in the workspace's memory. */
uint32_t *edge_file_index_ends(struct edge_file *edge_file, struct workspace *space,
                               struct dictionary *dictionary, struct error *error);
