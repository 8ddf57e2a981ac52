/* server.activity: the counters, the tenants and the unfinished jobs of one moment. Only the
 * administrator is shown other tenants and their jobs. */
#pragma once

#include "server/net/call.h"

method_fn activity_report;
