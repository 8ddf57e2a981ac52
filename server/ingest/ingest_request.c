/* Checks a request for an import, an update or a compaction, and makes its job. */
#include "server/ingest/ingest_private.h"

#include <inttypes.h>
#include <string.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/size.h"
#include "server/jobs/job_wait.h"
#include "server/model/metadata_budget.h"

static const char *const algorithms[] = {
    [FEED_IMPORT] = IMPORT_ALGORITHM,
    [FEED_UPDATE] = "update",
    [FEED_COMPACTION] = "compact",
};

bool ingest_owns(const struct job_record *record)
{
    bool found = false;
    for (size_t i = 0; i < COUNT_OF(algorithms); i++) {
        found |= strcmp(record->algorithm, algorithms[i]) == 0;
    }
    return found;
}

static bool check_memory(const struct ingests *ingests, struct error *error)
{
    return ingests->runtime->budget.limit >= IMPORT_MIN_MEMORY ||
           error_set(error, ERROR_QUOTA,
                     "an import needs %s, but the limit is %s; raise --memory or lower --buffer",
                     size_format(IMPORT_MIN_MEMORY).text,
                     size_format(ingests->runtime->budget.limit).text);
}

/* A dry run takes no name, so any will do that could be one. */
static bool check_name(const struct feed *feed, const char *name, struct error *error)
{
    return feed->hints.dry_run ? record_check_name(name, "graph", error)
                               : graphs_check_name(feed->tenant, name, feed->hints.replace, error);
}

bool ingest_check_version(const struct feed *feed, const struct graph_entry *entry,
                          struct error *error)
{
    uint64_t latest = graphs_latest(entry)->record.version;
    return !feed->hints.expects_version || feed->hints.expected_version == latest ||
           error_set(error, ERROR_CONFLICT,
                     "the graph '%s' is at version %" PRIu64 ", not at the expected %" PRIu64
                     ", so nothing was changed",
                     entry->record.name, latest, feed->hints.expected_version);
}

/* Updates that were sent before it may still bring the graph to a later version that it expects. */
static bool check_version_early(const struct feed *feed, const struct graph_entry *entry,
                                bool is_next, struct error *error)
{
    bool ahead = feed->hints.expected_version > graphs_latest(entry)->record.version;
    return (ahead && !is_next) || ingest_check_version(feed, entry, error);
}

/* What an earlier try with the same key may have changed is checked only when that is ruled out. */
static bool choose_graph(struct feed *feed, const char *name, struct error *error)
{
    if (feed->purpose == FEED_IMPORT) {
        snprintf(feed->graph, sizeof feed->graph, "%s", name);
        return feed->has_key ? record_check_name(name, "graph", error)
                             : check_name(feed, name, error);
    }
    const struct graph_entry *entry = graphs_find_own(feed->tenant, name, error);
    if (entry) {
        memcpy(feed->graph, entry->record.name, NAME_SIZE);
        feed->graph_number = entry->record.number;
    }
    return entry && (feed->has_key || check_version_early(feed, entry, false, error));
}

static bool check_layout(const struct feed *feed, struct error *error)
{
    return !feed->hints.compact || feed->hints.whole ||
           crew_size(feed->ingests->model->crew) == 1 ||
           error_set(error, ERROR_INVALID,
                     "a graph of the compact layout cannot be spread over ranks; add --whole, "
                     "which keeps it on rank 0");
}

bool ingest_describe(struct ingests *ingests, const struct call *call, const cJSON *params,
                     enum feed_purpose purpose, bool by_path, struct feed *feed,
                     struct error *error)
{
    *feed = (struct feed){
        .ingests = ingests, .tenant = call->caller.tenant, .purpose = purpose, .by_path = by_path};
    feed_set_limit(feed);
    feed_set_key(feed, json_get_string(params, "key", NULL));
    return hints_read(&feed->hints, params, purpose == FEED_UPDATE, error) &&
           check_layout(feed, error) &&
           choose_graph(feed, json_get_string(params, "graph", ""), error) &&
           check_memory(ingests, error) &&
           (feed->has_key || jobs_check_room(feed->ingests->jobs, feed->tenant, error));
}

static void put_files(struct text *out, const struct feed *feed)
{
    size_t parts = feed->further;
    for (int role = 0; role < FEED_ROLES; role++) {
        if (feed->files[role].present) {
            json_put_string(out, feed_file_keys[role], feed->files[role].name);
            parts += role != FEED_VERTICES;
        }
    }
    if (feed->further) {
        json_put_count(out, "parts", parts);
    }
    hints_put(out, &feed->hints);
}

static char *describe_options(const struct feed *feed, bool upkeep)
{
    struct text out = {0};
    json_open_object(&out, NULL);
    if (upkeep) {
        json_put_flag(&out, "background", true);
    } else if (feed->is_inline) {
        /* How its tables are read was the server's choice. */
        struct hints given = feed->hints;
        memset(given.words, 0, sizeof given.words);
        given.header = IMPORT_HEADER_AUTO;
        hints_put(&out, &given);
    } else {
        put_files(&out, feed);
    }
    json_close_object(&out);
    if (out.failed) {
        text_free(&out);
    }
    return out.data;
}

