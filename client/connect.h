/* Opens a Unix or TCP socket to a server. It is private to the client library. */
#pragma once

#include "client/client.h"

#define CONNECT_SECONDS 10

/* A connected, blocking descriptor that the caller closes, or -1. */
int connect_open(const struct client_target *target, struct error *error);
/* Call it before a TCP socket sends `size` bytes. It bounds the wait for their acknowledgement. */
void connect_prepare_send(int fd, size_t size);
