/* graph.update: a small batch that comes within its request. It is written out as two tables, and
 * goes on as an upload would. */
#pragma once

#include "server/net/call.h"

method_fn update_inline;
