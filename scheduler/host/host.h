/* A hosted job's insides, shared by the files of this folder.
 *
 * The algorithm's `run` lives on a fiber. Whenever the batch's driver asks for the next step, the
 * fiber goes on until it has described one. So code here that waits for a step is sequential too.
 * All of it runs on the fiber, but for what takes a worker. */
#pragma once

#include <pthread.h>

#include "base/fiber.h"
#include "scheduler/host/hosting.h"

/* A recipe's arguments. */
struct hosted_args {
    const struct gs_algorithm *algorithm;
    struct gs_plan plan;
    struct {
        uint64_t given;
        double number;
        uint64_t first;
        uint64_t count;
    } params[GS_MAX_PARAMS];
    vertex_t vertices[];
};

/* A set, log or table. They form a stack, in the job's memory. */
struct host_object {
    struct host_object *below;
    /* Optional. Passes on what the workers hold back: first for all logs, then for all sets. */
    void (*flush)(struct host_object *object);
    bool flushes_last;
    void (*close)(struct host_object *object); /* optional; also after the fiber is abandoned */
};

struct memory_area {
    char *base;
    uint64_t size;
    uint64_t used;
};

struct log_block;

/* What all logs of a job share; see message_log.h. */
struct log_pool {
    uint32_t intervals;
    uint32_t block_size;
    uint16_t *interval_of; /* each cell */
    uint64_t *starts;      /* each interval's first vertex, and the end */
    char *spare_blocks;    /* one for each worker */
    unsigned logs;

    pthread_mutex_t lock; /* guards the rest, and the logs' piles */
    struct memory_area blocks;
    struct log_block *free;
    uint64_t keepable; /* further blocks that piles may keep in memory */
};

struct host;

struct host_worker {
    struct gs_worker api;
    struct host *host;
    const id_index_t *id_indexes; /* in a sweep that asked: from its range's first vertex on */
    bool alone;
    bool receiving; /* for an immediate log */
};

struct host {
    struct gs_job api;
    struct gs_graph graph;
    const struct hosted_args *args;
    const struct gs_algorithm *algorithm;
    struct context *context;
    struct memory_result *result;

    struct memory_area stack;
    struct memory_area state;
    uint64_t overhead; /* of the state, for what the algorithm cannot plan */
    uint64_t dirty;    /* so much of the state has been used before */
    struct host_object *top;
    struct log_pool pool;
    struct memory_area sorting;
    struct memory_area tables;
    struct host_worker own_worker;

    struct fiber fiber;
    struct step *step; /* to fill in before pausing; NULL afterwards if an iteration has ended */
    union {
        gs_range_fn *range;
        gs_lists_fn *lists;
    } callback;
    void *data;
    unsigned visiting; /* the directions of the open visit */
    unsigned scanned;  /* and of the last one, if it had no set */

    _Atomic bool failed;
    struct error error;
};

static inline struct host *host_of(const struct gs_job *job)
{
    return (struct host *)job;
}

static inline struct host_worker *host_worker_of(struct gs_worker *worker)
{
    return (struct host_worker *)worker;
}

static inline struct host_worker host_worker_for(const struct work *work)
{
    struct host *host = work->state;
    return (struct host_worker){{&host->api, host->data, work->worker}, host, .alone = work->alone};
}

/* Any thread. The first failure counts, and ends the job at its next step. Returns false. */
bool host_fail(struct host *host, const struct error *error);
/* The same for a fault of the algorithm's own. */
bool host_blame(struct host *host, const char *fault);
/* Never returns if the job has failed. */
void host_check(struct host *host);
/* Has the engine run `*host->step`. */
void host_await(struct host *host);

enum host_grain {
    HOST_VERTICES,     /* in ranges of thousands */
    HOST_ID_INDEXES,   /* the same, with their ranks */
    HOST_SINGLE_ITEMS, /* one at a time */
};

void host_sweep(struct host *host, uint64_t count, enum host_grain grain, gs_range_fn *sweep,
                void *data);
/* Follows the last step of each call that runs the algorithm's callbacks. */
void host_flush(struct host *host);

/* A zeroed object of `size` bytes that begins with a `struct object`. */
void *host_push(struct host *host, size_t size);
/* Closes the objects from that address up. */
void host_pop(struct host *host, const void *first);

/* Any thread. A nameless file for what does not fit, or -1 once the job has failed. */
int host_open_scratch(struct host *host);
bool host_write(struct host *host, int fd, const void *bytes, size_t size, uint64_t offset);
bool host_read(struct host *host, int fd, void *bytes, size_t size, uint64_t offset);
