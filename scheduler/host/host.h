/*
 * The internal state of a hosted job, shared by the files of this folder. A hosted job runs an
 * algorithm that is written against <graphshare/algorithm.h>.
 *
 * The algorithm's `run` executes on a fiber. Whenever the batch's driver asks for the next step,
 * the fiber resumes until it has described one. So code here that waits for a step is written
 * sequentially too. Functions that take a worker may run on the engine's workers; the others run on
 * the fiber, unless they say otherwise.
 */
#pragma once

#include <pthread.h>

#include "base/fiber.h"
#include "scheduler/host/hosting.h"

/* The arguments in a hosted job's spec. */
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

/* The header of a set, log, table or file. These objects form a stack in the job's memory. */
struct host_object {
    struct host_object *below;
    /* Optional. Flushes what the workers have buffered. All logs are flushed first, then all
     * sets. */
    void (*flush)(struct host_object *object);
    bool flushes_last;
    void (*close)(struct host_object *object); /* optional; called even if the fiber is abandoned */
};

struct memory_area {
    char *base;
    uint64_t size;
    uint64_t used;
};

struct log_block;

/* The intervals and the pool of blocks that all of a job's logs share; see message_log.h. */
struct log_pool {
    uint32_t intervals;
    uint32_t block_size;
    uint16_t *interval_of; /* indexed by message_log_cell */
    uint64_t *starts;      /* each interval's first vertex, then the vertex count */
    char *spare_blocks;    /* one for each worker */
    unsigned logs;

    pthread_mutex_t lock; /* guards the fields below, and the logs' chains */
    struct memory_area blocks;
    struct log_block *free;
    uint64_t keepable; /* how many more blocks the chains may keep in memory */
};

struct host;

struct host_worker {
    struct gs_worker api;
    struct host *host;
    const id_index_t *id_indexes; /* in a HOST_ID_INDEXES sweep: those of the range's vertices */
    bool alone;
    bool receiving; /* inside an immediate log's receive callback */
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
    uint64_t overhead; /* bytes of `state` for needs that the algorithm cannot plan */
    uint64_t dirty;    /* the high-water mark of `state`; bytes below it need zeroing */
    struct host_object *top;
    struct log_pool pool;
    struct memory_area sorting;
    struct memory_area tables;
    struct host_worker own_worker;

    struct fiber fiber;
    struct step *step; /* filled in before a pause; set to NULL if an iteration has ended */
    union {
        gs_range_fn *range;
        gs_lists_fn *lists;
    } callback;
    void *data;
    unsigned visiting; /* the directions of the current visit */
    unsigned scanned;  /* the directions of the last visit, if it was a full scan */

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

/* Records a failure, and returns false. Only the first failure is kept, and it ends the job at its
 * next step. Any thread may call. */
bool host_fail(struct host *host, const struct error *error);
/* Like host_fail, for a bug in the algorithm. `fault` completes "the algorithm NAME ...". */
bool host_blame(struct host *host, const char *fault);
/* Never returns if the job has failed. */
void host_check(struct host *host);
/* Pauses the fiber until the engine has run `*host->step`. */
void host_await(struct host *host);

enum host_grain {
    HOST_VERTICES,     /* ranges of thousands of items */
    HOST_ID_INDEXES,   /* likewise, with the vertices' id indexes */
    HOST_SINGLE_ITEMS, /* one item in each range */
};

void host_sweep(struct host *host, uint64_t count, enum host_grain grain, gs_range_fn *sweep,
                void *data);
/* Flushes all objects. Every API call that runs the algorithm's callbacks calls this after its last
 * step. */
void host_flush(struct host *host);

/* Allocates a zeroed object of `size` bytes, which begins with a `struct host_object`, and pushes
 * it on the stack. */
void *host_push(struct host *host, size_t size);
/* Closes and pops the objects at or above the address `first`. */
void host_pop(struct host *host, const void *first);

/* Opens a scratch file for data that does not fit in memory. Returns -1 if the job has failed. Any
 * thread may call. */
int host_open_scratch(struct host *host);
bool host_write(struct host *host, int fd, const void *bytes, size_t size, uint64_t offset);
bool host_read(struct host *host, int fd, void *bytes, size_t size, uint64_t offset);
