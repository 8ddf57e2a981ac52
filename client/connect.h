/* Reaching a server's socket; private to the client library. */
#pragma once

#include "client/client.h"

#define CONNECT_SECONDS 10

/* A connected, blocking descriptor that the caller closes, or -1. */
int connect_open(const struct client_target *target, struct error *error);
