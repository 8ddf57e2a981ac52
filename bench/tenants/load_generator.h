/* A closed-loop load generator. Each slot submits a job, waits for it, checks it, and submits the
 * next. A refusal or a failed job is counted in the testbed; a wrong result or a lost connection is
 * a failure. It has no thread, and makes progress only within load_generator_step. */
#pragma once

#include "bench/tenants/testbed.h"

struct load_generator_spec {
    const struct testbed_jobs *jobs;
    size_t first_job; /* the jobs before this one are left out */
    size_t slots;
    size_t connections; /* the slots are spread over these, round-robin */
    enum testbed_tenant tenant;
    bool both_tenants; /* the connections alternate between them */
    size_t total;      /* of jobs to submit; 0 for no end */
};

struct load_generator {
    struct load_generator_spec spec;
    struct testbed *testbed;
    struct client **clients;
    struct load_generator_slot *slots;
    double began; /* once connected */
    size_t submitted;
    size_t answered; /* submissions */
    size_t ended;    /* in any way */
    size_t errors;
    double *latencies; /* of each job that has ended, if there is a total */
};

/* Connects, and sends every slot's first job. Call load_generator_stop whether or not this
 * succeeds. */
bool load_generator_start(struct load_generator *load, struct testbed *testbed,
                          const struct load_generator_spec *spec, struct error *error);
/* Handles the replies that have come, after a short pause. */
bool load_generator_step(struct load_generator *load, struct error *error);
/* Steps until that time has passed and every slot's first submission has been answered. */
bool load_generator_run_for(struct load_generator *load, double seconds, struct error *error);
/* Closes the connections; submitted jobs go on. Accepts a generator that is all zeros. */
void load_generator_stop(struct load_generator *load);
