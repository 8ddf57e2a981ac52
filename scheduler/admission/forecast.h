/* What admission would do with a job if it came now. It changes nothing. The lock is held. */
#pragma once

#include "scheduler/admission/admission_state.h"

/* `job` has been measured, and is in no task. */
void forecast_admission(struct admission *admission, struct engine_job *job,
                        const struct engine_request *request, struct engine_status *status);
