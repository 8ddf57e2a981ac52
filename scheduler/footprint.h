/* The memory that batches, tasks and answers take. None of this needs the lock. */
#pragma once

#include "scheduler/core.h"

/* Carves the batch's arena. With no memory behind the arena, it only finds the size. */
void footprint_lay_out(const struct engine *engine, struct batch *batch);

uint64_t footprint_batch(const struct engine *engine, struct site *site, const struct width *width);
/* What a task reserves beside its batch: its answer, and all that a second program needs. */
uint64_t footprint_task(const struct engine *engine, struct site *site,
                        const struct recipe *recipe);
/* What a finished answer holds, and what reading it as rows adds. */
uint64_t footprint_answer(const struct answer *answer);

/* ERROR_QUOTA if no waiting can free `need` bytes. */
bool footprint_check(const struct engine *engine, uint64_t need, struct error *error);
