/* Predicts what admission would do with a job that was submitted now, and changes nothing. The
 * engine's lock is held. */
#pragma once

#include "scheduler/admission/admission_state.h"

/* `job` must have its `status.memory` set, and belong to no computation. */
void forecast_admission(struct admission *admission, struct engine_job *job,
                        const struct engine_request *request, struct engine_status *status);
