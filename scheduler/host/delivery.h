/* Reads a log's piles back, and hands each vertex its messages.
 *
 * A parcel is a range of vertices whose records are sorted at once: one interval, several small
 * ones fused, or a part of one that is too large for the room. A round is as many parcels as fit
 * the room together, and the workers take one each. */
#pragma once

#include "scheduler/host/message_log.h"

#define DELIVERY_ROUND 128U

struct delivery_range {
    uint64_t first; /* vertices */
    uint64_t end;
    uint32_t first_interval;
    uint32_t end_interval;
    bool partial;   /* its interval has other vertices too */
    uint64_t count; /* of its records; afterwards, of the messages kept */
    char *buffer;   /* twice its records' size; afterwards, the messages kept */
};

struct delivery {
    struct gs_log *log;
    gs_inbox_fn *receive;
    gs_reduce_fn *reduce;
    void *data;

    /* If set, the messages are kept. Vertex v's count goes to counts[v], and `store` gets each
     * round, in the order of the vertices. */
    uint64_t *counts;
    void (*store)(struct delivery *delivery);

    struct generation *waiting;
    uint64_t sorting_used;
    size_t range_count;
    struct delivery_range ranges[DELIVERY_ROUND];
};

/* Returns whether there were messages. */
bool delivery_run(struct delivery *delivery);
