/* Lets a method's handler reach the server. Any thread that holds the call may use it. */
#pragma once

#include "server/net/call.h"
#include "server/server.h"

/* The server is the context that dispatch_handler gave to the listener. */
static inline struct server *api_server(const struct call *call)
{
    return call->connection->listener->handler.context;
}
