/* The edges as they were read, in a scratch file, in no particular order. Their ends are the
 * dictionary's keys at first, and ranks after spill_rank. */
#pragma once

#include "storage/import/ids/dictionary.h"

#define SPILL_FRAME_EDGES 8192

struct spill_frame {
    struct spool_header header;
    uint32_t count;
    enum weight_type weight_type; /* the narrowest for this frame */
    /* Source and target of each edge, followed at once by the weights. */
    uint32_t ends[4 * SPILL_FRAME_EDGES];
};

struct spill {
    struct spool spool;
    _Atomic uint64_t edges;
    _Atomic unsigned misfits; /* see weight.h */
};

static inline void *spill_frame_weights(struct spill_frame *frame)
{
    return frame->ends + 2 * frame->count;
}

/* Any thread. The caller has set `count` and `ends`. `weights` may be NULL. */
bool spill_append(struct spill *spill, struct spill_frame *frame, const double *weights,
                  struct error *error);

/* Gives each frame to `visit`, on a team of up to `team_size`, and reports progress. */
typedef bool spill_visit(void *context, unsigned member, struct spill_frame *frame,
                         struct error *error);
bool spill_scan(struct spill *spill, struct workspace *space, unsigned team_size,
                spill_visit *visit, void *context, struct error *error);

/* Adds the ends of a ranked frame to their degrees. */
bool spill_count_ends(uint32_t *degrees, const struct spill_frame *frame, struct error *error);
/* Turns keys into ranks. Returns how many edge ends each rank has, in the workspace's memory. */
uint32_t *spill_rank(struct spill *spill, struct workspace *space, struct dictionary *dictionary,
                     struct error *error);
