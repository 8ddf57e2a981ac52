/* What has happened since the start, for the metrics. Plain data of a fixed size; start from {0}.
 */
#pragma once

#include "server/state/record.h"

#define TALLY_OUTCOMES (JOB_STATES - JOB_DONE)
#define TALLY_ERRORS (ERROR_INTERNAL + 1)
#define TALLY_ALGORITHMS 64
#define TALLY_BOUNDS 13

/* In seconds, rising. */
extern const double tally_bounds[TALLY_BOUNDS];

struct histogram {
    uint64_t counts[TALLY_BOUNDS + 1]; /* each past the bound before it, and up to its own */
    double sum;
};

struct tally {
    uint64_t ended[TALLY_ALGORITHMS][TALLY_OUTCOMES];
    double seconds[TALLY_ALGORITHMS];
    uint64_t failures[TALLY_ERRORS];
    struct histogram waited;
    struct histogram ran[TALLY_OUTCOMES]; /* of jobs that started */
    uint64_t calls[TALLY_ERRORS];         /* ERROR_NONE for those that succeeded */
    uint64_t connections;
    uint64_t turned_away;
};

/* The name of a row of `ended`, or NULL past the last. What has no row of its own is "(other)".
 * Any thread. */
const char *tally_algorithm(size_t row);
/* Counts a job that has ended. */
void tally_add_job(struct tally *tally, const struct job_record *record);
