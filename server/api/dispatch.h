/* Parses each request line as JSON-RPC, identifies the caller, checks the parameters and runs the
 * method's handler (see methods.h). Loop thread only. */
#pragma once

#include "server/server.h"

/* The callbacks for listener_init. They run the methods on `server`, and end the uploads of clients
 * that have left or lost their access. */
struct connection_handler dispatch_handler(struct server *server);
