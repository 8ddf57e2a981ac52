/* A scratch file of the edges as they were read, in no particular order. Their ends are the
 * dictionary's keys at first, and id indexes after edge_file_index_ends. Many threads may append at
 * once. One thread starts a pass over the file, which has its own workers. */
#pragma once

#include "storage/import/ids/dictionary.h"

#define EDGE_FRAME_CAPACITY 8192

struct edge_frame {
    struct spool_header header;
    uint32_t count;
    enum weight_type weight_type; /* the narrowest type that holds this frame's weights */
    /* Source and target of each edge, followed at once by the weights. */
    uint32_t ends[4 * EDGE_FRAME_CAPACITY];
};

struct edge_file {
    struct spool spool;
    _Atomic uint64_t edges;
    _Atomic unsigned unfit_types; /* weight_unfit_types of all the weights, combined */
};

static inline void *edge_frame_weights(struct edge_frame *frame)
{
    return frame->ends + 2 * frame->count;
}

/* Any thread. The caller has set `count` and `ends`. `weights` may be NULL. */
bool edge_file_append(struct edge_file *edge_file, struct edge_frame *frame, const double *weights,
                      struct error *error);

/* Calls `visit` for each frame, on up to `worker_count` threads, and reports progress. */
typedef bool edge_file_visit(void *context, unsigned worker, struct edge_frame *frame,
                             struct error *error);
bool edge_file_scan(struct edge_file *edge_file, struct workspace *space, unsigned worker_count,
                    edge_file_visit *visit, void *context, struct error *error);

/* Adds one to the degree of each end in the frame. The ends must be id indexes. */
bool edge_file_count_ends(uint32_t *degrees, const struct edge_frame *frame, struct error *error);
/* Rewrites the ends from keys to id indexes. Returns how many edge ends each id index has, in the
 * workspace's memory. */
uint32_t *edge_file_index_ends(struct edge_file *edge_file, struct workspace *space,
                               struct dictionary *dictionary, struct error *error);
