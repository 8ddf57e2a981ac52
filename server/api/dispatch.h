/* Turns request lines into calls of methods. */
#pragma once

#include "server/server.h"

/* For listener_init. It runs the methods on `server`, and ends the uploads of departed clients. */
struct connection_handler dispatch_handler(struct server *server);
