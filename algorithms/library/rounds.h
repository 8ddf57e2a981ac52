/* Helpers for algorithms that work in rounds, which may be very many and very small. Only a job's
 * `run` may call them. */
#pragma once

#include "shared.h"

/* A round reads pair[0] and fills pair[1]. This begins the next round by clearing pair[0] and
 * swapping the two. Returns the number of vertices in the new round. */
static inline uint64_t rounds_advance(struct gs_set *pair[2])
{
    struct gs_set *previous = pair[0];
    gs_set_clear(previous);
    pair[0] = pair[1];
    pair[1] = previous;
    return gs_set_count(pair[0]);
}

/* Reports progress only if it has passed another per cent, since a report costs as much as a
 * step. */
static inline void rounds_report_progress(struct gs_job *job, uint64_t before, uint64_t now,
                                          uint64_t total)
{
    if (before * 100 / total != now * 100 / total) {
        gs_job_progress(job, (double)now / (double)total);
    }
}

/* Keeps a long loop in `run` from holding up other jobs. It adds `units`, each about a cache miss,
 * to `*work`, and yields now and then. */
static inline void rounds_count_work(struct gs_job *job, uint64_t *work, uint64_t units)
{
    *work += units;
    if (*work >= 1U << 16) {
        *work = 0;
        gs_job_yield(job);
    }
}
