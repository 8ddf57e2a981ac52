#include "server/api/methods.h"

#include <string.h>

#include "server/api/activity.h"
#include "server/api/graph_export.h"
#include "server/api/graph_methods.h"
#include "server/api/graph_rename.h"
#include "server/api/import_path.h"
#include "server/api/job_list.h"
#include "server/api/job_methods.h"
#include "server/api/job_result.h"
#include "server/api/job_submit.h"
#include "server/api/orphan_methods.h"
#include "server/api/status.h"
#include "server/api/tenant_methods.h"
#include "server/api/update_inline.h"
#include "server/api/upload.h"
#include "server/ingest/ingest_inputs.h"
#include "server/ingest/ingest_options.h"

#define YEARS (100 * 365 * 86400.0)
#define COUNT(least) .min = (least), .max = JSON_MAX_INTEGER
#define GRAPH "graph", FIELD_STRING, .help = "The graph's name.", .required = true
#define VERSION "version", FIELD_INTEGER, .help = "Of the graph; by default its latest.", COUNT(0)
#define DRY_RUN "dry_run", FIELD_FLAG, .help = "Read all of it and report, but store nothing."
#define JOB "job", FIELD_STRING, .help = "The job's id.", .required = true
#define UPLOAD "upload", FIELD_STRING, .help = "What graph.import_begin returned.", .required = true
#define TENANT "tenant", FIELD_STRING, .help = "The tenant's name.", .required = true
#define SELF "tenant", FIELD_STRING, .help = "By default the caller; another is for administrators."
#define KEY                                                                                        \
    "key", FIELD_STRING, .help = "Sent again, it returns the same job.", .max = (KEY_SIZE - 1)
#define OPTION_TEXT .max = (INGEST_OPTION_SIZE - 1)
#define JOB_RECORD "The job's record."
#define TENANT_RECORD "The tenant's record."

/* clang-format off */
#define TENANT_SETTINGS \
    {"user", FIELD_STRING, .help = "A Unix user's name or number; empty for none.", \
     .max = NAME_SIZE - 1}, \
    {"memory", FIELD_INTEGER, .help = "Bytes for running jobs; 0 for no limit.", COUNT(0)}, \
    {"disk", FIELD_INTEGER, .help = "Bytes stored; 0 for no limit.", COUNT(0)}, \
    {"scratch", FIELD_INTEGER, .help = "Bytes of scratch files; 0 for no limit.", COUNT(0)}, \
    {"jobs", FIELD_INTEGER, .help = "Jobs running at once; 0 for no limit.", .max = 1e9}, \
    {"queued", FIELD_INTEGER, .help = "Jobs waiting; 0 for no limit.", .max = 1e9}, \
    {"weight", FIELD_REAL, .help = "Its share of the cores and the disk; 1 by default.", \
     .min = 0.001, .max = 1000}

#define READING_OPTIONS \
    {"directed", FIELD_FLAG, .help = "True unless the format says otherwise."}, \
    {"format", FIELD_STRING, .help = "By default, told by content.", OPTION_TEXT}, \
    {"source_column", FIELD_COLUMN, .help = "Of a table: a name, or a number from 1.", OPTION_TEXT}, \
    {"target_column", FIELD_COLUMN, .help = "Likewise.", OPTION_TEXT}, \
    {"weight_column", FIELD_COLUMN, .help = "Likewise, or `none`.", OPTION_TEXT}, \
    {"header", FIELD_FLAG, .help = "Whether a table's first row names its columns."}, \
    {"delimiter", FIELD_STRING, .help = "What separates a table's columns.", OPTION_TEXT}, \
    {"encoding", FIELD_STRING, .help = "Of the text; by default, told by content.", OPTION_TEXT}, \
    {"member", FIELD_STRING, .help = "Which file of an archive holds the graph.", OPTION_TEXT}, \
    {DRY_RUN}

#define IMPORT_OPTIONS \
    READING_OPTIONS, \
    {"duplicates", FIELD_STRING, .help = "The weight of a repeated edge; `min` by default.", \
     .choices = ingest_options_duplicates_names}, \
    {"layout", FIELD_STRING, .help = "`compact` stores each edge once; `full` by default.", \
     .choices = record_layout_names}, \
    {"whole", FIELD_FLAG, .help = "Keep it on rank 0, rather than spread it over the ranks."}, \
    {"replace", FIELD_FLAG, .help = "Take the name and the shares of any graph that has it."}, \
    {KEY}

#define UPDATE_OPTIONS \
    {"duplicates", FIELD_STRING, .choices = ingest_options_duplicates_names, \
     .help = "How an added edge combines with the stored one; by default it replaces it."}, \
    {"expect_version", FIELD_INTEGER, .help = "Apply it only to this version.", COUNT(0)}, \
    {KEY}
/* clang-format on */

