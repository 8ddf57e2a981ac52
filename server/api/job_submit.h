/* The method job.submit: checks the request, honours its key, and starts the job. */
#pragma once

#include "server/net/call.h"

method_fn job_submit;
