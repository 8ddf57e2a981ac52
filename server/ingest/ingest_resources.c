/* Decides when an import, an update or a compaction gets threads and memory, and how much of each.
 *
 * A small update is first tried in a separate pool (POOL_UPDATE), under limits that keep it short,
 * so it never waits for imports. If it exceeds one of those limits, it starts again as an ordinary
 * ingest. */
#include "server/ingest/ingest_private.h"

#include "storage/format/overlay.h"

/* A batch with fewer bytes than the graph's edge count divided by this is unlikely to cause a
 * rewrite of the graph. */
#define SMALL_BATCH_PART 64
/* To estimate memory, each rewritten edge counts as this many bytes of input. */
#define REWRITTEN_EDGE_BYTES 8

/* The limits of a small update. */
#define SMALL_FILES (256 * KIB)
#define SMALL_TEXT (4 * MIB) /* the size of those files once decompressed */
#define SMALL_REWRITE 200000 /* edges */

static unsigned count_large(const struct ingests *ingests)
{
    return ingests->running - ingests->small_updates;
}

/* A tenant may use half of the threads that other tenants leave free, or only one thread if it has
 * a memory quota. */
bool ingest_choose_thread(struct ingest *ingest)
{
    const struct tenant *tenant = ingest->job->tenant;
    const struct ingests *ingests = ingest->ingests;
    if (tenant->record.memory && tenant->imports) {
        return false;
    }
    ingest->small = ingest->inputs.purpose == INGEST_UPDATE && !ingest->proved_large &&
                    ingest_inputs_bytes(&ingest->inputs) <= SMALL_FILES && !tenant->small_updates &&
                    ingests->small_updates < UPDATE_THREADS;
    return ingest->small || tenant_within_share(tenant, tenant->imports - tenant->small_updates,
                                                count_large(ingests), IMPORT_THREADS);
}

/* Whether no other job is queued or running, and the administrator is the only tenant. */
static bool is_alone(const struct ingests *ingests)
{
    struct engine_stats stats;
    engine_stats(ingests->runtime->engine, &stats);
    return stats.jobs_running + stats.jobs_queued + ingests->running == 0 &&
           ingests->model->tenants.all.next == ingests->model->tenants.all.previous;
}

/* Returns the input size of an import that would need as much memory as this ingest. */
static uint64_t weigh_input(const struct ingest *ingest)
{
    uint64_t bytes = ingest_inputs_bytes(&ingest->inputs);
    if (!ingest->source || ingest->small) {
        return bytes;
    }
    uint64_t edges = ingest->source->record.edges;
    bool amends = ingest->inputs.purpose == INGEST_UPDATE && !ingest->entry->compaction_due &&
                  !ingest->proved_large && !ingest->inputs.files[INPUT_REMOVED_VERTICES].present &&
                  bytes < edges / SMALL_BATCH_PART;
    return amends ? bytes : bytes + edges * REWRITTEN_EDGE_BYTES;
}

/* A first try asks for what its input's size suggests, and leaves half the budget to others unless
 * is_alone holds. It accepts less if that much is not free. A small input may still hold many
 * vertices, so an ingest that runs out of memory tries again with all that can be spared. An eighth
 * of the budget is always left for small jobs, and imports that run side by side also leave enough
 * for a small update. */
bool ingest_reserve_memory(struct ingest *ingest)
{
    struct ingests *ingests = ingest->ingests;
    struct budget *budget = &ingests->runtime->budget;
    uint64_t quota = ingest->job->tenant->record.memory;
    uint64_t spare = budget->limit - MAX(budget->lasting, budget->limit / 8);
    uint64_t most = ingest->ceiling = MAX(MIN(spare, quota ? quota : spare), IMPORT_MIN_MEMORY);
    uint64_t least = MIN(2 * ingest->failed_memory, most);
    if (!ingest->failed_memory) {
        /* An update sorts the earlier changes again, with its own. */
        uint64_t earlier =
            ingest->source ? 2 * ingest->source->record.changes * OVERLAY_CHANGE_BYTES : 0;
        bool greedy = is_alone(ingests) && !ingest->background;
        uint64_t share = greedy ? most : MIN(most, budget->limit / 2);
        most = MIN(import_useful_memory(weigh_input(ingest)) + earlier, share);
        most = MAX(most, IMPORT_MIN_MEMORY);
        least = MIN(MAX(most / 8, IMPORT_MIN_MEMORY) + earlier, most);
    }
    uint64_t left =
        !ingest->small && count_large(ingests) ? IMPORT_MIN_MEMORY + budget->limit / 8 : 0;
    uint64_t available = budget_available(budget);
    available -= MIN(left, available);
    ingest->importer.memory = CLAMP(available, least, most);
    return available >= least && budget_reserve(budget, ingest->importer.memory);
}

static void set_limits(struct ingest *ingest)
{
    const struct settings *settings = ingest->ingests->runtime->settings;
    const struct tenant *owner = ingest->owner;
    struct import_options *options = &ingest->importer;
    /* Further imports get fewer threads, so that together they do not crowd out the jobs. */
    options->threads = MAX(settings->engine.threads / (ingest->ingests->running + 1), 1);
    options->max_bytes = settings->max_decompressed;
    options->max_expansion = settings->max_expansion;
    /* The upload is deleted once the graph is written, so the graph may use the upload's part of
     * the disk quota. */
    uint64_t quota = owner->record.disk;
    uint64_t others = owner->disk - MIN(ingest->inputs.billed, owner->disk);
    options->max_stored = quota ? quota - MIN(others, quota - 1) : 0;
    options->scratch = ingest->job->tenant->scratch;
    ingest->may_rewrite = !ingest->small || ingest->source->record.edges <= SMALL_REWRITE;
    if (ingest->small) {
        options->max_bytes = options->max_bytes ? MIN(options->max_bytes, SMALL_TEXT) : SMALL_TEXT;
    }
}

static void count(struct ingest *ingest, int sign)
{
    struct tenant *tenant = ingest->job->tenant;
    ingest->ingests->running += sign;
    ingest->ingests->small_updates += ingest->small ? sign : 0;
    tenant->imports += sign;
    tenant->small_updates += ingest->small ? sign : 0;
}

struct pool *ingest_take_thread(struct ingest *ingest)
{
    set_limits(ingest);
    count(ingest, 1);
    return &ingest->ingests->runtime->pools[ingest->small ? POOL_UPDATE : POOL_IMPORT];
}

void ingest_return_thread(struct ingest *ingest)
{
    count(ingest, -1);
}
