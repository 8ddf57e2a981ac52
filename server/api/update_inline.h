/* The method graph.update: a small batch of changes that is sent inside the request. The server
 * writes each of its lists to a CSV file, and then treats the files as an upload. */
#pragma once

#include "server/net/call.h"

method_fn update_inline;
