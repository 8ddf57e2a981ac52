/* The engine's insides, shared by the files of this folder. docs/architecture.md tells how they
 * work together.
 *
 *   job    what a caller submitted             site   a store that jobs are using
 *   task   one computation, for merged jobs    slot   a chunk of a site, and who wants it
 *   batch  tasks that share lanes              want   one batch's claim on one chunk
 *   account  a tenant's queue, limits and usage       stake  an account's part in a batch
 *
 * engine->lock guards everything, except where a field says otherwise. It is taken once for a
 * chunk's worth of work, and never held while computing or reading. */
#pragma once

#include <pthread.h>

#include "base/list.h"
#include "scheduler/chunks/page_set.h"
#include "scheduler/chunks/page_working_set.h"
#include "scheduler/cluster/distributed_batch.h"
#include "scheduler/cluster/exchange.h"
#include "scheduler/cluster/lane_broadcast.h"
#include "scheduler/engine.h"
#include "scheduler/program/program.h"
#include "scheduler/run/prefetch.h"
#include "storage/format/codec.h"
#include "storage/io/reader.h"

struct engine_account {
    struct list link;
    unsigned references; /* its opener, jobs, stakes and wants */
    struct engine_limits limits;
    struct engine_usage used;
    uint64_t held;     /* see engine_account_hold */
    struct list queue; /* of tasks, by falling priority, then by arrival */
    uint64_t stuck;    /* the last round of admission in which it could start nothing more */
    /* A task that is short of memory, so that other accounts may have to wait for it. */
    struct shortage {
        struct computation *computation;
        double since;
        double holding_since;
        double patience;
    } shortage;

    unsigned shares;
    double share_weight; /* of those */
    double usage;        /* seconds of work, over its weight: the least goes first */
    double clock;        /* the usage that each stake would have if all were served evenly */
    uint32_t streaming;
};

struct account_share {
    struct engine_account *account;
    double weight;
    double usage; /* seconds of work, over its share */
};

struct chunk_state {
    struct open_store *open_store;
    struct chunk *chunk;
    struct list requests;
    struct heap_node node; /* in its disk's heap, while some want waits and no load runs */
    bool loading;
    uint32_t streamed; /* pages loaded for wants that have not used them yet */
};

struct open_store {
    struct list link;
    struct store *store;
    uint64_t number;
    unsigned rank; /* whose partitions are here */
    struct chunk_limits limits;
    uint64_t chunk_bound;
    uint64_t table_memory;
    bool paid;      /* table_memory is reserved */
    bool forgotten; /* to be closed once it has no users */
    bool private;   /* it serves one batch */
    unsigned users; /* tasks, batches and loads */
    unsigned computations;

    /* The first batch builds these, under `building`. A store with one side has only the first
     * table. The second one's slots follow the first one's. */
    pthread_mutex_t building;
    struct chunk_table tables[2];
    struct chunk_state *chunk_states;
};

enum chunk_request_state {
    REQUEST_NONE,
    REQUEST_WAITING,  /* for the loader to choose its chunk */
    REQUEST_LOADING,  /* from here to REQUEST_HELD, it pins its runs */
    REQUEST_READY,    /* for a worker */
    REQUEST_RUNNING,  /* on a worker */
    REQUEST_HELD,     /* by a sparse batch, for a time slice */
    REQUEST_EXPECTED, /* used, and likely to be wanted again: it only raises the chunk's priority */
};

struct chunk_request {
    struct batch *batch;
    struct chunk_state *chunk_state;
    struct list in_chunk;
    struct list in_batch;
    struct list in_waiting;
    struct heap_node node; /* in batch->ready */
    enum chunk_request_state state;
    bool weights;
    bool again;
    bool soon;           /* a sparse batch will be back within microseconds */
    uint8_t whole_parts; /* when it was last held: 1 if all lists were in, 2 if all weights too */
    /* While accounts contend, each has a part of the loader's window. This one's holds the chunk,
     * and one of its wants here carries the pages. */
    struct engine_account *payer;
    uint32_t paid;
    uint64_t round;
    uint64_t vertices;
    uint64_t edges;
};

struct engine_job {
    struct list link;                /* in task->jobs */
    struct computation *computation; /* NULL once it has ended */
    struct engine_status status;
    struct memory_result *result;
    engine_ended_fn *ended;
    void *context;
    struct engine_account *account;
    int priority;
    char checkpoint[]; /* may be empty */
};

enum wait_reason {
    WAIT_GATHERING,
    WAIT_MEMORY,
    WAIT_JOB_LIMIT,
    WAIT_OWN_JOBS,
    WAIT_OWN_MEMORY,
    WAIT_TURN,
};

struct computation {
    struct list link;     /* while it has no batch: in its account's queue, or engine->halfway */
    struct list in_table; /* in engine->tasks while it can merge, those that have started first */
    struct list jobs;     /* just one until it starts; empty once all are cancelled */
    struct graph *graph;
    struct open_store *open_store;
    struct job_spec *spec;
    const struct kernel_variants *variants; /* the recipe's first, or its second */
    struct memory_result *input;
    uint64_t fingerprint; /* of the recipe's arguments */
    uint64_t passed;      /* the last round of admission that left it to gather */
    double arrived;
    double started; /* clock_now(), or 0 */
    enum wait_reason reason;
    uint64_t reserved; /* for its answer, and for its second program */
    struct batch *batch;
    unsigned lane;
    unsigned companions;    /* the most tasks that its batch has held */
    _Atomic uint64_t steps; /* these three are written by the driver, without the lock */
    _Atomic uint64_t resumed;
    _Atomic double fraction;
};

