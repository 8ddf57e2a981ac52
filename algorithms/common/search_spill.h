/* What the spilling forms of BFS and SSSP share. Each fills a column with encoded distances, from
 * which the result is then made. Each stage frees what it allocates, and may use all of
 * gs_job_room. Only the job's `plan` and `run` may call the stages. */
#pragma once

#include "algorithms/common/search.h"
#include "algorithms/common/spill_column.h"

#define INFINITY_BITS UINT64_C(0x7ff0000000000000)

/* Encodes a distance as a cell. A nearer vertex has a greater cell, and an unreached one has 0. */
ALWAYS_INLINE uint64_t distance_encode(double distance)
{
    uint64_t bits;
    memcpy(&bits, &distance, sizeof bits);
    return INFINITY_BITS - bits;
}

ALWAYS_INLINE double distance_decode(uint64_t encoded_distance)
{
    uint64_t bits = INFINITY_BITS - encoded_distance;
    double distance;
    memcpy(&distance, &bits, sizeof distance);
    return distance;
}

/* Fills `distances`. With a target, vertices beyond the target may be left with too great a
 * distance. */
typedef void search_spill_fn(struct gs_job *job, const struct search *search,
                             struct spill_column *distances);

void search_spill_plan(const struct gs_job *job, struct gs_plan *plan, bool weighted);
/* Runs a whole job. It fills in the source and target of `search` from the job's parameters. */
void search_spill_run(struct gs_job *job, struct search search, search_spill_fn *find_distances);

/* Adds what path_spill_trace needs to the plan, except for its column and windows. */
void path_spill_plan(const struct gs_job *job, struct gs_plan *plan);
#define PATH_SPILL_WINDOW_BYTES (2 * COLUMN_CELL + sizeof(id_index_t))
/* Sets the job's result: one row for the target, and the path to it in the summary. */
void path_spill_trace(struct gs_job *job, const struct search *search,
                      struct spill_column *distances);
