/* Writing an algorithm for GraphShare. docs/plugins.md is the guide.
 *
 * An algorithm is a `run` function in plain sequential C. Each gs_step_*, gs_log_deliver and
 * gs_table_* call in it is a step: the engine calls the given function on many threads, beside
 * other jobs' steps, and returns when all of that is done. So there are two kinds of code:
 *
 *   run         may call everything. It may go on on another thread after any call, and has 128 KiB
 *               of stack. If the job is cancelled or fails, the call that it is in never returns,
 *               so it holds no lock, file or memory but gs_job_alloc's.
 *   callbacks   may call what takes a `struct gs_worker *` or a `const struct gs_job *`, and
 *               gs_job_fail. They run at the same time, in any order, and should be brief.
 *
 * Later versions only add functions, values at the ends of enums, and fields at the ends of
 * structs. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#pragma GCC visibility push(default)

#define GS_VERSION 1

/* Vertices are numbered from 0, hubs first or neighbours together. The numbers are the import's
 * choice, so an answer must not depend on them: break ties by gs_graph_ranks. */
typedef uint32_t gs_vertex;
#define GS_NONE UINT32_MAX

struct gs_graph {
    uint64_t vertices;
    uint64_t arcs; /* the entries of all out-lists: an undirected edge is in two, a loop in one */
    uint64_t max_degree; /* the longest out-list or in-list */
    double min_weight;   /* both are 1 without weights */
    double max_weight;
    bool directed;
    bool weighted;
    bool whole_weights;
};

struct gs_job {
    const struct gs_graph *graph;
    unsigned workers; /* every worker's number is below this */
    void *values;     /* the result: one of the algorithm's type for each vertex, zeroed */
};

struct gs_worker {
    struct gs_job *job;
    void *data;      /* what `run` passed along with the callback */
    unsigned number; /* no two callbacks of a job that run at once have the same */
};

/* --- Declaring --- */

enum gs_param_type {
    GS_PARAM_FLAG,
    GS_PARAM_INTEGER,
    GS_PARAM_REAL,
    GS_PARAM_VERTEX,
    GS_PARAM_VERTICES,          /* one or more */
    GS_PARAM_WEIGHTED_VERTICES, /* the same, or an object of id to weight; see gs_param_weights */
};

#define GS_MAX_PARAMS 8

struct gs_param {
    const char *name;
    const char *help;
    enum gs_param_type type;
    bool required;
    bool has_default;
    double default_value;
    double min; /* inclusive, for integers and reals */
    double max;
};

enum gs_value_type {
    GS_VALUE_COUNT, /* uint32_t; GS_NONE for no value */
    GS_VALUE_REAL,  /* double; INFINITY for no value */
    GS_VALUE_RANK,  /* uint32_t: a vertex's rank, which users see as its id; or GS_NONE */
};

#define GS_MAX_WARNINGS 8

/* The most that a job holds at once. It is reserved before the job starts, and a job that takes
 * more fails. Only the two counts of messages may be too low: what does not fit goes to disk. */
struct gs_plan {
    uint64_t bytes;        /* from gs_job_alloc */
    uint64_t worker_bytes; /* and so many more for each worker */
    unsigned sets;
    unsigned logs;           /* of any kind */
    unsigned combining_logs; /* how many of those combine */
    unsigned tables;
    size_t message_size;     /* the largest */
    uint64_t messages;       /* waiting in logs */
    uint64_t table_messages; /* kept in tables */
    uint64_t inbox;          /* for one vertex, in a delivery or after reducing */

    bool needs_weights_from_zero; /* the job is refused if an edge weighs less */
    const char *refusal;          /* if set, the job is refused with this static text */

    uint64_t useful_bytes; /* it could use so many more than `bytes`; see gs_job_room */
    bool values_in_file;   /* the job's `values` is NULL; see gs_file_give_values */
    /* It also runs on compact graphs. There a visit may read all of the graph, hands out pieces as
     * short as one entry, and leaves empty lists out. */
    bool any_layout;

    const char *warnings[GS_MAX_WARNINGS]; /* only gs_plan_warn may write these */
};

/* Tells the job's user that a parameter or a property of the graph has no effect; the job still
 * runs. `sentence` is static, and says what happens and what to do. Only the first GS_MAX_WARNINGS
 * are kept. The server itself warns of repeated vertices, and of a flag named "weighted" that is
 * set on a graph without weights. */
void gs_plan_warn(struct gs_plan *plan, const char *sentence);

