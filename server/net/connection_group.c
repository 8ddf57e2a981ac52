#include "server/net/connection_group.h"

#include "base/memory.h"

#define ALWAYS_ALLOWED (64 * KIB) /* lets a tenant make calls however busy the server is */

static void connection_group_init(struct connection_group *group)
{
    list_init(&group->link);
    list_init(&group->queue);
}

void connection_groups_init(struct connection_groups *groups)
{
    *groups = (struct connection_groups){.unauthenticated.unauthenticated = true};
    connection_group_init(&groups->unauthenticated);
    connection_group_init(&groups->administrators);
    list_init(&groups->tenants);
}

struct connection_group *connection_groups_find(struct connection_groups *groups, uint64_t tenant)
{
    LIST_EACH (link, &groups->tenants) {
        struct connection_group *group = CONTAINER_OF(link, struct connection_group, link);
        if (group->tenant == tenant) {
            return group;
        }
    }
    struct connection_group *group = memory_zeroed(1, sizeof *group);
    if (group) {
        connection_group_init(group);
        group->tenant = tenant;
        list_insert(&groups->tenants, &group->link);
    }
    return group;
}

void connection_group_free_if_empty(struct connection_group *group)
{
    if (group->members == 0 && !list_empty(&group->link)) {
        list_remove(&group->link);
        memory_free(group);
    }
}

/* A group with no competitors can reach half of the I/O budget, or three quarters for its light
 * connections. For unauthenticated clients the limits are an eighth and a quarter. */
static uint64_t allowance(const struct connection_group *group, const struct io_budget *io_budget,
                          bool light)
{
    uint64_t left = io_budget_left(io_budget);
    uint64_t bytes = light ? 3 * left : left;
    if (group->unauthenticated) {
        bytes = MIN(left, io_budget->limit / (light ? 4 : 8));
    }
    return MAX(bytes, ALWAYS_ALLOWED);
}

bool connection_group_may_work(const struct connection_group *group,
                               const struct io_budget *io_budget, bool light)
{
    return group->held < allowance(group, io_budget, light);
}

bool connection_group_may_read(const struct connection_group *group,
                               const struct io_budget *io_budget, bool light)
{
    return group->held + group->buffered < allowance(group, io_budget, light);
}

bool connection_group_may_open_tls(const struct connection_group *group,
                                   const struct io_budget *io_budget)
{
    return group->tls_bytes < allowance(group, io_budget, group->unauthenticated);
}
