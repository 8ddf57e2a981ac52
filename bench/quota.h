/* A tenant under a memory quota, which is what makes a job spill. The administrator can have no
 * quota. One thread at a time. */
#pragma once

#include "bench/session.h"

struct quota {
    struct client *admin;   /* borrowed */
    struct session session; /* the tenant's */
    char token[CLIENT_TOKEN_SIZE];
    char graph[64]; /* the tenant's name for the administrator's graph */
};

/* Adds the tenant, shares the graph with it and connects. Call quota_close whether or not this
 * succeeds. */
bool quota_open(struct quota *quota, const struct session *admin, const char *graph,
                struct error *error);
/* 0 lifts the quota. */
bool quota_set(const struct quota *quota, double bytes, struct error *error);
void quota_close(struct quota *quota);
