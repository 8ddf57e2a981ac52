/* The measurements of a run, and their statistics. A figure that does not apply is NAN, and the
 * makespan of a run that was over its time limit is INFINITY. */
#pragma once

#include "bench/plan.h"

#define RESULTS_MAX_REPEATS 99

enum metric {
    METRIC_MAKESPAN,
    METRIC_JOBS, /* that ran; a peer may lack an algorithm */
    METRIC_JOBS_PER_SECOND,
    METRIC_SECONDS_PER_EDGE, /* for each job */
    METRIC_BYTES_READ,
    METRIC_READ_SHARE, /* of the stored graph */
    METRIC_READ_RATE,
    METRIC_HIT_RATE,
    METRIC_MIXED_LOADS,
    METRIC_MERGED,
    METRIC_IN_LANES,
    METRIC_PEAK_MEMORY,
    METRIC_RESERVED,         /* by the job that needs most */
    METRIC_ITERATION,        /* the time of a background job's iteration, alone */
    METRIC_ITERATION_LOADED, /* the same time during the workload */
    METRIC_IDLE_LOAD,
    METRICS,
};

/* One timed run. */
struct sample {
    double metrics[METRICS];
    struct timing *timings;
};

struct server_facts {
    char version[32];
    char simd[16];
    char io[16];
    bool direct;
    double threads;
    double memory;
    double buffer;
};

struct latency {
    size_t jobs; /* in one run */
    double p50;
    double p99;
};

/* One series at one point. */
struct cell {
    struct sample *samples; /* one for each repeat */
    struct server_facts server;
    /* Set by results_summarize. */
    double medians[METRICS];
    double fastest;
    double slowest;
    const struct sample *typical; /* the one with the median makespan, or the slower of two */
    struct latency latencies[JOB_ALGORITHMS + 1]; /* over all repeats; the last is of all jobs */
};

struct results {
    const struct plan *plan;
    struct cell cells[PLAN_MAX_POINTS][PLAN_MAX_SERIES];
    uint64_t checked_summaries;
    uint64_t checked_results; /* row by row */
    struct text command;      /* the user's command line */
};

/* The metric's key in JSON. */
const char *metric_name(enum metric metric);

/* The plan must have its workloads. `results` starts as zeros; free it whether or not this
 * succeeds. */
bool results_start(struct results *results, const struct plan *plan, struct error *error);
void results_free(struct results *results);
void results_note_command(struct results *results, const char *name, int argc, char **argv);
/* Sets the metrics that follow from the sample's timings and its bytes read. */
void results_derive(struct sample *sample, const struct point *point, const struct series *series);
bool results_summarize(struct results *results, struct error *error);

void results_sort(double *values, size_t count);
/* Both sort the values. The percentile uses the nearest-rank method, so it is always a measured
 * value. */
double results_median(double *values, size_t count);
double results_percentile(double *values, size_t count, unsigned percent);