struct gs_algorithm {
    unsigned version; /* GS_VERSION */
    const char *name; /* lower-case letters, digits and '_', as are the names of parameters */
    const char *help;
    const char *value_name; /* the heading of the result's column */
    enum gs_value_type value_type;
    bool least_first; /* the order of `top` */
    const struct gs_param *params;
    size_t param_count;
    /* Fills in a zeroed plan, from the graph and the parameters alone. May be NULL. */
    void (*plan)(const struct gs_job *job, struct gs_plan *plan);
    /* Equal jobs that are in flight together run once. */
    void (*run)(struct gs_job *job);
};

/* A plug-in defines this: its algorithms, then NULL. */
extern const struct gs_algorithm *const gs_algorithms[];

/* --- The job --- */

/* A parameter, by its place in the table. Numbers are in range, with defaults filled in. */
bool gs_param_given(const struct gs_job *job, size_t index);
double gs_param_number(const struct gs_job *job, size_t index);
/* Distinct, and by rising number. */
const gs_vertex *gs_param_vertices(const struct gs_job *job, size_t index, size_t *count);
/* The weight of each of those vertices, scaled so that they sum to 1; or NULL if all weigh the
 * same. A vertex of weight 0 is in neither array. `plan` may not call this. */
const double *gs_param_weights(const struct gs_job *job, size_t index);

/* Zeroed, and aligned to 64 bytes. It lasts until the job ends, or gs_job_free. */
void *gs_job_alloc(struct gs_job *job, uint64_t count, size_t size);
/* What gs_job_alloc can still give of `bytes` and `useful_bytes`, once all sets and logs exist. */
uint64_t gs_job_room(const struct gs_job *job);
/* Frees an array, set, log, table or file, and all that was made after it. */
void gs_job_free(struct gs_job *job, void *first);
/* Lets other jobs have a turn. Call it every few milliseconds in a long loop without steps. */
void gs_job_yield(struct gs_job *job);
/* The same, and counts an iteration. `fraction` is from 0 to 1, or negative if unknown. */
void gs_job_progress(struct gs_job *job, double fraction);
/* The job ends with this message at its next step, or when `run` returns. */
void gs_job_fail(struct gs_job *job, const char *message);
/* Lets `run` add to sets and send messages, between steps. */
struct gs_worker *gs_job_worker(struct gs_job *job);

/* Up to eight items, under static names. A list has up to 256 members. */
void gs_summary_number(struct gs_job *job, const char *name, double number);
void gs_summary_flag(struct gs_job *job, const char *name, bool flag);
void gs_summary_numbers(struct gs_job *job, const char *name, const double *numbers, size_t count);
/* Vertices, by their ranks, each with a number. */
void gs_summary_pairs(struct gs_job *job, const char *name, const uint32_t *ranks,
                      const double *numbers, size_t count);
/* The ten vertices of greatest `value`, with it; those with NAN are left out. A step. */
void gs_summary_greatest(struct gs_job *job, const char *name,
                         double (*value)(const void *data, gs_vertex vertex), const void *data);

/* --- Sets of vertices. Using one costs what it holds. --- */

struct gs_set;

struct gs_set *gs_set_create(struct gs_job *job);
/* It shows after the step. A step must not add to the set that it runs over. */
void gs_set_add(struct gs_worker *worker, struct gs_set *set, gs_vertex vertex);
uint64_t gs_set_count(struct gs_set *set);
/* Vertex v is bit v % 64 of word v / 64. Callbacks may read them while nothing is added. */
const uint64_t *gs_set_bits(struct gs_set *set);
void gs_set_clear(struct gs_set *set);

/* --- Steps over vertices and edges --- */

/* Covers [0, count) with ranges, which begin at multiples of 64. */
typedef void gs_range_fn(struct gs_worker *worker, uint64_t first, uint64_t end);
void gs_step_sweep(struct gs_job *job, uint64_t count, gs_range_fn *sweep, void *data);

/* Covers a set's members, or all vertices if it is NULL. */
typedef void gs_members_fn(struct gs_worker *worker, const gs_vertex *vertices, size_t count);
void gs_step_each(struct gs_job *job, struct gs_set *set, gs_members_fn *each, void *data);

/* What to visit. On an undirected graph, each direction and both mean the same one list. */
enum {
    GS_OUT = 1,
    GS_IN = 2,
    GS_BOTH = GS_OUT | GS_IN, /* out-lists, then in-lists */
    GS_WEIGHTS = 4,
};

/* A block of lists. List i is owner[i]'s, and has the entries from start[i] up to start[i + 1], by
 * rising neighbour. A long list comes in pieces, perhaps to several workers at once. */
struct gs_lists {
    size_t count;
    const gs_vertex *owner;
    const uint32_t *start;
    const gs_vertex *neighbor; /* 64 entries past the end may be read, to prefetch by */
    const double *weight;      /* NULL unless asked for and present; then each is 1 */
    const bool *whole;         /* whether list i is all that its owner gets in this step */
    bool incoming;             /* these are a directed graph's in-lists */
};

