/* The method server.activity: a snapshot of the counters, the tenants and the unfinished jobs. Only
 * the administrator is shown other tenants and their jobs. */
#pragma once

#include "server/net/call.h"

method_fn activity_report;
