/* The method job.list: ended jobs from the catalogue, merged with those in memory. */
#pragma once

#include "server/net/call.h"

method_fn job_list;