/* Takes a use of `entry`, or if that is NULL, a new one for an import. */
static bool enter(struct ingest *ingest, const struct feed *feed, struct graph_entry *entry)
{
    ingest->entry = entry;
    if (entry) {
        graphs_use(entry);
        ingest->name = entry->record;
        ingest->owner = entry->owner;
        return true;
    }
    ingest->owner = feed->tenant;
    ingest->name.number = ingest->record.number;
    ingest->name.tenant = feed->tenant->record.number;
    memcpy(ingest->name.owner, feed->tenant->record.name, NAME_SIZE);
    memcpy(ingest->name.name, feed->graph, NAME_SIZE);
    return feed->hints.dry_run ||
           (ingest->entry = graphs_add(feed->tenant, &ingest->name, ENTRY_IMPORTING));
}

static bool create_job(struct ingest *ingest, const struct feed *feed)
{
    bool import = feed->purpose == FEED_IMPORT;
    struct job_record record = {
        .graph_id = ingest->name.number,
        .graph_number = ingest->record.number,
        .version = import ? 1 : graphs_latest(ingest->entry)->record.version,
        .params = describe_options(feed, ingest->upkeep),
        .timeout = -1,
        .submitted = clock_wall(),
    };
    snprintf(record.algorithm, NAME_SIZE, "%s", algorithms[feed->purpose]);
    snprintf(record.graph, TITLE_SIZE, "%s",
             import ? feed->graph : graphs_title(ingest->entry, feed->tenant).text);
    bool ok = record.params != NULL;
    if (ok && feed->has_key && !feed->hints.dry_run) {
        ok = (record.key = memory_copy_string(feed->key)) &&
             feed_fingerprint(feed, &record.fingerprint, &(struct error){0});
    }
    ingest->job = ok ? job_create(feed->ingests->jobs, feed->tenant, &record, NULL) : NULL;
    if (!ingest->job) {
        record_free(&record);
    }
    return ingest->job != NULL;
}

/* The caller admits the job. */
static struct job *start(struct feed *feed, struct graph_entry *entry, bool upkeep,
                         struct error *error)
{
    struct ingests *ingests = feed->ingests;
    struct ingest *ingest = memory_zeroed(1, sizeof *ingest);
    if (!ingest) {
        error_memory(error);
        return NULL;
    }
    ingest->ingests = ingests;
    ingest->upkeep = upkeep;
    ingest->record.number = ++ingests->model->graphs.last_number;
    if (!enter(ingest, feed, entry) || !create_job(ingest, feed)) {
        if (ingest->entry) {
            graphs_leave(ingest->entry);
        }
        memory_free(ingest);
        error_memory(error);
        return NULL;
    }
    ingest->record.graph = ingest->name.number;
    ingest->record.tenant = ingest->name.tenant;
    feed_move(&ingest->feed, feed);
    ingest_drive(ingest);
    return ingest->job;
}

/* Time has passed since the feed was described. */
static bool check_again(const struct feed *feed, struct graph_entry **entry, struct error *error)
{
    *entry = NULL;
    if (feed->purpose != FEED_COMPACTION && !inventory_check_room(feed->tenant, error)) {
        return false;
    }
    if (feed->purpose == FEED_IMPORT) {
        return check_name(feed, feed->graph, error);
    }
    if (!(*entry = graphs_find_own(feed->tenant, feed->graph, error))) {
        return false;
    }
    if ((*entry)->record.number != feed->graph_number) {
        return error_set(
            error, ERROR_CONFLICT,
            "the graph '%s' was replaced meanwhile; send the update again if it is meant "
            "for the new one",
            feed->graph);
    }
    return check_version_early(feed, *entry, list_empty(&(*entry)->line), error);
}

bool ingest_start(struct call *call, struct feed *feed, struct error *error)
{
    struct graph_entry *entry;
    struct job *job = check_again(feed, &entry, error) &&
                              jobs_check_room(feed->ingests->jobs, feed->tenant, error)
                          ? start(feed, entry, false, error)
                          : NULL;
    if (!job) {
        return false;
    }
    bool awaited = job_await(job, call, JOB_ON_DISK, -1);
    job_admit(job);
    /* Its sender has been told of a failure, so it must change nothing. */
    if (!awaited) {
        error_memory(error);
        job_release_key(job);
        job_stop(job, JOB_FAILED, error);
    }
    return true;
}

bool ingest_start_upkeep(struct ingests *ingests, struct graph_entry *entry, struct error *error)
{
    struct feed feed = {
        .ingests = ingests, .tenant = ingests->model->tenants.admin, .purpose = FEED_COMPACTION};
    struct job *job =
        check_memory(ingests, error) && jobs_check_room(ingests->jobs, feed.tenant, error)
            ? start(&feed, entry, true, error)
            : NULL;
    if (job) {
        job_admit(job);
    }
    return job != NULL;
}
