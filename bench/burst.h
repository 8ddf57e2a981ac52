/* Pipelines many calls in one write, on a connection of its own, so that they reach the server at
 * the same instant. The client library writes each call as it is made. */
#pragma once

#include <stdio.h>

#include "base/text.h"
#include "client/client.h"

/* Few enough that neither side fills its socket before the other reads. */
#define BURST_MAX_CALLS 1024

struct burst {
    FILE *stream;
    struct text calls;
    uint64_t count;
};

/* Close it whether or not this succeeds. */
bool burst_open(struct burst *burst, const struct client_target *target, struct error *error);
void burst_close(struct burst *burst);

/* Takes `params` over. Calls have the ids 1, 2, 3... */
void burst_add(struct burst *burst, const char *method, cJSON *params);
bool burst_send(struct burst *burst, struct error *error);
/* Waits for the next reply. */
bool burst_receive(struct burst *burst, struct client_reply *reply, struct error *error);
