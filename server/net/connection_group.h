/* A connection group shares one allowance of the I/O budget. Each tenant has a group, and all
 * unauthenticated clients share one. The allowance is proportional to what is still free, so some
 * room is left for the next group however many are busy. Loop thread only. */
#pragma once

#include "base/list.h"
#include "server/runtime/io_budget.h"

struct connection_group {
    struct list link;
    bool unauthenticated;
    uint64_t tenant;
    unsigned connections; /* open connections */
    unsigned members;     /* open connections, and closed ones that are not yet freed */
    uint64_t held;        /* bytes held by calls and replies */
    uint64_t buffered;    /* bytes of input that have not been processed */
    uint64_t tls_bytes;   /* bytes of TLS sessions, which backpressure cannot free */
    struct list queue;    /* light connections that wait for memory */
};

struct connection_groups {
    struct connection_group unauthenticated;
    struct connection_group administrators;
    struct list tenants;
};

void connection_groups_init(struct connection_groups *groups);
/* The tenant's group, made if need be; NULL if memory is short. Follow with
 * connection_group_free_if_empty. */
struct connection_group *connection_groups_find(struct connection_groups *groups, uint64_t tenant);
/* Frees a tenant's group that has no members. */
void connection_group_free_if_empty(struct connection_group *group);

/* Whether a connection of the group may start on a request that has been read. A `light`
 * connection, one that holds under CONNECTION_LIGHT itself, gets a larger allowance, so that the
 * group's heavy connections do not hold it up. */
bool connection_group_may_work(const struct connection_group *group,
                               const struct io_budget *io_budget, bool light);
/* Whether a connection of the group may read and buffer more input. */
bool connection_group_may_read(const struct connection_group *group,
                               const struct io_budget *io_budget, bool light);
/* Whether the group may have one more TLS session. */
bool connection_group_may_open_tls(const struct connection_group *group,
                                   const struct io_budget *io_budget);
