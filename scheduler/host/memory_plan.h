/* Divides up a hosted job's memory. The algorithm's state gets what it planned. Messages use three
 * areas: the logs' pool of blocks, the sorting area and the table area. Each gets its ideal size if
 * the job spec's allowance covers that, and otherwise its minimum plus a share of the allowance. */
#pragma once

#include "scheduler/host/host.h"

/* Copies the sizes of `stated` into the zeroed plan `kept`, capped so that no sum of them
 * overflows. */
void memory_plan_copy(struct gs_plan *kept, const struct gs_plan *stated);
void memory_plan_lay_out(const struct context *context, struct arena *arena);
/* The most bytes that one vertex's messages take. */
uint64_t memory_plan_inbox_bytes(const struct gs_plan *plan);
