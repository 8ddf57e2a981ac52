/* The ten greatest values of a stream, ties going to the least id. Start from {0}. One thread. */
#pragma once

#include "storage/result/memory_result.h"

#define LEADERS 10U

struct leaders {
    unsigned count;
    double values[LEADERS];
    rank_t ranks[LEADERS];
};

void leaders_insert(struct leaders *leaders, double value, rank_t rank);

static inline void leaders_offer(struct leaders *leaders, double value, rank_t rank)
{
    if (leaders->count < LEADERS || value >= leaders->values[LEADERS - 1]) {
        leaders_insert(leaders, value, rank);
    }
}

/* Moves all of `from` into `into`. */
void leaders_merge(struct leaders *into, struct leaders *from);
/* Adds them to the summary; false if memory is short. */
bool leaders_report(const struct leaders *leaders, struct answer *answer, const char *name);
