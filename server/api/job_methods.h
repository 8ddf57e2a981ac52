/* The methods that follow, cancel or delete one job. */
#pragma once

#include "server/net/call.h"

method_fn job_methods_status;
method_fn job_methods_wait;
method_fn job_methods_follow;
method_fn job_methods_cancel;
method_fn job_methods_delete;
