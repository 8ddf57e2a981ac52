/* The method job.result: finds the answer, in memory or in its file, and has a task write a page.
 */
#pragma once

#include "server/net/call.h"

method_fn page_read;
