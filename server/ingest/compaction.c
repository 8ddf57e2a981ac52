#include "server/ingest/compaction.h"

#include "base/clock.h"
#include "base/log.h"
#include "server/ingest/ingest.h"

#define OVERLAY_PART 16 /* a version's changes may take 1/16 of the memory budget */
#define QUIET_SECONDS 0.5
#define MAX_DOUBLINGS 16

uint64_t compaction_max_overlay(const struct runtime *runtime)
{
    return runtime->budget.limit / OVERLAY_PART;
}

/* Asks for twice `bytes`, so that the largest update would still fit beside the compacted copy. */
bool compaction_check_room(const struct tenant *owner, uint64_t bytes, struct error *error)
{
    return tenant_check_disk(owner, 2 * bytes, "compacting, with room to spare,", error);
}

static bool is_due(const struct graph_entry *entry)
{
    double quiet = QUIET_SECONDS * (1U << MIN(entry->compaction_failures, MAX_DOUBLINGS));
    if (!entry->compaction_due || entry->state != ENTRY_READY ||
        !list_empty(&entry->ingest_queue) || clock_now() < entry->quiet_since + quiet) {
        return false;
    }
    const struct version *latest = graphs_latest(entry);
    return latest->base &&
           compaction_check_room(entry->owner, latest->base->record.bytes + latest->record.bytes,
                                 &(struct error){0});
}

void compaction_tick(struct ingests *ingests)
{
    const struct job *last = jobs_find(ingests->jobs, 0, ingests->last_background);
    if ((last && !record_ended(&last->record)) || ingests->runtime->draining ||
        ingests->jobs->crash_isolation.active) {
        return;
    }
    struct graph_entry *quietest = NULL;
    LIST_EACH (link, &ingests->model->graphs.all) {
        struct graph_entry *entry = CONTAINER_OF(link, struct graph_entry, link);
        if (is_due(entry) && (!quietest || entry->quiet_since < quietest->quiet_since)) {
            quietest = entry;
        }
    }
    struct error error;
    if (quietest && ingest_start_background(ingests, quietest, &error)) {
        ingests->last_background = ingests->jobs->last_number;
    } else if (quietest) {
        log_debug("the graph %s of %s is not compacted yet: %s", quietest->record.name,
                  quietest->record.owner, error.message);
    }
}

void compaction_stop(struct ingests *ingests)
{
    struct job *last = jobs_find(ingests->jobs, 0, ingests->last_background);
    if (last) {
        job_stop(last, JOB_CANCELLED, NULL);
    }
}
