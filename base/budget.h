/* A memory limit that work reserves from before it allocates. It is lock-free, and any thread may
 * call. A release notifies nobody, so code that waits for room retries on a timer. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

struct budget {
    uint64_t limit; /* set once, before the budget is shared */
    _Atomic uint64_t used;
    _Atomic uint64_t lasting; /* the part of `used` that waiting will not free */
};

/* Reserves all of `bytes`, or reserves nothing and returns false. */
bool budget_reserve(struct budget *budget, uint64_t bytes);
void budget_release(struct budget *budget, uint64_t bytes);
uint64_t budget_available(const struct budget *budget);
