/* Runs an algorithm that is written against <graphshare/algorithm.h> as a program of the engine.
 * Any thread may call hosting_init and hosting_plan. */
#pragma once

#include <graphshare/algorithm.h>

#include "base/error.h"
#include "scheduler/program/program.h"

/* The value of a parameter. If the parameter was not given, all fields are zero except for a
 * default value. */
struct argument {
    bool given;
    double number;            /* also a flag, as 0 or 1 */
    const vertex_t *vertices; /* borrowed; in any order, and repeats count once */
    size_t vertex_count;
};

/* Each algorithm has one of these, which must outlive the engine. */
struct hosting {
    struct kernel_variants variants_by_kind[2]; /* [1] is for jobs with their values in a file */
    const struct gs_algorithm *algorithm;
};

void hosting_init(struct hosting *hosting, const struct gs_algorithm *algorithm);
/* Lets the algorithm fill in `plan`, and creates the job spec. The caller must check whether the
 * plan refuses the job. */
struct job_spec *hosting_plan(const struct hosting *hosting, const struct graph_facts *graph,
                              const struct argument *arguments, struct gs_plan *plan,
                              struct error *error);

/* --- The private API, for the spilling forms of the core algorithms. Only the algorithm's `run`
 * may call these functions, and none of them returns once the job has failed. --- */

const struct graph_facts *hosting_facts(const struct gs_job *job);
void hosting_fail(struct gs_job *job, const struct error *error);
/* Fails the job for lack of memory unless `ok`. */
void hosting_check_memory(struct gs_job *job, bool ok);
vertex_t hosting_vertex_of(struct gs_job *job, id_index_t id_index);

/* Returns the job's result, borrowed. Its type may be narrowed before gs_file_give_values. */
struct memory_result *hosting_result(struct gs_job *job);
/* For a job that planned `values_in_file`: replaces its result with a RESULT_LISTED one of `count`
 * rows, and returns that. */
struct memory_result *hosting_list_rows(struct gs_job *job, enum value_type type, uint64_t count);

/* A log that keeps its messages can be delivered one range of vertices at a time, unsorted. This
 * begins such a delivery, and returns whether it has any messages. Messages sent later wait for the
 * next delivery. */
bool hosting_begin_delivery(struct gs_log *log);
/* Returns false only if the delivery has no messages for the vertices [first, end). The range must
 * not be empty. */
bool hosting_has_messages(struct gs_log *log, uint64_t first, uint64_t end);
/* A record is a target vertex followed by its message, with no padding. Some records may be for
 * vertices just outside the range, and must be ignored. Concurrent calls never have records for the
 * same vertex. */
typedef void hosting_records_fn(struct gs_worker *worker, const void *records, size_t count);
/* Runs a step that passes the records for [first, end) to `take`. Within one delivery, the ranges
 * must ascend. */
void hosting_drain(struct gs_log *log, uint64_t first, uint64_t end, hosting_records_fn *take,
                   void *data);
