/* Connections that share one allowance of the I/O budget: those of a tenant, or all that have
 * proved no identity yet. A group may grow only in proportion to what is still free, so however
 * many groups press, some room is left for the next. Loop thread only. */
#pragma once

#include "base/list.h"
#include "server/runtime/io_budget.h"

struct connection_group {
    struct list link;
    bool unauthenticated;
    uint64_t tenant;
    unsigned connections; /* that are open */
    unsigned members;     /* those, and closed ones that are not yet freed */
    uint64_t held;        /* by calls and replies */
    uint64_t buffered;    /* input that has not been dealt with */
    uint64_t tls_bytes;   /* the state of TLS sessions, which no waiting frees */
    struct list queue;    /* connections that hold little, and wait for room */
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

/* Whether a connection of the group may start on a request that has been read. A `light` one, which
 * holds little itself, may go on for longer, so that it is not held up by its greedy fellows. */
bool connection_group_may_work(const struct connection_group *group,
                               const struct io_budget *io_budget, bool light);
/* Whether it may read and keep more input. */
bool connection_group_may_read(const struct connection_group *group,
                               const struct io_budget *io_budget, bool light);
/* Whether the group may have one more TLS session. */
bool connection_group_may_open_tls(const struct connection_group *group,
                                   const struct io_budget *io_budget);
