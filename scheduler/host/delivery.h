/*
 * Reads a log's block chains back, and gives each vertex its messages.
 *
 * A delivery range is a range of vertices whose records are sorted together. It is one interval,
 * several small intervals combined, or a part of an interval that is too large for the job's
 * sorting area. A round is as many ranges as fit in the sorting area together, and each worker
 * takes one range at a time. delivery_run runs on the job's fiber.
 */
#pragma once

#include "scheduler/host/message_log.h"

#define DELIVERY_ROUND 128U

struct delivery_range {
    uint64_t first; /* the vertices [first, end) */
    uint64_t end;
    uint32_t first_interval;
    uint32_t end_interval;
    bool partial;   /* it covers only a part of its interval */
    uint64_t count; /* its records; after delivery, the messages kept */
    char *buffer;   /* twice the records' size; after delivery, the messages kept */
};

struct delivery {
    struct gs_log *log;
    gs_inbox_fn *receive;
    gs_reduce_fn *reduce;
    void *data;

    /* If these are set, the messages are kept instead of being passed to `receive`. counts[v] gets
     * the number kept for vertex v, and `store` is called after each round, in vertex order. */
    uint64_t *counts;
    void (*store)(struct delivery *delivery);

    struct generation *waiting;
    uint64_t sorting_used;
    size_t range_count;
    struct delivery_range ranges[DELIVERY_ROUND];
};

/* Delivers all that was sent to the log, and returns whether there were any messages. */
bool delivery_run(struct delivery *delivery);
