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
    [INGEST_IMPORT] = IMPORT_ALGORITHM,
    [INGEST_UPDATE] = "update",
    [INGEST_COMPACTION] = "compact",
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

/* A dry run does not claim the name, so the name need only be well formed. */
static bool check_name(const struct ingest_inputs *inputs, const char *name, struct error *error)
{
    return inputs->options.dry_run
               ? record_check_name(name, "graph", error)
               : graphs_check_name(inputs->tenant, name, inputs->options.replace, error);
}

bool ingest_check_version(const struct ingest_inputs *inputs, const struct graph_entry *entry,
                          struct error *error)
{
    uint64_t latest = graphs_latest(entry)->record.version;
    return !inputs->options.expects_version || inputs->options.expected_version == latest ||
           error_set(error, ERROR_CONFLICT,
                     "the graph '%s' is at version %" PRIu64 ", not at the expected %" PRIu64
                     ", so nothing was changed",
                     entry->record.name, latest, inputs->options.expected_version);
}

/* Unless the update is next in the queue, it may expect a future version, which earlier updates may
 * still produce. */
static bool check_version_early(const struct ingest_inputs *inputs, const struct graph_entry *entry,
                                bool is_next, struct error *error)
{
    bool ahead = inputs->options.expected_version > graphs_latest(entry)->record.version;
    return (ahead && !is_next) || ingest_check_version(inputs, entry, error);
}

/* With a key, the checks that the name is free and that the version is the expected one are left to
 * check_again. An earlier job with the same key may have changed both. */
static bool choose_graph(struct ingest_inputs *inputs, const char *name, struct error *error)
{
    if (inputs->purpose == INGEST_IMPORT) {
        snprintf(inputs->graph, sizeof inputs->graph, "%s", name);
        return inputs->has_key ? record_check_name(name, "graph", error)
                               : check_name(inputs, name, error);
    }
    const struct graph_entry *entry = graphs_find_own(inputs->tenant, name, error);
    if (entry) {
        memcpy(inputs->graph, entry->record.name, NAME_SIZE);
        inputs->graph_number = entry->record.number;
    }
    return entry && (inputs->has_key || check_version_early(inputs, entry, false, error));
}

static bool check_layout(const struct ingest_inputs *inputs, struct error *error)
{
    return !inputs->options.compact || inputs->options.whole ||
           mpi_world_size(inputs->ingests->model->world) == 1 ||
           error_set(error, ERROR_INVALID,
                     "a graph of the compact layout cannot be spread over ranks; add --whole, "
                     "which keeps it on rank 0");
}

bool ingest_parse_request(struct ingests *ingests, const struct call *call, const cJSON *params,
                          enum ingest_purpose purpose, bool by_path, struct ingest_inputs *inputs,
                          struct error *error)
{
    *inputs = (struct ingest_inputs){
        .ingests = ingests, .tenant = call->caller.tenant, .purpose = purpose, .by_path = by_path};
    ingest_inputs_set_limit(inputs);
    ingest_inputs_set_key(inputs, json_get_string(params, "key", NULL));
    return ingest_options_read(&inputs->options, params, purpose == INGEST_UPDATE, error) &&
           check_layout(inputs, error) &&
           choose_graph(inputs, json_get_string(params, "graph", ""), error) &&
           check_memory(ingests, error) &&
           (inputs->has_key || jobs_check_room(inputs->ingests->jobs, inputs->tenant, error));
}

static void put_files(struct text *out, const struct ingest_inputs *inputs)
{
    size_t parts = inputs->further;
    for (int role = 0; role < INPUT_ROLES; role++) {
        if (inputs->files[role].present) {
            json_put_string(out, input_file_keys[role], inputs->files[role].name);
            parts += role != INPUT_VERTICES;
        }
    }
    if (inputs->further) {
        json_put_count(out, "parts", parts);
    }
    ingest_options_put(out, &inputs->options);
}

static char *describe_options(const struct ingest_inputs *inputs, bool background)
{
    struct text out = {0};
    json_open_object(&out, NULL);
    if (background) {
        json_put_flag(&out, "background", true);
    } else if (inputs->is_inline) {
        /* How its tables are read was the server's choice. */
        struct ingest_options given = inputs->options;
        memset(given.words, 0, sizeof given.words);
        given.header = IMPORT_HEADER_AUTO;
        ingest_options_put(&out, &given);
    } else {
        put_files(&out, inputs);
    }
    json_close_object(&out);
    if (out.failed) {
        text_free(&out);
    }
    return out.data;
}

/* Retains `entry`. If `entry` is NULL, this is an import, and a new entry is added unless it is a
 * dry run. */
