#include "server/net/connection_group.h"

#include "base/memory.h"

#define ALWAYS_ALLOWED (64 * KIB) /* so that a tenant can be heard however busy the server is */

static void party_init(struct party *party)
{
    list_init(&party->link);
    list_init(&party->queue);
}

void parties_init(struct parties *parties)
{
    *parties = (struct parties){.strangers.strangers = true};
    party_init(&parties->strangers);
    party_init(&parties->administrators);
    list_init(&parties->tenants);
}

struct party *parties_find(struct parties *parties, uint64_t tenant)
{
    LIST_EACH (link, &parties->tenants) {
        struct party *party = CONTAINER_OF(link, struct party, link);
        if (party->tenant == tenant) {
            return party;
        }
    }
    struct party *party = memory_zeroed(1, sizeof *party);
    if (party) {
        party_init(party);
        party->tenant = tenant;
        list_insert(&parties->tenants, &party->link);
    }
    return party;
}

void party_tidy(struct party *party)
{
    if (party->members == 0 && !list_empty(&party->link)) {
        list_remove(&party->link);
        memory_free(party);
    }
}

/* A party alone can reach half of the traffic memory, and its light connections three quarters.
 * Strangers never have more than an eighth, or a quarter. */
static uint64_t allowance(const struct party *party, const struct traffic *traffic, bool light)
{
    uint64_t left = traffic_left(traffic);
    uint64_t bytes = light ? 3 * left : left;
    if (party->strangers) {
        bytes = MIN(left, traffic->limit / (light ? 4 : 8));
    }
    return MAX(bytes, ALWAYS_ALLOWED);
}

bool party_may_work(const struct party *party, const struct traffic *traffic, bool light)
{
    return party->held < allowance(party, traffic, light);
}

bool party_may_read(const struct party *party, const struct traffic *traffic, bool light)
{
    return party->held + party->buffered < allowance(party, traffic, light);
}

bool party_may_stand(const struct party *party, const struct traffic *traffic)
{
    return party->standing < allowance(party, traffic, party->strangers);
}
