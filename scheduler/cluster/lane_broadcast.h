/* Broadcasts what only rank 0 knows about a batch: which lanes are in use and with what arguments,
 * and where each job resumes. The first two functions are phases, which the batch's driver runs. */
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
    void *arguments[PROGRAM_MAX_LANES]; /* a replica's copies */
};

/* Runs after rank 0 has assigned the lanes. */
bool lane_broadcast_lanes(struct context *context, unsigned stage, struct step *step);
/* Runs after rank 0 has read the checkpoints of the lanes that joined. */
bool lane_broadcast_progress(struct context *context, unsigned stage, struct step *step);
void lane_broadcast_free(struct lane_broadcast *broadcast);