static bool enter(struct ingest *ingest, const struct ingest_inputs *inputs,
                  struct graph_entry *entry)
{
    ingest->entry = entry;
    if (entry) {
        graphs_retain(entry);
        ingest->name = entry->record;
        ingest->owner = entry->owner;
        return true;
    }
    ingest->owner = inputs->tenant;
    ingest->name.number = ingest->record.number;
    ingest->name.tenant = inputs->tenant->record.number;
    memcpy(ingest->name.owner, inputs->tenant->record.name, NAME_SIZE);
    memcpy(ingest->name.name, inputs->graph, NAME_SIZE);
    return inputs->options.dry_run ||
           (ingest->entry = graphs_add(inputs->tenant, &ingest->name, ENTRY_IMPORTING));
}

static bool create_job(struct ingest *ingest, const struct ingest_inputs *inputs)
{
    bool import = inputs->purpose == INGEST_IMPORT;
    struct job_record record = {
        .graph_id = ingest->name.number,
        .graph_number = ingest->record.number,
        .version = import ? 1 : graphs_latest(ingest->entry)->record.version,
        .params = describe_options(inputs, ingest->background),
        .timeout = -1,
        .submitted = clock_wall(),
    };
    snprintf(record.algorithm, NAME_SIZE, "%s", algorithms[inputs->purpose]);
    snprintf(record.graph, TITLE_SIZE, "%s",
             import ? inputs->graph : graphs_title(ingest->entry, inputs->tenant).text);
    bool ok = record.params != NULL;
    if (ok && inputs->has_key && !inputs->options.dry_run) {
        ok = (record.key = memory_copy_string(inputs->key)) &&
             ingest_inputs_fingerprint(inputs, &record.fingerprint, &(struct error){0});
    }
    ingest->job = ok ? job_create(inputs->ingests->jobs, inputs->tenant, &record, NULL) : NULL;
    if (!ingest->job) {
        record_free(&record);
    }
    return ingest->job != NULL;
}

/* The caller admits the job. */
static struct job *start(struct ingest_inputs *inputs, struct graph_entry *entry, bool background,
                         struct error *error)
{
    struct ingests *ingests = inputs->ingests;
    struct ingest *ingest = memory_zeroed(1, sizeof *ingest);
    if (!ingest) {
        error_memory(error);
        return NULL;
    }
    ingest->ingests = ingests;
    ingest->background = background;
    ingest->record.number = ++ingests->model->graphs.last_number;
    if (!enter(ingest, inputs, entry) || !create_job(ingest, inputs)) {
        if (ingest->entry) {
            graphs_release(ingest->entry);
        }
        memory_free(ingest);
        error_memory(error);
        return NULL;
    }
    ingest->record.graph = ingest->name.number;
    ingest->record.tenant = ingest->name.tenant;
    ingest_inputs_move(&ingest->inputs, inputs);
    ingest_drive(ingest);
    return ingest->job;
}

/* Checks the request against the graphs as they are now, since they may have changed after
 * ingest_parse_request. */
static bool check_again(const struct ingest_inputs *inputs, struct graph_entry **entry,
                        struct error *error)
{
    *entry = NULL;
    if (inputs->purpose != INGEST_COMPACTION &&
        !metadata_budget_check_room(inputs->tenant, error)) {
        return false;
    }
    if (inputs->purpose == INGEST_IMPORT) {
        return check_name(inputs, inputs->graph, error);
    }
    if (!(*entry = graphs_find_own(inputs->tenant, inputs->graph, error))) {
        return false;
    }
    if ((*entry)->record.number != inputs->graph_number) {
        return error_set(
            error, ERROR_CONFLICT,
            "the graph '%s' was replaced meanwhile; send the update again if it is meant "
            "for the new one",
            inputs->graph);
    }
    return check_version_early(inputs, *entry, list_empty(&(*entry)->ingest_queue), error);
}

bool ingest_start(struct call *call, struct ingest_inputs *inputs, struct error *error)
{
    struct graph_entry *entry;
    struct job *job = check_again(inputs, &entry, error) &&
                              jobs_check_room(inputs->ingests->jobs, inputs->tenant, error)
                          ? start(inputs, entry, false, error)
                          : NULL;
    if (!job) {
        return false;
    }
    /* This frees the call's state, which holds `inputs` and `error`. */
    bool awaited = job_await(job, call, JOB_ON_DISK, -1);
    job_admit(job);
    /* job_await has already failed the call, so the job must change nothing. */
    if (!awaited) {
        struct error shortage;
        error_memory(&shortage);
        job_release_key(job);
        job_stop(job, JOB_FAILED, &shortage);
    }
    return true;
}

bool ingest_start_background(struct ingests *ingests, struct graph_entry *entry,
                             struct error *error)
{
    struct ingest_inputs inputs = {
        .ingests = ingests, .tenant = ingests->model->tenants.admin, .purpose = INGEST_COMPACTION};
    struct job *job =
        check_memory(ingests, error) && jobs_check_room(ingests->jobs, inputs.tenant, error)
            ? start(&inputs, entry, true, error)
            : NULL;
    if (job) {
        job_admit(job);
    }
    return job != NULL;
}
