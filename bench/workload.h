/* Which jobs arrive, and when. The same spec and graph always give the same workload, and a longer
 * one begins with the jobs of a shorter one. */
#pragma once

#include "bench/job.h"

#define WORKLOAD_MAX_JOBS 10000

struct workload_spec {
    const char *mix;     /* "W1" to "W8", or "pagerank:4:iterations=20,bfs:8,wcc" */
    const char *trace;   /* a file, in place of the mix, count and arrival */
    uint64_t count;      /* 0 for the mix's own */
    const char *arrival; /* as --arrival takes it, such as "together" or "poisson:20" */
    uint64_t seed;
    double time_limit; /* of each job, in seconds; 0 for none */
    bool spill;        /* the jobs keep their state on disk */
};

struct workload {
    struct job *jobs; /* in order of arrival */
    size_t count;
    bool sequential; /* each job arrives `pause` seconds after the one before it ends */
    double pause;
    bool idle; /* between sequential jobs, the clock stops until the server is idle */
    double time_limit;
    char arrival[64]; /* as a phrase */
};

/* Without a graph, this only validates the spec. Free the workload whether or not it succeeds. */
bool workload_make(struct workload *workload, const struct workload_spec *spec,
                   const struct csr *csr, struct error *error);
void workload_free(struct workload *workload);

/* Returns a different damping factor for every `index`, starting at 0.85. */
double workload_damping(uint64_t index);
size_t workload_count(const struct workload *workload, enum job_algorithm algorithm);
/* Whether an earlier job computes the same result. */
bool workload_repeats(const struct workload *workload, size_t index);