static method_fn discover;

static const struct method table[] = {
    {"server.info", status_info, "Describes the server.", .result = "Its version and settings."},
    {"server.stats", status_stats, "Counts what the server has done and holds.",
     .result = "Counters of reads, sharing, jobs and memory."},
    {"server.activity", activity_report, "Shows what is going on now.",
     "The `time`, `stats`, `tenants` and unfinished `jobs`, and how many more of each there are.",
     .fields = {{"limit", FIELD_INTEGER, .help = "The most tenants, and jobs; 100 by default.",
                 .max = 1000}}},
    {"algorithm.list", status_algorithms, "Lists the algorithms.",
     .result = "`algorithms`, each with its parameters."},
    {"rpc.discover", discover, "Describes the methods.", .result = "This OpenRPC document."},

    {"graph.list", graph_methods_list, "Lists the graphs.",
     .result = "`graphs`, each as graph.info has it."},
    {"graph.info", graph_methods_info, "Describes a graph.",
     "Its counts, size, weights and a few ids.", .fields = {{GRAPH}, {VERSION}}},
    {"graph.versions", graph_methods_versions, "Lists the versions that a graph keeps.",
     "`versions`, oldest first, how many it may `keep`, and their `total_bytes`.",
     .fields = {{GRAPH}}},
    {"graph.drop", graph_methods_drop,
     "Deletes a graph. Its jobs finish, and results stay readable.", "Its `name`.",
     .fields = {{GRAPH}}},
    {"graph.rename", graph_rename, "Gives a graph another name. It keeps its shares.",
     "The graph's info.",
     .fields = {{GRAPH}, {"name", FIELD_STRING, .help = "The new name.", .required = true}}},
    {"graph.share", graph_methods_share, "Lets another tenant use a graph, as OWNER/GRAPH.",
     "The graph's info.", .fields = {{GRAPH}, {TENANT}}},
    {"graph.unshare", graph_methods_unshare, "Ends that. Jobs already submitted finish.",
     "The graph's info.", .fields = {{GRAPH}, {TENANT}}},
    {"graph.verify", graph_methods_verify, "Starts a job that checks every page of a graph.",
     JOB_RECORD, .fields = {{GRAPH}, {VERSION}}},
    {"graph.export", graph_export_read, "Reads a page of the vertices or edges of one's own graph.",
     "`rows`, the `next` offset or null, the `total`, `directed`, `weights`, the `version` and a "
     "`stamp`.",
     .fields =
         {
             {GRAPH},
             {VERSION},
             {"stamp", FIELD_STRING,
              .help = "That of an earlier page, to go on with the same data.", .max = 32},
             {"part", FIELD_STRING, .help = "Which; by default the edges.",
              .choices = graph_export_part_names},
             {"offset", FIELD_INTEGER, .help = "0, or the `next` of the page before.", COUNT(0)},
             {"limit", FIELD_INTEGER, .help = "The most rows; 10,000 by default.", .min = 1,
              .max = 1e6},
         }},

    {"graph.import_begin", upload_begin, "Begins an upload, which lasts as long as the connection.",
     "The `upload`.",
     .fields =
         {
             {GRAPH},
             IMPORT_OPTIONS,
             {"file", FIELD_STRING, .help = "The file's name, for messages.", .max = PATH_MAX},
             {"vertices_file", FIELD_STRING, .help = "The vertex file's name, likewise.",
              .max = PATH_MAX},
         }},
    {"graph.import_data", upload_data, "Adds the next piece of a file.",
     "The bytes `received` so far, of all files.",
     .fields =
         {
             {UPLOAD},
             {"data", FIELD_STRING, .help = "The piece, in base64."},
             {"bytes", FIELD_INTEGER, .help = "Or: so many raw bytes follow this line.", COUNT(0)},
             {"part", FIELD_STRING, .help = "Which file; by default the edges.",
              .choices = input_role_names},
             {"next_file", FIELD_STRING,
              .help = "The piece begins a further file of edges, of this name.", .max = PATH_MAX},
         },
     .takes_payload = true},
    {"graph.import_commit", upload_commit, "Ends an upload and starts its import or update.",
     JOB_RECORD, .fields = {{UPLOAD}}},
    {"graph.import_abort", upload_abort, "Discards an upload.", "The `upload`.",
     .fields = {{UPLOAD}}},
    {"graph.import_path", import_path_start, "Imports files from the server's import folders.",
     JOB_RECORD,
     .fields =
         {
             {GRAPH},
             {"path", FIELD_STRINGS, .help = "The full path of a file or folder, or of each part.",
              .required = true, .max = PATH_MAX - 1},
             {"vertices_path", FIELD_STRING, .help = "That of a vertex file.", .max = PATH_MAX - 1},
             IMPORT_OPTIONS,
         }},

    {"graph.update", update_inline, "Starts a job that applies a small batch of changes.",
     JOB_RECORD,
     .fields =
         {
             {GRAPH},
             {"add", FIELD_ARRAY,
              .help = "Edges, each [source, target] or [source, target, weight]."},
             {"remove", FIELD_ARRAY, .help = "Edges, likewise. These go before `add`."},
             {"remove_vertices", FIELD_ARRAY, .help = "Ids. These go first, with their edges."},
             UPDATE_OPTIONS,
             {DRY_RUN},
         }},
    {"graph.update_begin", upload_begin_update,
     "Begins the upload of a batch, which goes on as an import's does.", "The `upload`.",
     .fields =
         {
             {GRAPH},
             READING_OPTIONS,
             {"file", FIELD_STRING, .help = "The name of the additions, for messages.",
              .max = PATH_MAX},
             UPDATE_OPTIONS,
             {"remove_vertices_file", FIELD_STRING, .help = "That of the vertices to remove.",
              .max = PATH_MAX},
             {"removals_file", FIELD_STRING, .help = "That of the removals.", .max = PATH_MAX},
             {"vertices_file", FIELD_STRING, .help = "That of the vertex file.", .max = PATH_MAX},
         }},
    {"graph.update_path", import_path_update, "Applies a batch from the server's import folders.",
     JOB_RECORD,
     .fields =
         {
             {GRAPH},
             {"add", FIELD_STRINGS, .help = "The full path of a file or folder, or of each part.",
              .max = PATH_MAX - 1},
             {"remove", FIELD_STRINGS, .help = "Likewise. These edges go before `add`.",
              .max = PATH_MAX - 1},
             {"remove_vertices", FIELD_STRINGS,
              .help = "Likewise. These vertices go first, with their edges.", .max = PATH_MAX - 1},
             UPDATE_OPTIONS,
             {"vertices_path", FIELD_STRING, .help = "That of a vertex file.", .max = PATH_MAX - 1},
             READING_OPTIONS,
         }},
    {"graph.compact", graph_methods_compact,
     "Starts a job that folds the latest version's changes into new partitions.", JOB_RECORD,
     .fields = {{GRAPH}}},

    {"job.submit", job_submit, "Starts an algorithm on a graph.", JOB_RECORD,
     .fields =
         {
             {GRAPH},
             {"algorithm", FIELD_STRING, .help = "One of those in algorithm.list.",
              .required = true},
             {"params", FIELD_OBJECT, .help = "The algorithm's parameters."},
             {KEY},
             {"priority", FIELD_INTEGER, .help = "Higher starts first; 0 by default.", .min = -1e9,
              .max = 1e9},
             {"timeout", FIELD_REAL, .help = "Seconds from now after which the job fails.",
              .max = YEARS},
             {"spill", FIELD_FLAG, .help = "Keep its state on disk if that cannot fit in memory."},
             {"dry_run", FIELD_FLAG,
              .help = "Create no job, but give its `memory` and why it would be `waiting`."},
             {VERSION},
         }},
    {"job.status", job_methods_status, "Describes a job.", JOB_RECORD, .fields = {{JOB}}},
    {"job.wait", job_methods_wait, "Replies when a job ends, or the time is up.", JOB_RECORD,
     .fields =
         {
             {JOB},
             {"timeout", FIELD_REAL, .help = "The most seconds to wait.", .max = YEARS},
         }},
    {"job.follow", job_methods_follow,
     "As job.wait, and sends job.progress notifications until it replies.", JOB_RECORD,
     .fields =
         {
             {JOB},
             {"timeout", FIELD_REAL, .help = "The most seconds to follow it.", .max = YEARS},
             {"interval", FIELD_REAL, .help = "The least seconds between two; 0.25 by default.",
              .min = 0.01, .max = 3600},
         }},
    {"job.cancel", job_methods_cancel, "Ends a job, unless it has ended.", JOB_RECORD,
     .fields = {{JOB}}},
    {"job.delete", job_methods_delete, "Deletes an ended job and its result.", "The `job`.",
     .fields = {{JOB}}},
    {"job.list", job_list, "Lists the newest jobs, oldest first.", "`jobs`: their records.",
     .fields =
         {
             {"graph", FIELD_STRING, .help = "Only those on this graph."},
             {"state", FIELD_STRING, .help = "Only those in this state.",
              .choices = record_state_names},
             {"limit", FIELD_INTEGER, .help = "How many; 1,000 by default.", COUNT(0)},
         }},
    {"job.result", job_result_read, "Reads a page of a finished job's rows, in id order.",
     "`rows`, the `next` offset or null, the `total`, `columns` and the type of `ids`.",
     .fields =
         {
             {JOB},
             {"offset", FIELD_INTEGER, .help = "Rows to skip.", COUNT(0)},
             {"limit", FIELD_INTEGER, .help = "The most rows; 10,000 by default.", .min = 1,
              .max = 1e6},
             {"top", FIELD_INTEGER, .help = "Only so many best rows, best first.", COUNT(0)},
             {"vertices", FIELD_VERTICES, .help = "Only these vertices."},
         }},

    {"orphan.list", orphan_methods_list,
     "Lists the graphs and results that the catalogue has lost.",
     "The first 2,000 `orphans`, and their `total`.", .for_admin = true},
    {"orphan.adopt", orphan_methods_adopt, "Takes orphans back into the catalogue.",
     "Those that were `adopted`, and those that were `left`, each with a `reason`.",
     .fields =
         {
             {"orphan", FIELD_STRING, .help = "Which; by default all."},
             {"name", FIELD_STRING, .help = "For that graph; by default the one that it had."},
             {"tenant", FIELD_STRING, .help = "Its new owner; by default the one that it had."},
         },
     .for_admin = true},
    {"orphan.delete", orphan_methods_delete,
     "Deletes an orphan, with the orphaned results that need it.", "The `orphan`.",
     .fields = {{"orphan", FIELD_STRING, .help = "As orphan.list has it.", .required = true}},
     .for_admin = true},

    {"tenant.add", tenant_methods_add, "Adds a tenant.", "Its record, and its `token`.",
     .fields = {{TENANT}, TENANT_SETTINGS}, .for_admin = true},
    {"tenant.set", tenant_methods_set, "Changes a tenant's user, quotas or weight.", TENANT_RECORD,
     .fields = {{TENANT}, TENANT_SETTINGS}, .for_admin = true},
    {"tenant.list", tenant_methods_list, "Lists the tenants.", "`tenants`: their records.",
     .for_admin = true},
    {"tenant.info", tenant_methods_info, "Describes a tenant, and what it uses.", TENANT_RECORD,
     .fields = {{SELF}}},
    {"tenant.rotate", tenant_methods_rotate, "Replaces a tenant's token.",
     "Its `name` and new `token`.", .fields = {{SELF}}},
    {"tenant.revoke", tenant_methods_revoke, "Leaves a tenant without a token.", TENANT_RECORD,
     .fields = {{SELF}}},
    {"tenant.remove", tenant_methods_remove, "Removes a tenant, with its jobs and results.",
     "Its `name`.",
     .fields =
         {
             {TENANT},
             {"force", FIELD_FLAG, .help = "Also if it has graphs or unfinished jobs."},
         },
     .for_admin = true},
};

