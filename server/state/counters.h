/* Counts of jobs, calls and connections since start-up, for the metrics. Plain data of a fixed
 * size; start from {0}. */
#pragma once

#include "server/state/record.h"

#define COUNTERS_OUTCOMES (JOB_STATES - JOB_DONE)
#define COUNTERS_ERRORS (ERROR_INTERNAL + 1)
#define COUNTERS_ALGORITHMS 64
#define COUNTERS_BOUNDS 13

/* The upper bounds of a histogram's buckets, in seconds and rising. */
extern const double counters_bounds[COUNTERS_BOUNDS];

struct histogram {
    uint64_t counts[COUNTERS_BOUNDS + 1]; /* per bucket, not cumulative */
    double sum;
};

struct counters {
    uint64_t ended[COUNTERS_ALGORITHMS][COUNTERS_OUTCOMES];
    double seconds[COUNTERS_ALGORITHMS];
    uint64_t failures[COUNTERS_ERRORS];
    struct histogram waited;
    struct histogram ran[COUNTERS_OUTCOMES]; /* of jobs that started */
    uint64_t calls[COUNTERS_ERRORS];         /* ERROR_NONE for those that succeeded */
    uint64_t connections;
    uint64_t rejected;
};

/* The algorithm's name for a row of `ended`, or NULL past the last row. Algorithms without a row of
 * their own count as "(other)". Any thread. */
const char *counters_algorithm(size_t row);
/* Counts a job that has ended. */
void counters_add_job(struct counters *counters, const struct job_record *record);
