/* The method job.result: finds the result, in memory or in its file, and has a work item write a
 * page.
 */
#pragma once

#include "server/net/call.h"

method_fn job_result_read;
