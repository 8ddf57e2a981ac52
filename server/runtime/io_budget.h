/* The I/O budget is the memory set aside for requests, replies, uploads on their way to disk, and
 * the records of jobs. Once it is spent, work that would need much of it is refused or served in
 * smaller pieces. Loop thread only. */
#pragma once

#include <stdbool.h>

#include "base/util.h"

#define IO_BUDGET_MIN_PAGE (32 * KIB)

struct io_budget {
    uint64_t limit;
    uint64_t used;
    uint64_t parked; /* the part of `used` that calls hold while they wait for jobs */
};

static inline bool io_budget_spent(const struct io_budget *io_budget)
{
    return io_budget->used >= io_budget->limit;
}

static inline uint64_t io_budget_left(const struct io_budget *io_budget)
{
    return io_budget_spent(io_budget) ? 0 : io_budget->limit - io_budget->used;
}

/* The most JSON values and keys that a request may have, so that its parsed tree takes under half
 * of the limit. */
static inline uint64_t io_budget_max_values(const struct io_budget *io_budget)
{
    return MIN(io_budget->limit / 256, 1 << 20);
}

/* The bytes that a reply of adjustable length may take now. This falls steeply as the budget fills,
 * so that only a large number of clients that never read their replies could use it up. */
static inline uint64_t io_budget_page_bytes(const struct io_budget *io_budget)
{
    double left = (double)io_budget_left(io_budget) / (double)io_budget->limit;
    return MAX((uint64_t)((double)io_budget->limit / 4 * left * left * left), IO_BUDGET_MIN_PAGE);
}
