/* The memory that batches, tasks and answers take. None of this needs the lock. */
#pragma once

#include "scheduler/admission/admission_state.h"

/* Carves the batch's arena. With no memory behind the arena, it only finds the size. */
void footprint_lay_out(const struct admission *admission, struct batch *batch);

uint64_t footprint_batch(const struct admission *admission, const struct computation *first,
                         const struct kernel_variant *width);
/* What a task reserves beside its batch: its answer, and all that a second program needs. */
uint64_t footprint_computation(const struct admission *admission,
                               const struct computation *computation);
/* What a finished answer holds, and what reading it as rows adds. */
uint64_t footprint_result(const struct memory_result *result);

/* ERROR_QUOTA if no waiting can free what the job needs, in the engine or in its account. */
bool footprint_check(const struct admission *admission, const struct engine_job *job,
                     struct error *error);
