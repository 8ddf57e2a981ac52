/* The worker threads' state, for the files of this folder. */
#pragma once

#include "scheduler/admission/admission_state.h"
#include "storage/format/codec.h"

/* The pages that sparse steps have used in this time slice. Their chunks are held. */
struct held_views {
    struct view_cache cache;
    const struct chunk_table *table;
    bool weights;
    uint64_t valid[VIEW_CACHE_SIZE / 64]; /* a bit for each entry */
};

/* One thread's own memory. The first four fields are constant. */
struct worker {
    struct workers *workers;
    unsigned number;
    const struct codec *codec;
    const uint8_t *frames; /* the buffer's */
    struct edges edges;
    struct edges transposed;
    struct held_views views;
    vertex_t buffers[2][FRONTIER_BUFFER_SIZE];
    id_index_t id_indexes[SWEEP_BLOCK];
};

/* Only `stopping` changes while the threads run, and the engine's lock guards it. */
struct workers {
    struct engine_shared *shared;
    struct accounts *accounts;
    struct loader *loader;
    struct admission *admission;
    struct worker *each;
    pthread_t runner; /* it starts the OpenMP threads, and is the first of them */
    bool has_runner;
    bool stopping;
};
