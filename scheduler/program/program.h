/* A core algorithm is written as a program, which tells the engine which step to run next.
 *
 * A batch holds jobs in lanes and cycles through three phases: `join` for new lanes, `iterate` for
 * all lanes, and `finish` for those that are done. A phase is called with stage 0, 1, 2 and so on,
 * on one thread at a time, and each call describes one step, until it returns false. The engine
 * runs that step's function on many threads, or on one if the step is small, and calls the phase
 * again when the step is over.
 *
 * A lane may be cancelled between iterations. It then just leaves `live`, and the program must
 * ignore it until another job joins in it. A batch ends with its last job, so a program with one
 * lane serves only one job.
 *
 * On a distributed graph, each rank runs the same steps on its own copy of the state, but a visit
 * gets only that rank's lists. An exchange must follow, after which the state, and everything that
 * the phases base decisions on, is equal on all ranks again. Each iteration has at least one
 * exchange. Only rank 0 has a lane's `input`, runs sweeps that need id indexes, and runs
 * `finish`. */
#pragma once

#include "base/scratch.h"
#include "base/simd.h"
#include "scheduler/program/frontier.h"
#include "storage/format/edges.h"
#include "storage/result/memory_result.h"

#define PROGRAM_MAX_LANES 64U
#define PROGRAM_MAX_STATE 16384U
#define PROGRAM_CHECK_STATE(type)                                                                  \
    _Static_assert(sizeof(type) <= PROGRAM_MAX_STATE, "state too large")
/* The ranges of a sweep begin at multiples of this, and are at most this long. */
#define SWEEP_BLOCK 8192U

typedef uint64_t lane_mask;

