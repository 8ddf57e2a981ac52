/* The state that the files of this folder share. The engine's lock guards it, except where a field
 * says otherwise.
 *
 * A job is what a caller submitted. Identical jobs are merged into one computation. Computations of
 * one algorithm on one graph run together as a batch, each in a lane of its own. */
#pragma once

#include "scheduler/chunks/loader_state.h"

#define COMPUTATION_BUCKETS 1024U
#define BATCH_MOST_POSTPONED 1024U

struct engine_job {
    struct list link;                /* in its computation's `jobs` */
    struct computation *computation; /* NULL once it has ended */
    struct engine_status status;
    struct memory_result *result;
    engine_ended_fn *ended;
    void *context;
    struct engine_account *account;
    int priority;
    char checkpoint[]; /* a path, or empty */
};

struct computation {
    struct list link; /* until it has a batch: in its account's queue, or `awaiting_second_stage` */
    struct list
        in_table;     /* in `computations` while it can merge; those that have started are first */
    struct list jobs; /* just one until it starts; empty once all are cancelled */
    struct graph *graph;
    struct open_store *open_store;
    struct job_spec *spec;
    const struct kernel_variants *variants; /* of the spec's first program, or of its second */
    struct memory_result *input;            /* the first program's result, for the second */
    uint64_t fingerprint;                   /* of the spec's arguments */
    uint64_t passed; /* the last round of admission that left it to wait for companions */
    double arrived;
    enum engine_arrival arrival;
    double started; /* clock_now(), or 0 */
    enum wait_reason reason;
    uint64_t reserved; /* for its result, and for its second program */
    struct batch *batch;
    unsigned lane;
    unsigned companions;    /* the most computations that its batch has held */
    _Atomic uint64_t steps; /* the batch's driver writes these three without the lock */
    _Atomic uint64_t resumed;
    _Atomic double fraction;
};

enum batch_state {
    BATCH_IDLE,       /* between steps, and ready to be driven */
    BATCH_DRIVEN,     /* by one worker, which is then its driver */
    BATCH_SWEEPING,   /* its step over a range of vertices is open to all workers */
    BATCH_VISITING,   /* its step over edge lists is open to all workers */
    BATCH_EXCHANGING, /* it waits for the other ranks */
};

/* PHASE_ANNOUNCE and the two phases that sync do nothing unless the batch is distributed. */
enum batch_phase {
    PHASE_START,
    PHASE_ANNOUNCE,
    PHASE_ASSIGN_LANES,
    PHASE_SYNC_LANES,
    PHASE_JOIN,
    PHASE_SYNC_PROGRESS,
    PHASE_ITERATE,
    PHASE_FINISH,
};

/* The vertices whose lists a sparse step did not find in the buffer. */
struct missed_vertices {
    unsigned alert; /* for so many more steps, missing pages are looked for in advance */
    uint64_t count;
    vertex_t vertices[BATCH_MOST_POSTPONED]; /* complete only while the count fits */
};

struct batch {
    struct list link;
    struct graph *graph;
    const struct kernel_variants *variants;
    const struct program *program;
    unsigned width; /* in lanes */
    uint64_t reserved;
    enum batch_state state;
    double opened;

    struct computation *computations[PROGRAM_MAX_LANES];
    lane_mask occupied;
    lane_mask arriving;
    _Atomic bool lanes_changed; /* computations have arrived or been cancelled */
    _Atomic bool aborted;       /* it has failed, or lost all its jobs */
    struct error error;

    struct chunk_consumer consumer;
    uint64_t swept;       /* of the open sweep's range, the part that workers have taken */
    uint64_t open_ranges; /* the pieces of that part that they are still working on */

    /* The driver writes these without the lock. They are constant while a step is open. */
    enum batch_phase phase;
    unsigned stage;
    lane_mask ever_used;
    double save_after;    /* no checkpoint is written before an interval from this time */
    double visit_began;   /* when the last visit was posted */
    double expects_until; /* its expected requests count until this time */
    struct arena arena;
    struct context context;
    struct step step;
    struct missed_vertices missed;
    void *extension; /* see struct batch_extension; NULL until it is mapped, or if it needs none */
};

/* How a higher layer keeps state of its own in a batch's arena. */
struct batch_extension {
    /* Takes room in the arena, and sets `batch->extension` if the arena has memory. It must not
     * rely on the engine's lock. */
    void (*lay_out)(void *owner, struct batch *batch);
    /* If `batch->extension` is set, `close` is called with the lock held. `release` follows without
     * the lock, once the program has closed and before the arena goes. */
    void (*close)(struct batch *batch);
    void (*release)(struct batch *batch);
    void *owner;
};

struct admission {
    struct engine_shared *shared;
    struct accounts *accounts;
    struct loader *loader;
    struct batch_extension extension;
    struct scratch scratch;

    struct list computations[COMPUTATION_BUCKETS]; /* by fingerprint, to find equal ones */
    struct list awaiting_second_stage;             /* computations whose first program has ended */
    unsigned running_computations;
    struct list batches;
    uint64_t round;
    double burst_ended; /* when the last job arrived that was not ARRIVAL_FOLLOWED */
    double due_at;      /* when the queues are next worth a look; infinity for never */
};

/* Has a worker look at the queues, if anything is waiting. */
static inline void admission_ask(struct admission *admission)
{
    if (admission->shared->stats.jobs_queued > 0 ||
        !list_empty(&admission->awaiting_second_stage)) {
        admission->due_at = 0;
        shared_wake_one(admission->shared);
    }
}

static inline struct batch *batch_of_consumer(const struct chunk_consumer *consumer)
{
    return CONTAINER_OF(consumer, struct batch, consumer);
}
