/* Connections that share one allowance of the traffic memory: those of a tenant, or all that have
 * proved no identity yet. A party may grow only in proportion to what is still free, so however
 * many parties press, some room is left for the next. Loop thread only. */
#pragma once

#include "base/list.h"
#include "server/runtime/io_budget.h"

struct party {
    struct list link;
    bool strangers;
    uint64_t tenant;
    unsigned connections; /* that are open */
    unsigned members;     /* those, and closed ones that are not yet freed */
    uint64_t held;        /* by calls and replies */
    uint64_t buffered;    /* input that has not been dealt with */
    uint64_t standing;    /* the state of TLS sessions, which no waiting frees */
    struct list queue;    /* connections that hold little, and wait for room */
};

struct parties {
    struct party strangers;
    struct party administrators;
    struct list tenants;
};

void parties_init(struct parties *parties);
/* The tenant's party, made if need be; NULL if memory is short. Follow with party_tidy. */
struct party *parties_find(struct parties *parties, uint64_t tenant);
/* Frees a tenant's party that has no members. */
void party_tidy(struct party *party);

/* Whether a connection of the party may start on a request that has been read. A `light` one, which
 * holds little itself, may go on for longer, so that it is not held up by its greedy fellows. */
bool party_may_work(const struct party *party, const struct traffic *traffic, bool light);
/* Whether it may read and keep more input. */
bool party_may_read(const struct party *party, const struct traffic *traffic, bool light);
/* Whether the party may have one more TLS session. */
bool party_may_stand(const struct party *party, const struct traffic *traffic);