/* Covers the lists of a set's members, or of all vertices if it is NULL; empty lists too. */
typedef void gs_lists_fn(struct gs_worker *worker, const struct gs_lists *lists);
void gs_step_visit(struct gs_job *job, struct gs_set *set, unsigned what, gs_lists_fn *visit,
                   void *data);

/* Each of these is a step that fills an array, by vertex. */

/* How many entries a visit in that direction would give. */
void gs_graph_degrees(struct gs_job *job, unsigned direction, uint32_t *degrees);
/* The place of each vertex's id among all ids in order. */
void gs_graph_ranks(struct gs_job *job, uint32_t *ranks);
/* Distinct random keys: a hash of the seed and the user's id, above the rank in the low half. */
void gs_graph_keys(struct gs_job *job, uint64_t seed, uint64_t *keys);

/* The ranks of `count` vertices from `first` on, where an array of all would be too large. */
void gs_graph_read_ranks(struct gs_job *job, uint64_t first, uint64_t count, uint32_t *ranks);

/* --- Files, for state that does not fit in memory --- */

struct gs_file;

/* So many zero bytes on disk. They go with the job, or with gs_job_free. */
struct gs_file *gs_file_create(struct gs_job *job, uint64_t size);
void gs_file_read(struct gs_job *job, struct gs_file *file, uint64_t offset, void *bytes,
                  uint64_t size);
void gs_file_write(struct gs_job *job, struct gs_file *file, uint64_t offset, const void *bytes,
                   uint64_t size);
/* Under `values_in_file`, sets the result from a file that is laid out as `values` would be. It
 * takes fewer passes with more gs_job_room. */
void gs_file_give_values(struct gs_job *job, struct gs_file *file);

/* --- Messages to vertices --- */

/* A message is plain data of 0 to GS_MAX_MESSAGE bytes, in multiples of 4. */
#define GS_MAX_MESSAGE 64

struct gs_log;

/* Gets messages for one vertex, in no order, and may change them. No other call for that vertex
 * runs meanwhile. */
typedef void gs_inbox_fn(struct gs_worker *worker, gs_vertex vertex, void *messages, size_t count);

/* Keeps every message until gs_log_deliver. */
struct gs_log *gs_log_create(struct gs_job *job, size_t size);
/* Keeps one for each vertex, by folding the others into it in any order. */
struct gs_log *gs_log_create_combining(struct gs_job *job, size_t size,
                                       void (*combine)(void *kept, const void *message));
/* Keeps none: each goes to `receive` at some time before the step that sent it ends, while other
 * callbacks run. `receive` may send only to logs of the first kind. */
struct gs_log *gs_log_create_immediate(struct gs_job *job, size_t size, gs_inbox_fn *receive,
                                       void *data);

void gs_log_send(struct gs_worker *worker, struct gs_log *log, gs_vertex target,
                 const void *message);
void gs_log_broadcast(struct gs_worker *worker, struct gs_log *log, const gs_vertex *targets,
                      size_t count, const void *message);

/* Calls `receive` once for each vertex that has messages, with all of them, and returns whether
 * there were any. What it sends to the same log waits for the next delivery. */
bool gs_log_deliver(struct gs_job *job, struct gs_log *log, gs_inbox_fn *receive, void *data);

/* --- Tables: a list for each vertex, made from messages, to read again and again --- */

struct gs_table;

/* Sorts, merges or drops a vertex's messages in place, and returns how many are left. If they are
 * many, it is given some, and later its own output with more. */
typedef size_t gs_reduce_fn(struct gs_worker *worker, gs_vertex vertex, void *messages,
                            size_t count);
/* Empties a log of the first kind into a table. `reduce` may be NULL. */
struct gs_table *gs_table_create(struct gs_job *job, struct gs_log *log, gs_reduce_fn *reduce,
                                 void *data);
/* Vertex v has starts[v + 1] - starts[v] messages. */
const uint64_t *gs_table_starts(const struct gs_table *table);

/* Covers the vertices of [first, end) that have messages: if `in_order`, one after another. */
typedef void gs_row_fn(struct gs_worker *worker, gs_vertex vertex, const void *messages,
                       size_t count);
void gs_table_scan(struct gs_job *job, struct gs_table *table, uint64_t first, uint64_t end,
                   bool in_order, gs_row_fn *scan, void *data);

/* Brings the messages of as many vertices as fit into memory, from `first` on, and sets `*end` past
 * them. Those of vertex v begin at place starts[v] - starts[first]. They stay until the next hold,
 * or until a table is made or freed. */
const void *gs_table_hold(struct gs_job *job, struct gs_table *table, uint64_t first,
                          uint64_t *end);

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif
