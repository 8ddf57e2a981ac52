/* The memory set aside for what passes through the server: requests, replies, uploads on their way
 * to disk and the records of jobs. It is counted as it is taken, and once it is spent, work that
 * would need much of it is refused or served in smaller pieces. Loop thread only. */
#pragma once

#include <stdbool.h>

#include "base/util.h"

#define TRAFFIC_MIN_PAGE (32 * KIB)

struct traffic {
    uint64_t limit;
    uint64_t used;
    uint64_t parked; /* the part of `used` that calls hold while they wait for jobs */
};

static inline bool traffic_spent(const struct traffic *traffic)
{
    return traffic->used >= traffic->limit;
}

static inline uint64_t traffic_left(const struct traffic *traffic)
{
    return traffic_spent(traffic) ? 0 : traffic->limit - traffic->used;
}

/* The most values and keys in a request, whose tree then takes under half of the limit. */
static inline uint64_t traffic_max_values(const struct traffic *traffic)
{
    return MIN(traffic->limit / 256, 1 << 20);
}

/* The bytes that a reply of adjustable length may take just now. It falls steeply as the memory
 * fills, so that it takes many clients that do not read to use it up. */
static inline uint64_t traffic_page(const struct traffic *traffic)
{
    double left = (double)traffic_left(traffic) / (double)traffic->limit;
    return MAX((uint64_t)((double)traffic->limit / 4 * left * left * left), TRAFFIC_MIN_PAGE);
}