enum batch_state {
    BATCH_IDLE,       /* between steps, and ready to be driven */
    BATCH_DRIVEN,     /* by one worker */
    BATCH_SWEEPING,   /* its step is open to all workers */
    BATCH_VISITING,   /* likewise */
    BATCH_EXCHANGING, /* it waits for the other ranks */
};

enum batch_phase {
    PHASE_START,
    PHASE_ANNOUNCE, /* this, PHASE_SYNC_LANES and PHASE_SYNC_PROGRESS are empty without a team */
    PHASE_ASSIGN_LANES,
    PHASE_SYNC_LANES,
    PHASE_JOIN,
    PHASE_SYNC_PROGRESS,
    PHASE_ITERATE,
    PHASE_FINISH,
};

struct batch {
    struct list link;
    struct graph *graph;
    struct open_store *open_store; /* whose chunks it reads */
    const struct kernel_variants *variants;
    const struct program *program;
    unsigned width;
    uint64_t reserved;
    enum batch_state state;

    struct computation *computations[PROGRAM_MAX_LANES];
    lane_mask occupied;
    lane_mask arriving;
    unsigned jobs;
    _Atomic bool lanes_changed; /* lanes have arrived or been cancelled */
    _Atomic bool aborted;       /* it has failed, or lost all its jobs */
    struct error error;

    struct account_share shares[PROGRAM_MAX_LANES]; /* any further accounts ride free */
    unsigned share_count;
    double weight; /* the greatest of theirs */
    double opened;
    double visit_began;   /* the last visit that was posted */
    double expects_until; /* what it expects to want counts until then */
    double cost;          /* seconds an edge, as measured */

    /* The open step. */
    uint64_t outstanding; /* wants, or ranges being swept */
    uint64_t swept;
    struct heap ready;
    struct list waiting;
    struct list requests; /* every one that is in a slot */
    uint64_t round;       /* wants of earlier rounds are stale */
    uint64_t due;         /* on the loader's clock: when its reads stop yielding to others' */

    struct distributed_batch distributed;

    /* The driver's own, and read-only while a step is open. */
    enum batch_phase phase;
    unsigned stage;
    lane_mask ever_used;
    double save_after;
    struct arena arena;
    struct context context;
    struct step step;
    struct page_set needed;
    struct prefetch prefetch;
    struct page_working_set working_set;
    struct exchanging exchanging;
    struct lane_broadcast broadcast;
    struct chunk_request *request_of; /* each slot */
    uint32_t *held;                   /* slots */
    uint32_t held_count;
};

#define SPARSE_VIEWS 64U

/* One thread's scratch space. */
struct worker {
    struct engine *engine;
    unsigned number;
    struct edges edges;
    struct edges transposed;
    struct list_view views[SPARSE_VIEWS];
    id_index_t id_indexes[SWEEP_BLOCK];
};

#define COMPUTATION_BUCKETS 1024U

struct engine {
    /* Constant once started. */
    struct engine_config config;
    struct budget *budget;
    const struct codec *codec;
    struct reader *reader;
    struct worker *workers;
    pthread_t runner;
    bool has_runner;

    pthread_mutex_t lock;
    pthread_cond_t wake;
    bool stopping;

    struct list accounts;
    struct engine_account common; /* for jobs that name none */
    unsigned open_accounts;
    unsigned working_accounts; /* those with stakes */
    double working_weight;

    struct list awaiting_second_stage; /* tasks that wait to run their second program */
    uint64_t admission_round;
    struct list computations[COMPUTATION_BUCKETS];
    double admit_at; /* when the queue is next worth a look; infinity for never */
    unsigned running_computations;
    struct list batches;
    double usage_floor;
    struct list open_stores;
    uint64_t stores_opened;
    bool stores_to_close;

    struct buffer buffer;
    struct disk {
        struct heap waiting;
        uint32_t loading; /* pages */
    } disks[FACTS_MAX_DISKS];
    uint32_t window;    /* the most pages to have streamed at once */
    uint32_t streaming; /* pages loading, or loaded and not yet used */
    uint64_t clock;     /* pages granted by the loader */
    bool crowded;       /* the running batches want more than the buffer holds */
    bool starved;       /* a load waits for pins to go, so no new ones are given */

    struct engine_stats stats;
    struct scratch scratch;
    uint64_t channels_taken;
    struct engine_load *loads; /* by rank */
};

static inline unsigned core_rank(const struct engine *engine)
{
    return engine->config.peers ? engine->config.peers->rank : 0;
}

static inline struct engine_load core_load(struct engine *engine)
{
    return (struct engine_load){reader_stats(engine->reader).bytes, engine->stats.bytes_exchanged,
                                (uint64_t)engine->buffer.used * PAGE_BYTES, engine->budget->used};
}

static inline struct disk *core_disk(struct engine *engine, const struct chunk_state *chunk_state)
{
    return &engine->disks[chunk_state->chunk->partition->lists.disk % engine->config.disks];
}

static inline void core_lock(struct engine *engine)
{
    pthread_mutex_lock(&engine->lock);
}

static inline void core_unlock(struct engine *engine)
{
    pthread_mutex_unlock(&engine->lock);
}

/* Has a worker look at the queue. */
static inline void core_ask_admission(struct engine *engine)
{
    if (engine->stats.jobs_queued > 0 || !list_empty(&engine->awaiting_second_stage)) {
        engine->admit_at = 0;
        pthread_cond_signal(&engine->wake);
    }
}
