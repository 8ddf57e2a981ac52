/* What admission would do with a job if it came now. It changes nothing. The lock is held. */
#pragma once

#include "scheduler/core.h"

/* `job` has been measured, and is in no task. */
void forecast_admission(struct engine *engine, struct engine_job *job,
                        const struct engine_request *request, struct engine_status *status);
