/* Turns request lines into calls of methods. */
#pragma once

#include "server/net/call.h"

void dispatch_line(struct connection *connection, const char *line, size_t length);
/* Replies to input whose id is not known. */
void dispatch_refuse(struct connection *connection, enum rpc_code code, const struct error *error);
