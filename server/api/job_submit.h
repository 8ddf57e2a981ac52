/* The method job.submit: checks the request and starts the job. If an earlier job has the request's
 * idempotency key, the reply is that job instead. */
#pragma once

#include "server/net/call.h"

method_fn job_submit;