static size_t count_fields(const struct method *method)
{
    size_t count = 0;
    while (count < METHOD_MAX_FIELDS && method->fields[count].name) {
        count++;
    }
    return count;
}

const struct method *methods_find(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(table); i++) {
        if (strcmp(name, table[i].name) == 0) {
            return &table[i];
        }
    }
    return NULL;
}

struct suggest_text methods_suggest(const char *name)
{
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < COUNT_OF(table); i++) {
        suggest_offer(&suggestion, table[i].name);
    }
    return suggest_phrase(&suggestion, "");
}

bool methods_check(const struct method *method, const cJSON *params, struct error *error)
{
    return field_check_all(method->fields, count_fields(method), params, method->name, error);
}

static void describe(struct text *out, const struct method *method)
{
    static const struct field token = {"token", FIELD_STRING,
                                       .help = "Says who calls; needed on TCP."};
    static const struct field as = {"as", FIELD_STRING,
                                    .help = "The tenant that an administrator acts as."};
    json_open_object(out, NULL);
    json_put_string(out, "name", method->name);
    json_put_string(out, "summary", method->help);
    json_put_string(out, "paramStructure", "by-name");
    json_open_array(out, "params");
    for (size_t i = 0; i < count_fields(method); i++) {
        field_describe(out, &method->fields[i]);
    }
    field_describe(out, &as);
    field_describe(out, &token);
    json_close_array(out);
    json_open_object(out, "result");
    json_put_string(out, "name", "result");
    json_put_string(out, "description", method->result);
    json_put_raw(out, "schema", "{\"type\":\"object\"}");
    json_close_object(out);
    json_close_object(out);
}

static bool discover(struct call *call, const cJSON *params, struct error *error)
{
    (void)params;
    (void)error;
    struct text *out = &call->reply;
    json_open_object(out, "result");
    json_put_string(out, "openrpc", "1.2.6");
    json_open_object(out, "info");
    json_put_string(out, "title", "GraphShare");
    json_put_string(out, "version", GRAPHSHARE_VERSION);
    json_close_object(out);
    json_open_array(out, "methods");
    for (size_t i = 0; i < COUNT_OF(table); i++) {
        describe(out, &table[i]);
    }
    json_close_array(out);
    json_close_object(out);
    call_finish(call, NULL);
    return true;
}
