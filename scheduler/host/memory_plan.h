/* Divides a hosted job's memory. Its state is as planned. Its messages get what they could use if
 * the recipe's allowance covers that, and otherwise the least that works and a part of the
 * allowance each: the logs' pool of blocks, the room to sort in, and the tables. */
#pragma once

#include "scheduler/host/host.h"

/* Copies the sizes into a zeroed plan, bounded so that no sum of them overflows. */
void memory_plan_copy(struct gs_plan *kept, const struct gs_plan *stated);
void memory_plan_lay_out(const struct context *context, struct arena *arena);
/* The bytes of one vertex's messages, at the most. */
uint64_t memory_plan_inbox_bytes(const struct gs_plan *plan);
