/* The messages of a spilling search, which say what it must load next.
 *
 * Usually they wait in a log, and each round loads every window that has some. But a search along a
 * chain may leave its window after one vertex. So after a round that did little for what it loaded,
 * the messages wait in a heap for a while, and each loads a window of only its target.
 *
 * The job owns the memory. Only its `run` may call these functions, except for spill_queue_send. */
#pragma once

#include "algorithms/common/spill_column.h"

/* A message begins with a uint64_t priority. The heap gives out the greatest first. */
#define SPILL_QUEUE_MAX_MESSAGE 24U

struct spill_queue_record {
    gs_vertex target;
    uint64_t priority;
    char rest[SPILL_QUEUE_MAX_MESSAGE - sizeof(uint64_t)];
} __attribute__((packed, aligned(4), may_alias));

struct spill_queue {
    struct gs_job *job;
    struct gs_log *log;
    size_t message_size;
    /* The caller sets these two before it sends. The windows cover the vertices from `first` on. */
    uint64_t first;
    uint64_t span;
    /* The caller adds the number of vertices whose lists it visits. */
    uint64_t visited;

    struct window window;
    uint64_t loaded; /* the vertices of this round's windows */

    uint64_t singles_left; /* how many more messages the heap may give out; 0 during rounds */
    struct spill_queue_record single;
    struct spill_queue_record *heap;
    uint64_t capacity;
    uint64_t count;   /* more than `capacity` if some messages went to the log instead */
    uint64_t ordered; /* the records after so many were appended, and are not yet in heap order */
};

/* Adds the heap to a plan. The log is the one of spill_column_plan. */
void spill_queue_plan(const struct gs_job *job, struct gs_plan *plan);
/* The queue lasts until the job ends, or until gs_job_free. */
struct spill_queue *spill_queue_create(struct gs_job *job, size_t message_size);

void spill_queue_send_to_heap(struct gs_worker *worker, struct spill_queue *queue, gs_vertex target,
                              const void *message);

static inline void spill_queue_send(struct gs_worker *worker, struct spill_queue *queue,
                                    gs_vertex target, const void *message)
{
    if (queue->singles_left > 0) {
        spill_queue_send_to_heap(worker, queue, target, message);
    } else {
        gs_log_send(worker, queue->log, target, message);
    }
}

/* Finds the next window to load. Returns false once no message is left. */
bool spill_queue_next(struct spill_queue *queue, struct window *window);
/* Passes that window's messages to `take`, as hosting_drain does. */
void spill_queue_drain(struct spill_queue *queue, hosting_records_fn *take, void *data);
