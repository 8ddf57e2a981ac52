/* Writing an algorithm for GraphShare. docs/plugins.md is the guide.
 *
 * An algorithm is a `run` function in plain sequential C. Each gs_step_*, gs_log_deliver and
 * gs_table_* call in it is a step: the engine calls the given function on many threads, beside
 * other jobs' steps, and returns when all of that is done. So there are two kinds of code:
 *
 *   run         may call every function. It may resume on another thread after any call, and has
 *               128 KiB of stack. If the job is cancelled or fails, the current call never returns.
 *               So `run` must hold no lock or file, and no memory except from gs_job_alloc.
 *   callbacks   may call gs_job_fail, and the functions that take a `struct gs_worker *` or a
 *               `const struct gs_job *`. They run concurrently, in any order, and should be brief.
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

/* Vertices are numbered from 0, with hubs first or with neighbours close together. The import
 * chooses the numbers, so a result must not depend on them. Break ties by id index instead: the
 * position of a vertex's id among all ids in order. The names in this header call an id index a
 * "rank", as in gs_graph_ranks. */
typedef uint32_t gs_vertex;
#define GS_NONE UINT32_MAX

struct gs_graph {
    uint64_t vertices;
    /* The number of entries in all out-lists. An undirected edge counts twice, and a self-loop
     * once. */
    uint64_t arcs;
    uint64_t max_degree; /* the longest out-list or in-list */
    double min_weight;   /* both are 1 without weights */
    double max_weight;
    bool directed;
    bool weighted;
    /* Whether every weight is an integer. */
    bool whole_weights;
};

struct gs_job {
    const struct gs_graph *graph;
    unsigned workers; /* every worker's number is below this */
    void *values;     /* the result: a value of the algorithm's type for each vertex, zeroed */
};

struct gs_worker {
    struct gs_job *job;
    void *data;      /* what `run` passed along with the callback */
    unsigned number; /* unique among the job's callbacks that run at the same time */
};

/* --- Declaring --- */

enum gs_param_type {
    GS_PARAM_FLAG,
    GS_PARAM_INTEGER,
    GS_PARAM_REAL,
    GS_PARAM_VERTEX,
    GS_PARAM_VERTICES, /* one or more */
    /* Also accepts an object that maps ids to weights; see gs_param_weights. */
    GS_PARAM_WEIGHTED_VERTICES,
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
    GS_VALUE_RANK,  /* uint32_t: an id index, which users see as that id; or GS_NONE */
};

#define GS_MAX_WARNINGS 8

/* The most resources that a job holds at once. They are reserved before the job starts, and a job
 * that takes more fails. Only `messages` and `table_messages` may be underestimates, because
 * messages that do not fit spill to disk. */
struct gs_plan {
    uint64_t bytes;        /* from gs_job_alloc */
    uint64_t worker_bytes; /* further bytes from gs_job_alloc for each worker */
    unsigned sets;
    unsigned logs;           /* of any kind */
    unsigned combining_logs; /* how many of `logs` are combining logs */
    unsigned tables;
    size_t message_size;     /* the size of the largest message */
    uint64_t messages;       /* how many wait in logs */
    uint64_t table_messages; /* how many are kept in tables */
    uint64_t inbox;          /* the most messages for one vertex, in a delivery or after reducing */

    bool needs_weights_from_zero; /* the job is refused if an edge has a negative weight */
    const char *refusal;          /* if set, the job is refused with this static text */

    uint64_t useful_bytes; /* what the job could use beyond `bytes`; see gs_job_room */
    bool values_in_file;   /* the job's `values` is NULL; see gs_file_give_values */
    /* The algorithm also runs on graphs of the compact layout. There a visit may read the whole
     * graph, delivers pieces as short as one entry, and leaves out empty lists. */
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
    bool least_first; /* the top rows are those with the least values */
    const struct gs_param *params;
    size_t param_count;
    /* Fills in a zeroed plan, from the graph and the parameters alone. May be NULL. */
    void (*plan)(const struct gs_job *job, struct gs_plan *plan);
    /* Computes the result. Equal jobs that are in flight together run only once. */
    void (*run)(struct gs_job *job);
};

/* A plug-in defines this array, which lists its algorithms and ends with NULL. */
extern const struct gs_algorithm *const gs_algorithms[];

/* --- The job --- */

/* These read a parameter by its index in `params`. Numbers are in range, with defaults filled
 * in. */
bool gs_param_given(const struct gs_job *job, size_t index);
double gs_param_number(const struct gs_job *job, size_t index);
/* Returns the parameter's vertices, which are distinct and in ascending order. */
const gs_vertex *gs_param_vertices(const struct gs_job *job, size_t index, size_t *count);
/* Returns the weight of each vertex of gs_param_vertices, scaled so that the weights sum to 1, or
 * NULL if all weigh the same. A vertex of weight 0 is in neither array. `plan` may not call
 * this. */
