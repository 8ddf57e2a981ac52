#include "server/model/metadata_budget.h"

#include <string.h>

#include "base/size.h"
#include "server/model/model.h"
#include "storage/graph/store.h"
#include "storage/import/import.h"

#define ALLOWANCE (512 * KIB)   /* covered by the program's own part of --memory */
#define BUDGET_PART 4           /* all tenants together get at most 1/4 of the budget */
#define TENANT_FLOOR (32 * KIB) /* so that a new tenant can always have a few graphs */

struct sizes {
    uint64_t own;
    uint64_t all;
};

/* The most that is taken from the budget. It must leave room for an import. */
static uint64_t most_reserved(const struct model *model)
{
    uint64_t budget = model->runtime->budget.limit;
    return MIN(budget / BUDGET_PART, (budget - MIN(budget, IMPORT_MIN_MEMORY)) / 2);
}

/* A version that is kept only for its ids counts for the tenant whose results need them. */
static struct sizes measure(const struct model *model, const struct tenant *tenant)
{
    struct sizes sizes = {0};
    LIST_EACH (link, &model->graphs.all) {
        const struct graph_entry *entry = CONTAINER_OF(link, struct graph_entry, link);
        uint64_t bytes = sizeof *entry;
        LIST_EACH (share, &entry->shares) {
            bytes += sizeof(struct graph_share);
        }
        sizes.own += entry->owner == tenant ? bytes : 0;
        sizes.all += bytes;
    }
    LIST_EACH (link, &model->graphs.versions) {
        const struct version *version = CONTAINER_OF(link, struct version, link);
        const char *info = version->record.info;
        uint64_t bytes = sizeof *version + (info ? strlen(info) : 0);
        sizes.own += version->payer == tenant ? bytes : 0;
        sizes.all += bytes;
    }
    return sizes;
}

bool metadata_budget_check_room(const struct tenant *tenant, struct error *error)
{
    if (tenant_is_admin(tenant)) {
        return true;
    }
    struct sizes sizes = measure(tenant->model, tenant);
    uint64_t limit = ALLOWANCE + most_reserved(tenant->model);
    return sizes.own < TENANT_FLOOR || tenant_within_share(tenant, sizes.own, sizes.all, limit) ||
           error_set(error, ERROR_QUOTA,
                     "you have so many graphs and versions that their descriptions take %s, which "
                     "is your share of the server's memory; drop graphs, delete jobs on old "
                     "versions, or have its --memory raised",
                     size_format(sizes.own).text);
}

void metadata_budget_tick(struct model *model)
{
    uint64_t all = measure(model, NULL).all;
    uint64_t wanted = MIN(all - MIN(all, ALLOWANCE), most_reserved(model));
    uint64_t reserved = model->metadata_bytes;
    if (wanted < reserved) {
        store_unreserve(&model->runtime->budget, reserved - wanted);
    } else if (!store_reserve(&model->runtime->budget, wanted - reserved, &(struct error){0})) {
        return;
    }
    model->metadata_bytes = wanted;
}
