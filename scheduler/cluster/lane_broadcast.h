/* What only rank 0 knows of a batch, and tells its team: who is in which lane, and where a job
 * resumes. These are phases, for the batch's driver. */
#pragma once

#include "scheduler/program/program.h"

struct lane_broadcast {
    struct {
        lane_mask live;
        lane_mask joining;
        lane_mask reused;
        uint64_t jobs;
        uint64_t sizes[PROGRAM_MAX_LANES]; /* of the arguments of those that join */
    } lanes;
    struct {
        uint64_t steps;
        double carried;
    } places[PROGRAM_MAX_LANES];
    char *packed;
    void *arguments[PROGRAM_MAX_LANES]; /* a follower's copies */
};

/* After rank 0 has boarded. */
bool lane_broadcast_lanes(struct context *context, unsigned stage, struct step *step);
/* After it has read the checkpoints of those that joined. */
bool lane_broadcast_progress(struct context *context, unsigned stage, struct step *step);
void lane_broadcast_free(struct lane_broadcast *broadcast);
