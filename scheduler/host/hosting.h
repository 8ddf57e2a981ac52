/* Runs an algorithm that was written to <graphshare/algorithm.h> as a program of the engine. Any
 * thread. */
#pragma once

#include <graphshare/algorithm.h>

#include "base/error.h"
#include "scheduler/program/program.h"

/* The value of a parameter. One that was not given is all zero, but for a default. */
struct argument {
    bool given;
    double number;            /* also a flag, as 0 or 1 */
    const vertex_t *vertices; /* borrowed; in any order, and repeats count once */
    size_t vertex_count;
};

/* One for each algorithm. It outlives the engine. */
struct hosting {
    struct kernel_variants
        variants_by_kind[2]; /* the second for jobs with their values in a file */
    const struct gs_algorithm *algorithm;
};

void hosting_init(struct hosting *hosting, const struct gs_algorithm *algorithm);
/* Has the algorithm fill in `plan`, and makes the recipe. The caller heeds the plan's refusals. */
struct job_spec *hosting_plan(const struct hosting *hosting, const struct graph_facts *graph,
                              const struct argument *arguments, struct gs_plan *plan,
                              struct error *error);

/* --- For the spilling forms of the core algorithms, beyond the public header. Only `run` may call
 * these, and none returns once the job has failed. --- */

const struct graph_facts *hosting_facts(const struct gs_job *job);
void hosting_fail(struct gs_job *job, const struct error *error);
/* Fails the job for lack of memory unless `ok`. */
void hosting_check_memory(struct gs_job *job, bool ok);
vertex_t hosting_vertex_of(struct gs_job *job, id_index_t id_index);

/* The job's own. Its type may be narrowed before gs_file_give_values. */
struct memory_result *hosting_result(struct gs_job *job);
/* Under `values_in_file`, puts an RESULT_LISTED of so many rows in its place. */
struct memory_result *hosting_list_rows(struct gs_job *job, enum value_type type, uint64_t count);

/* A log that keeps its messages can be delivered a range of vertices at a time, unsorted. This
 * begins such a delivery, and returns whether it has any message. Later ones wait for the next. */
bool hosting_begin_delivery(struct gs_log *log);
/* False only if the range, which is not empty, has none. */
bool hosting_has_messages(struct gs_log *log, uint64_t first, uint64_t end);
/* A record is a vertex and then its message, unpadded. Some may be for vertices near the range, and
 * must be ignored. No two calls that run at once have records for the same vertex. */
typedef void hosting_records_fn(struct gs_worker *worker, const void *records, size_t count);
/* A step. The ranges of one delivery must rise. */
void hosting_drain(struct gs_log *log, uint64_t first, uint64_t end, hosting_records_fn *take,
                   void *data);