#define LANES_EACH(lane, mask)                                                                     \
    for (lane_mask lane##_left = (mask), (lane) = 0;                                               \
         lane##_left && ((lane) = (lane_mask)__builtin_ctzll(lane##_left), true);                  \
         lane##_left &= lane##_left - 1)

static inline lane_mask lane_bit(uint64_t lane)
{
    return (lane_mask)1 << lane;
}

struct lane {
    const void *arguments;             /* of its job spec */
    const struct memory_result *input; /* the first program's result, for the second program */
    uint64_t steps;                    /* iterations finished */
    double fraction;                   /* the program's estimate of its progress; starts negative */
    double carried;               /* what the next iteration needs besides the vertices' values */
    struct memory_result *result; /* `finish` sets it; NULL means that memory ran out */
};

/* Where programs spill what does not fit their memory. Any thread may use it. */
struct scratch {
    const char *folder;
    _Atomic uint64_t written;
};

struct context {
    const struct graph_facts *graph;
    uint64_t pieces;  /* every piece of a split list has a number below this */
    unsigned workers; /* every worker has a number below this */
    unsigned rank;    /* of this process */
    void *state;
    const struct job_spec *spec; /* of the first job, so useful only with a single lane */
    struct scratch *scratch;
    const struct error *failure; /* a phase sets it to fail the batch */

    lane_mask live;
    lane_mask joining;  /* during `join`; a part of `live` */
    lane_mask reused;   /* of those, the ones that held a job before */
    lane_mask finished; /* `join` or `iterate` sets it; `finish` handles these lanes */
    bool restored;      /* until the next iteration ends: `copy` has restored a lane on rank 0 */
    struct lane lanes[PROGRAM_MAX_LANES];

    const struct graph *source; /* the engine's own */
};

struct work {
    const struct context *context;
    void *state;
    unsigned worker;
    bool alone; /* no other thread runs this step */
    /* Room for two frontier buffers, which is the thread's own. */
    vertex_t (*buffers)[FRONTIER_BUFFER_SIZE];
};

/* `id_indexes` starts with the id index of vertex `first`. It is NULL unless the step set
 * `needs_id_indexes`. */
typedef void sweep_fn(const struct work *work, uint64_t first, uint64_t end,
                      const id_index_t *id_indexes);
typedef void visit_fn(const struct work *work, struct edges *edges);

/* Rows that were received from another rank. */
struct rows {
    const void *values; /* contiguous, and aligned to a cache line */
    size_t count;
    uint64_t first;
    const vertex_t *places; /* or NULL if they are consecutive, from `first` */
};

static inline vertex_t rows_place(const struct rows *rows, size_t index)
{
    return rows->places ? rows->places[index] : (vertex_t)(rows->first + index);
}

/* No two threads merge into one row at once. */
typedef void merge_fn(const struct work *work, const struct rows *rows);

/* Has every rank send rows of an array to all the others. On one machine it does nothing. */
struct exchange {
    void *rows;
    uint64_t count;
    uint32_t size; /* of a row: 1, 2, 4, or a multiple of 8 up to 256 */
    uint32_t stride;
    /* Either: each rank sends the rows in `changed` or, if that is NULL, the rows that are not
     * zero. It may send other rows too. With `changed`, a row may be merged twice. */
    merge_fn *merge;
    const struct frontier *changed;
    /* Or: each row is copied from the rank that holds that vertex's list, or from rank 0. */
    enum side side;
    bool from_first;
};

/* Starts zeroed, which is a step that does nothing. */
struct step {
    /* Either: run over the range [0, count). */
    sweep_fn *sweep;
    uint64_t count;
    bool needs_id_indexes;
    bool one_item_per_range; /* each item is much work, and is a range by itself */

    /* Or: run over lists, in any order. If `active` is NULL, all lists are visited, and each block
     * holds the lists of one page, whatever the settings. `active` must not change during the
     * step. */
    visit_fn *visit;
    enum side side;
    const struct frontier *active;
    enum edge_extent extent;
    enum edge_weights weights;
    vertex_t half_below; /* the lists of vertices below this end at their owners; needs EDGES_ALL */
    bool again;          /* the next such step is likely to need the same lists */
    /* Optional. Where the compact layout would have to be transposed and `active` is NULL, this is
     * called in place of `visit`, with the lists as they are stored. */
    visit_fn *visit_stored;
    /* Optional: takes back vertices whose lists were not in the buffer, to make them active again
     * later. The vertices may repeat, and pieces of their lists may have been visited. */
    void (*postpone)(const struct work *work, const vertex_t *vertices, size_t count);

    /* Or: exchange rows among ranks. It must be the last member. */
    struct exchange exchange;
};

typedef bool phase_fn(struct context *context, unsigned stage, struct step *step);

struct program {
    size_t state_size;  /* of context->state, which starts zeroed */
    size_t result_size; /* the most bytes for each vertex in a lane's result */
    size_t row_size;    /* bytes exchanged for each vertex, if it can run across ranks */
    bool elastic;       /* it has one lane, and can use a job spec's allowance */
    void (*lay_out)(const struct context *context, struct arena *arena);
    phase_fn *join;
    phase_fn *iterate;
    phase_fn *finish;                       /* optional */
    void (*close)(struct context *context); /* optional: always called before the state is freed */

    /* Optional, for checkpoints: copies a lane's values of [first, end) out, or back in after
     * `join`. These values, `steps` and `carried` must be all of a lane's state between
     * iterations. */
    void (*copy)(const struct context *context, lane_mask lane, uint64_t first, uint64_t end,
                 void *values, bool restoring);
    size_t saved_size; /* of a value */
};

/* One program, built for several widths and every SIMD level. Jobs that have the same kernel
 * variants and the same graph can share a batch. */
struct kernel_variants {
    const char *name;
    struct kernel_variant {
        unsigned lanes; /* rising; 0 after the last */
        const struct program *builds[SIMD_LEVELS];
    } widths[5];
};

/* What one job computes. Jobs whose specs are equal, byte for byte, are merged. */
struct job_spec {
    const struct kernel_variants *variants;
    const struct kernel_variants *then; /* if not NULL, runs alone on the first one's result */
    struct job_spec *spilled;           /* owned, or NULL: the same job with its state on disk */
    unsigned max_lanes;
    uint64_t allowance;            /* memory beyond the least that it needs; the engine sets it */
    struct scratch_quota *scratch; /* retained, or NULL; the engine sets it too */
    size_t size;
    _Alignas(8) unsigned char arguments[];
};

/* With `size` zeroed bytes of arguments. Free it with job_spec_free. */
struct job_spec *job_spec_create(const struct kernel_variants *variants, size_t size);
/* For a spec that is not submitted after all. Accepts NULL. */
void job_spec_free(struct job_spec *spec);

/* A bound on the entries that the lists of `active` hold, which takes no time to compute. In
 * traversal order it disregards the few hubs. */
static inline uint64_t program_bound_edges(const struct context *context,
                                           const struct frontier *active)
{
    const struct graph_facts *graph = context->graph;
    return active->count *
           (graph->order == ORDER_TRAVERSAL ? MIN(graph->max_degree, 8) : graph->max_degree);
}

/* About how many entries the lists of `active` hold. It looks at a few thousand pages at most. */
uint64_t program_count_edges(const struct context *context, const struct frontier *active,
                             enum side side);

/* The same estimate for the out-lists if it is above `least`, and otherwise 0. It takes no time for
 * a frontier that is clearly too small. */
static inline uint64_t program_count_edges_above(const struct context *context,
                                                 const struct frontier *active, uint64_t least)
{
    uint64_t edges = !frontier_is_listed(active) || program_bound_edges(context, active) > least
                         ? program_count_edges(context, active, SIDE_OUT)
                         : 0;
    return edges > least ? edges : 0;
}

/* Estimates the fraction of all list entries that belongs to the vertices before this one. */
double program_part_before(const struct context *context, vertex_t vertex);

/* The rank that holds the lists from a given vertex up to `end`. */
struct holding {
    unsigned rank;
    uint64_t end;
};

struct holding program_holding(const struct context *context, enum side side, uint64_t vertex);

/* For scheduler/program/hubs.h, which defines a row. */
struct hubs {
    struct hub *rows; /* by worker, then vertex */
    vertex_t count;
    unsigned workers;
};

struct split_list {
    vertex_t vertex;
    uint64_t first_piece;
    uint64_t end_piece;
};

/* The lists that come in numbered pieces, for programs that must put partial results together. */
uint64_t program_count_splits(const struct context *context, enum side side);
struct split_list program_split(const struct context *context, enum side side, uint64_t index);

static inline bool step_sweep(struct step *step, sweep_fn *sweep, uint64_t count)
{
    step->sweep = sweep;
    step->count = count;
    return true;
}

static inline bool step_visit(struct step *step, visit_fn *visit, enum side side,
                              const struct frontier *active)
{
    step->visit = visit;
    step->side = side;
    step->active = active;
    return true;
}

static inline bool step_merge(struct step *step, void *rows, uint64_t count, uint32_t size,
                              merge_fn *merge, const struct frontier *changed)
{
    step->exchange = (struct exchange){rows, count, size, size, merge, .changed = changed};
    return true;
}

static inline bool step_share(struct step *step, void *rows, uint64_t count, uint32_t size,
                              enum side side)
{
    step->exchange = (struct exchange){rows, count, size, size, .side = side};
    return true;
}

static inline bool step_broadcast(struct step *step, void *rows, uint64_t count, uint32_t size)
{
    step->exchange = (struct exchange){rows, count, size, size, .from_first = true};
    return true;
}