const double *gs_param_weights(const struct gs_job *job, size_t index);

/* Returns zeroed memory, aligned to 64 bytes. It lasts until the job ends, or until gs_job_free. */
void *gs_job_alloc(struct gs_job *job, uint64_t count, size_t size);
/* Returns how much of `bytes` and `useful_bytes` gs_job_alloc can still give, once all sets and
 * logs exist. */
uint64_t gs_job_room(const struct gs_job *job);
/* Frees an array, set, log, table or file, and everything that was created after it. */
void gs_job_free(struct gs_job *job, void *first);
/* Lets other jobs have a turn. Call it every few milliseconds in a long loop without steps. */
void gs_job_yield(struct gs_job *job);
/* As gs_job_yield, but also counts an iteration. `fraction` is from 0 to 1, or negative if
 * unknown. */
void gs_job_progress(struct gs_job *job, double fraction);
/* The job ends with this message at its next step, or when `run` returns. */
void gs_job_fail(struct gs_job *job, const char *message);
/* Returns a worker with which `run` can add to sets and send messages between steps. */
struct gs_worker *gs_job_worker(struct gs_job *job);

/* These add an item to the job's summary, which holds up to eight. Names must be static. A list has
 * up to 256 members. */
void gs_summary_number(struct gs_job *job, const char *name, double number);
void gs_summary_flag(struct gs_job *job, const char *name, bool flag);
void gs_summary_numbers(struct gs_job *job, const char *name, const double *numbers, size_t count);
/* Adds a list of vertices, given by their id indexes, each with a number. */
void gs_summary_pairs(struct gs_job *job, const char *name, const uint32_t *ranks,
                      const double *numbers, size_t count);
/* Adds the ten vertices of greatest `value`, with their values. Vertices whose value is NAN are
 * left out. This is a step. */
void gs_summary_greatest(struct gs_job *job, const char *name,
                         double (*value)(const void *data, gs_vertex vertex), const void *data);

/* --- Sets of vertices. Using one takes time in proportion to its size. --- */

struct gs_set;

struct gs_set *gs_set_create(struct gs_job *job);
/* The vertex appears in the set after the step. A step must not add to the set that it runs
 * over. */
void gs_set_add(struct gs_worker *worker, struct gs_set *set, gs_vertex vertex);
uint64_t gs_set_count(struct gs_set *set);
/* Vertex v is bit v % 64 of word v / 64. Callbacks may read the bits while nothing is being
 * added. */
const uint64_t *gs_set_bits(struct gs_set *set);
void gs_set_clear(struct gs_set *set);

/* --- Steps over vertices and edges --- */

/* Splits [0, count) into ranges that begin at multiples of 64, and calls `sweep` for each. */
typedef void gs_range_fn(struct gs_worker *worker, uint64_t first, uint64_t end);
void gs_step_sweep(struct gs_job *job, uint64_t count, gs_range_fn *sweep, void *data);

/* Passes the set's members to `each` in groups, or all vertices if the set is NULL. */
typedef void gs_members_fn(struct gs_worker *worker, const gs_vertex *vertices, size_t count);
void gs_step_each(struct gs_job *job, struct gs_set *set, gs_members_fn *each, void *data);

/* Flags that say which lists to visit. An undirected graph has one list for each vertex, which
 * GS_OUT, GS_IN and GS_BOTH all visit once. */
enum {
    GS_OUT = 1,
    GS_IN = 2,
    GS_BOTH = GS_OUT | GS_IN, /* out-lists, then in-lists */
    GS_WEIGHTS = 4,
};

/* A block of adjacency lists. List i belongs to owner[i], and has the entries from start[i] up to
 * start[i + 1], in ascending order of neighbour. A long list comes in pieces, which several workers
 * may get at the same time. */
struct gs_lists {
    size_t count;
    const gs_vertex *owner;
    const uint32_t *start;
    const gs_vertex *neighbor; /* 64 entries past the end may be read, for prefetching */
    /* NULL, for weights of 1, unless GS_WEIGHTS is given and the graph has weights. */
    const double *weight;
    const bool *whole; /* whether list i is all that its owner gets in this step */
    bool incoming;     /* these are a directed graph's in-lists */
};

/* Passes the lists of the set's members to `visit` in blocks, or those of all vertices if the set
 * is NULL. Empty lists are included. */
typedef void gs_lists_fn(struct gs_worker *worker, const struct gs_lists *lists);
void gs_step_visit(struct gs_job *job, struct gs_set *set, unsigned what, gs_lists_fn *visit,
                   void *data);

