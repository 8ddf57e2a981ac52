/* The parts of a search that spills. Each way of searching fills a column with nearnesses, from
 * which the answer is made. Each part frees what it takes, and may use all of gs_job_room. */
#pragma once

#include "algorithms/common/search.h"
#include "algorithms/common/spill_column.h"

#define INFINITY_BITS UINT64_C(0x7ff0000000000000)

/* A distance as a cell: greater for a nearer vertex, and 0 for one that is not reached. */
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

/* Adds what path_spill_trace needs, but for its column and windows. */
void path_spill_plan(const struct gs_job *job, struct gs_plan *plan);
#define PATH_SPILL_WINDOW_BYTES (2 * COLUMN_CELL + sizeof(id_index_t))
/* Gives the job its answer: the target's one row, and the path to it. */
void path_spill_trace(struct gs_job *job, const struct search *search,
                      struct spill_column *distances);
