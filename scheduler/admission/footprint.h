/* Computes the memory that batches, computations and results take. Only footprint_check needs the
 * engine's lock, because it reads the account's limits. */
#pragma once

#include "scheduler/admission/admission_state.h"

/* Divides the batch's arena into its arrays. If the arena has no memory yet, this only finds its
 * size. */
void footprint_lay_out(const struct admission *admission, struct batch *batch);

uint64_t footprint_batch(const struct admission *admission, const struct computation *first,
                         const struct kernel_variant *width);
/* The bytes that a computation reserves apart from its batch: its result, and all that a second
 * program needs. */
uint64_t footprint_computation(const struct admission *admission,
                               const struct computation *computation);
/* The bytes that a finished result holds, plus those needed to read it as rows. */
uint64_t footprint_result(const struct memory_result *result);

/* Fails with ERROR_QUOTA if the job needs more memory than the engine or its account can ever
 * give. */
bool footprint_check(const struct admission *admission, const struct engine_job *job,
                     struct error *error);