/* Each of these functions is a step that fills an array with an element for each vertex. */

/* Gives the number of entries that a visit in that direction would deliver. */
void gs_graph_degrees(struct gs_job *job, unsigned direction, uint32_t *degrees);
/* Gives each vertex's id index. */
void gs_graph_ranks(struct gs_job *job, uint32_t *ranks);
/* Gives distinct random keys. The high half of a key is a hash of the seed and the user's id, and
 * the low half is the id index. */
void gs_graph_keys(struct gs_job *job, uint64_t seed, uint64_t *keys);

/* Reads the id indexes of `count` vertices from `first` on, for a job that has no room for an array
 * of all. */
void gs_graph_read_ranks(struct gs_job *job, uint64_t first, uint64_t count, uint32_t *ranks);

/* --- Files, for state that does not fit in memory --- */

struct gs_file;

/* Creates a scratch file of `size` zero bytes. It lasts until the job ends, or until
 * gs_job_free. */
struct gs_file *gs_file_create(struct gs_job *job, uint64_t size);
void gs_file_read(struct gs_job *job, struct gs_file *file, uint64_t offset, void *bytes,
                  uint64_t size);
void gs_file_write(struct gs_job *job, struct gs_file *file, uint64_t offset, const void *bytes,
                   uint64_t size);
/* If the plan sets `values_in_file`, this sets the result from a file that is laid out as `values`
 * would be. The greater gs_job_room is, the fewer passes it takes. */
void gs_file_give_values(struct gs_job *job, struct gs_file *file);

/* --- Messages to vertices --- */

/* A message is plain data of 0 to GS_MAX_MESSAGE bytes, in multiples of 4. */
#define GS_MAX_MESSAGE 64

/* A log collects messages that are addressed to vertices. There are three kinds. */
struct gs_log;

/* Receives messages for one vertex, in no order, and may change them. No other call for that vertex
 * runs meanwhile. */
typedef void gs_inbox_fn(struct gs_worker *worker, gs_vertex vertex, void *messages, size_t count);

/* Creates a plain log, which keeps every message until gs_log_deliver. */
struct gs_log *gs_log_create(struct gs_job *job, size_t size);
/* Creates a combining log, which keeps one message for each vertex. It folds the others into that
 * one, in any order. */
struct gs_log *gs_log_create_combining(struct gs_job *job, size_t size,
                                       void (*combine)(void *kept, const void *message));
/* Creates an immediate log, which keeps no messages. Each goes to `receive` at some time before the
 * step that sent it ends, while other callbacks run. `receive` may send only to plain logs. */
struct gs_log *gs_log_create_immediate(struct gs_job *job, size_t size, gs_inbox_fn *receive,
                                       void *data);

void gs_log_send(struct gs_worker *worker, struct gs_log *log, gs_vertex target,
                 const void *message);
void gs_log_broadcast(struct gs_worker *worker, struct gs_log *log, const gs_vertex *targets,
                      size_t count, const void *message);

/* Calls `receive` once for each vertex that has messages, with all of them, and returns whether
 * there were any. Messages that `receive` sends to the same log wait for the next delivery. */
bool gs_log_deliver(struct gs_job *job, struct gs_log *log, gs_inbox_fn *receive, void *data);

/* --- Tables: a list for each vertex, made from messages, to read again and again --- */

struct gs_table;

/* Sorts, merges or drops a vertex's messages in place, and returns how many are left. If a vertex
 * has many, the function is first given some of them, and later its own output together with
 * more. */
typedef size_t gs_reduce_fn(struct gs_worker *worker, gs_vertex vertex, void *messages,
                            size_t count);
/* Moves the messages of a plain log into a new table. `reduce` may be NULL. */
struct gs_table *gs_table_create(struct gs_job *job, struct gs_log *log, gs_reduce_fn *reduce,
                                 void *data);
/* Vertex v has starts[v + 1] - starts[v] messages. */
const uint64_t *gs_table_starts(const struct gs_table *table);

/* Calls `scan` for each vertex of [first, end) that has messages. If `in_order`, the calls are made
 * one after another, in order. */
typedef void gs_row_fn(struct gs_worker *worker, gs_vertex vertex, const void *messages,
                       size_t count);
void gs_table_scan(struct gs_job *job, struct gs_table *table, uint64_t first, uint64_t end,
                   bool in_order, gs_row_fn *scan, void *data);

/* Loads the messages of as many vertices as fit in memory, from `first` on, and sets `*end` past
 * the last such vertex. The messages of vertex v begin at index starts[v] - starts[first]. They
 * stay valid until the next gs_table_hold, or until a table is created or freed. */
const void *gs_table_hold(struct gs_job *job, struct gs_table *table, uint64_t first,
                          uint64_t *end);

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif
