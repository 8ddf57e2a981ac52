/* The plain types of the engine's interface. scheduler/engine.h has its functions. */
#pragma once

#include "base/budget.h"
#include "base/cpu.h"
#include "base/error.h"
#include "base/scratch.h"
#include "storage/graph/graph.h"
#include "storage/result/memory_result.h"

#define ENGINE_MIN_BUFFER ((uint64_t)32 << 10)

struct kernel_variants;
struct peers;

/* Zero is the normal value of every field that has no comment saying otherwise. */
struct engine_config {
    unsigned threads;           /* at least 1 */
    uint64_t buffer_size;       /* at least ENGINE_MIN_BUFFER */
    unsigned disks;             /* the highest disk number in use, plus 1; 0 stands for 1 */
    uint64_t chunk_size;        /* 0 derives it from the cache */
    uint64_t cache_size;        /* of the last level; 0 detects it */
    enum simd_level simd;       /* at most cpu_simd_level() */
    bool use_pread;             /* rather than io_uring */
    bool use_page_cache;        /* rather than O_DIRECT */
    double gather_time;         /* seconds that a job waits for others to share lanes with */
    unsigned max_jobs;          /* running at once; 0 for no limit */
    double checkpoint_interval; /* seconds between a long job's checkpoints; 0 for none */
    uint64_t job_memory;        /* the most for one job's messages; 0 for an eighth of the budget */
    const char *scratch;        /* a folder for scratch files; it outlives the engine */

    /* For graphs that are spread over ranks. The peers outlive the engine. */
    struct peers *peers;
    unsigned most_threads; /* of any rank */
    /* Lists the kernel variants that can run on such graphs, in the same order on all ranks. It
     * returns NULL past the last. */
    const struct kernel_variants *(*variants_at)(size_t index);

    /* Each of these turns one mechanism off, so that its benefit can be measured. */
    bool no_lanes;
    bool no_merging;
    bool no_shared_reads;
    bool whole_partitions;
    bool file_order;
    bool lru_eviction;
    bool no_run_ahead;
};

struct engine_stats {
    bool uring;  /* false once reads fell back to pread */
    bool direct; /* false once reads fell back to the page cache */
    uint64_t cache_size;
    uint64_t buffer_size;
    uint64_t buffer_used;
    uint64_t bytes_read;
    uint64_t bytes_wanted;  /* what the jobs would read with nothing shared and no buffer */
    uint64_t bytes_spilled; /* of messages and state that did not fit their jobs' memory */
    uint64_t reads;
    uint64_t chunks_loaded;      /* loads of a chunk, or of some of its pages */
    uint64_t chunk_visits;       /* uses of a chunk by a batch */
    uint64_t buffer_hits;        /* visits that found their pages in the buffer */
    uint64_t shared_loads;       /* loads that served several batches */
    uint64_t mixed_loads;        /* loads that served several algorithms */
    uint64_t logical_partitions; /* groups of loads begun together */
    uint64_t loads_ahead;        /* prefetches: loads that a search did not wait for */
    uint64_t disks_at_once;      /* the most that had reads in flight together */
    uint64_t bytes_exchanged;    /* among ranks, for jobs; this and bytes_read count all ranks */
    uint64_t rounds;             /* of exchange */
    uint64_t evictions;
    uint64_t batches_started;
    uint64_t jobs_merged;   /* that joined an identical job */
    uint64_t jobs_in_lanes; /* that ran in one batch with a different job */
    uint64_t jobs_queued;   /* now */
    uint64_t jobs_running;  /* now */
};

/* One rank's figures. */
struct rank_status {
    uint64_t bytes_read;
    uint64_t bytes_sent;
    uint64_t buffer_used;
    uint64_t reserved; /* of its budget */
};

enum engine_state {
    ENGINE_QUEUED,
    ENGINE_RUNNING,
    ENGINE_DONE,
    ENGINE_FAILED,
    ENGINE_CANCELLED,
};

struct engine_status {
    enum engine_state state;
    char waiting[160];  /* while queued: why, as a phrase */
    uint64_t steps;     /* iterations or levels so far */
    uint64_t resumed;   /* how many of them a checkpoint supplied */
    double fraction;    /* of the work, from 0 to 1; negative if that cannot be known */
    double started;     /* clock_wall(), or 0 */
    double finished;    /* likewise */
    unsigned lanes;     /* the most jobs that its batch held, counting merged ones once */
    bool merged;        /* it joined an identical job */
    bool spilled;       /* its state is on disk */
    uint64_t memory;    /* what it needs to run alone */
    struct error error; /* once failed */
};

/* What one tenant may take. */
struct engine_limits {
    double weight;    /* its share of the cores and the disk; above 0 */
    uint64_t memory;  /* for its running jobs, each counted as if alone; 0 for no limit */
    unsigned running; /* jobs at once; 0 for no limit */
};

struct engine_usage {
    unsigned queued;
    unsigned running;
    uint64_t memory;
    double seconds; /* of the cores so far; a shared batch's are split among its accounts */
};

struct engine_account;
struct engine_job;
struct job_spec; /* what to compute; see scheduler/program/program.h */

/* Called exactly once, when a job ends in any way. It runs on any thread, possibly within
 * engine_submit or engine_cancel, and with the engine's lock held. It must only pass the event on,
 * and must not call the engine. */
typedef void engine_ended_fn(void *context);

/* What the caller knows of the jobs that follow one. */
enum engine_arrival {
    ARRIVAL_ANY,
    ARRIVAL_LONE,     /* none is on its way */
    ARRIVAL_FOLLOWED, /* the next one is submitted at once */
};

struct engine_request {
    struct graph *graph;   /* retained for as long as it is needed */
    struct job_spec *spec; /* taken over, even on failure */
    int priority;          /* higher starts first, and runs faster, within its account */
    bool spill;            /* if its state can never fit in memory, it may go to disk */
    enum engine_arrival arrival;
    engine_ended_fn *ended;
    void *context;
    struct engine_account *account; /* NULL for one of weight 1 without limits */
    struct scratch_quota *scratch;  /* for its scratch files; retained; may be NULL */
    /* The file that a long job saves its state in, and resumes from if the file exists; or NULL.
     * The path is copied. The caller deletes the file and its ".new". A save may still complete
     * after the job is cancelled. */
    const char *checkpoint;
};
