/* Endless PageRanks that keep the server busy while a workload is measured. */
#pragma once

#include "bench/dataset.h"
#include "bench/session.h"

#define BACKGROUND_MAX_JOBS 256

struct background {
    struct client *client; /* its own, since the driver's has calls in flight */
    cJSON *records[BACKGROUND_MAX_JOBS];
    size_t count;
    double marked_time;
    double marked_steps;
};

/* Starts the jobs, lets them get going, and times their iterations with nothing else running. Call
 * background_stop whether or not this succeeds. */
bool background_start(struct background *background, const struct session *session,
                      const struct dataset *dataset, size_t count, double *iteration,
                      struct error *error);
/* The time of an iteration since the start returned; NAN if too few have passed to tell. */
bool background_iteration_time(struct background *background, double *iteration,
                               struct error *error);
void background_stop(struct background *background);
