/* Keeps jobs in a server: each of a number of slots submits one, waits for it, checks it, and
 * submits the next. A refusal or a failed job is counted in the arena; a wrong answer or a lost
 * connection is a failure. It moves only within swarm_step. */
#pragma once

#include "bench/tenants/arena.h"

struct swarm_spec {
    const struct arena_jobs *jobs;
    size_t first_job; /* those before it are left out */
    size_t slots;
    size_t connections; /* which the slots are dealt to */
    enum arena_tenant tenant;
    bool both_tenants; /* the connections alternate between them */
    size_t total;      /* of jobs to submit; 0 for no end */
};

struct swarm {
    struct swarm_spec spec;
    struct arena *arena;
    struct client **clients;
    struct swarm_slot *slots;
    double began; /* once connected */
    size_t submitted;
    size_t answered; /* submissions */
    size_t ended;    /* in any way */
    size_t errors;
    double *latencies; /* of each job that has ended, if there is a total */
};

/* Connects, and sends every slot's first job. Call swarm_stop whether or not this succeeds. */
bool swarm_start(struct swarm *swarm, struct arena *arena, const struct swarm_spec *spec,
                 struct error *error);
/* Handles the replies that have come, after a short pause. */
bool swarm_step(struct swarm *swarm, struct error *error);
/* Steps until that time has passed and every slot's first submission has been answered. */
bool swarm_run_for(struct swarm *swarm, double seconds, struct error *error);
/* Its jobs go on. Accepts one that is all zeros. */
void swarm_stop(struct swarm *swarm);
