/* The method job.result: finds a job's result, in memory or in its file, and writes a page of its
 * rows into the reply on a pool thread. */
#pragma once

#include "server/net/call.h"

method_fn job_result_read;
