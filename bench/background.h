/* Endless PageRanks that keep the server busy while a workload is measured. */
#pragma once

#include "bench/dataset.h"
#include "bench/session.h"

#define BACKGROUND_MAX_JOBS 256

struct background {
    struct client *client; /* a separate connection; the driver's has calls in flight */
    cJSON *records[BACKGROUND_MAX_JOBS];
    size_t count;
    double marked_time;
    double marked_steps;
};

/* Starts the jobs, lets them warm up, and times their iterations with nothing else running. Call
 * background_stop whether or not this succeeds. */
bool background_start(struct background *background, const struct session *session,
                      const struct dataset *dataset, size_t count, double *iteration,
                      struct error *error);
/* Gives the mean time of an iteration since background_start returned, or NAN if too few have
 * passed to tell. */
bool background_iteration_time(struct background *background, double *iteration,
                               struct error *error);
void background_stop(struct background *background);
