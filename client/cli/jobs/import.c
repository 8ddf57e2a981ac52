#include "client/cli/jobs/import.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>

#include "base/size.h"
#include "base/util.h"
#include "client/cli/args/usage_errors.h"
#include "client/cli/jobs/wait.h"
#include "client/cli/term/display.h"
#include "client/cli/term/progress.h"
#include "protocol/json.h"
#include "protocol/parts.h"

static void show_upload(void *context, uint64_t sent, uint64_t total)
{
    progress_show(context, total ? (double)sent / (double)total : -1, "import: sent %s",
                  size_format(sent).text);
}

static cJSON *gather_options(const struct session *session)
{
    static const struct {
        enum option option;
        const char *key;
    } keys[] = {
        {OPTION_DIRECTED, "directed"},
        {OPTION_INPUT_FORMAT, "format"},
        {OPTION_SOURCE_COLUMN, "source_column"},
        {OPTION_TARGET_COLUMN, "target_column"},
        {OPTION_WEIGHT_COLUMN, "weight_column"},
        {OPTION_HEADER, "header"},
        {OPTION_DELIMITER, "delimiter"},
        {OPTION_ENCODING, "encoding"},
        {OPTION_MEMBER, "member"},
        {OPTION_DUPLICATES, "duplicates"},
        {OPTION_LAYOUT, "layout"},
        {OPTION_WHOLE, "whole"},
        {OPTION_DRY_RUN, "dry_run"},
        {OPTION_REPLACE, "replace"},
        {OPTION_UPLOAD_KEY, "key"},
        {OPTION_ADDED_DUPLICATES, "duplicates"},
        {OPTION_EXPECT_VERSION, "expect_version"},
    };
    cJSON *params = cJSON_CreateObject();
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        session_pass_option(session, keys[i].option, params, keys[i].key);
    }
    if (session_option(session, OPTION_UNDIRECTED)) {
        cJSON_AddFalseToObject(params, "directed");
    }
    if (session_option(session, OPTION_NO_HEADER)) {
        cJSON_AddFalseToObject(params, "header");
    }
    return params;
}

static cJSON *import_in_place(struct session *session, const char *graph, const cJSON *file,
                              int count)
{
    cJSON *params = gather_options(session);
    cJSON_AddStringToObject(params, "graph", graph);
    cJSON *paths = cJSON_AddArrayToObject(params, "path");
    for (int i = 0; i < count; i++, file = file->next) {
        cJSON_AddItemToArray(paths, cJSON_CreateString(file->valuestring));
    }
    session_pass_option(session, OPTION_VERTICES, params, "vertices_path");
    return session_call(session, "graph.import_path", params);
}

static bool is_stdin(const char *path)
{
    return path && strcmp(path, "-") == 0;
}

static int find_file(void *context, const char *path, struct error *error)
{
    (void)context;
    int fd = is_stdin(path) ? fcntl(0, F_DUPFD_CLOEXEC, 0) : open(path, O_PATH | O_CLOEXEC);
    if (fd < 0) {
        error_record(error, errno == ENOENT ? ERROR_NOT_FOUND : ERROR_IO, errno, "cannot open %s",
                     path);
    }
    return fd;
}

/* A run of consecutive strings in a JSON array. */
struct files {
    const cJSON *first;
    int count;
};

static int count_stdin(struct files files)
{
    int uses = 0;
    for (const cJSON *file = files.first; files.count-- > 0; file = file->next) {
        uses += is_stdin(file->valuestring);
    }
    return uses;
}

static bool gather_parts(struct session *session, struct files files, struct parts *parts)
{
    struct text named = {0};
    const cJSON *file = files.first;
    for (int i = 0; i < files.count; i++, file = file->next) {
        if (!usage_errors_check_file(file->valuestring, &session->error)) {
            text_free(&named);
            return false;
        }
        text_append(&named, file->valuestring, strlen(file->valuestring) + 1);
    }
    display_require_memory(!named.failed);
    bool ok =
        files.count == 0 || parts_gather(parts, named.data, (size_t)files.count, &session->error);
    for (size_t i = 0; ok && i < parts->notes.count; i++) {
        display_line(stderr, "note: %s", parts->notes.lines[i]);
    }
    text_free(&named);
    return ok;
}

/* The caller has set the graph and the options in `upload`. */
static cJSON *upload_parts(struct session *session, struct client_upload upload,
                           const struct parts *parts, const struct parts *removals,
                           const struct parts *removed_vertices)
{
    struct progress progress = progress_begin();
    upload.file = parts->paths.data;
    upload.extra_files = MAX(parts->count, 1) - 1;
    upload.removals_file = removals->paths.data;
    upload.extra_removals = MAX(removals->count, 1) - 1;
    upload.removed_vertices_file = removed_vertices->paths.data;
    upload.extra_removed_vertices = MAX(removed_vertices->count, 1) - 1;
    upload.vertices_file =
        *parts->vertices ? parts->vertices : session_option(session, OPTION_VERTICES);
    upload.progress = show_upload;
    upload.context = &progress;
    if (parts->has_direction) {
        upload.direction = parts->directed ? CLIENT_DIRECTED : CLIENT_UNDIRECTED;
    }
    cJSON *begun = client_upload(session->client, &upload, &session->error);
    progress_end(&progress);
    return begun;
}

static struct files all_of(const cJSON *array)
{
    return (struct files){array->child, cJSON_GetArraySize(array)};
}

static cJSON *upload_files(struct session *session, const char *graph, bool update,
                           struct files edges)
{
    struct files removals = all_of(session->arguments.removals);
    struct files removed_vertices = all_of(session->arguments.removed_vertices);
    if (is_stdin(session_option(session, OPTION_VERTICES)) + count_stdin(edges) +
            count_stdin(removals) + count_stdin(removed_vertices) >
        1) {
        session_usage(session, "stdin can carry one file of edges or the vertices, not both");
        return NULL;
    }
    cJSON *options = gather_options(session);
    struct parts parts = {
        .find = find_file,
        .most = SIZE_MAX,
        .wants_vertices = !session_option(session, OPTION_VERTICES),
        .wants_direction = !json_get(options, "directed"),
    };
    struct parts removal_parts = {.find = find_file, .most = SIZE_MAX};
    struct parts removed_vertex_parts = removal_parts;
    struct client_upload upload = {.graph = graph, .update = update, .options = options};
    cJSON *begun =
        gather_parts(session, edges, &parts) && gather_parts(session, removals, &removal_parts) &&
                gather_parts(session, removed_vertices, &removed_vertex_parts)
            ? upload_parts(session, upload, &parts, &removal_parts, &removed_vertex_parts)
            : NULL;
    text_free(&parts.paths);
    text_free(&removal_parts.paths);
    text_free(&removed_vertex_parts.paths);
    cJSON_Delete(options);
    return begun;
}

cJSON *import_files(struct session *session, const char *graph, int first, int count)
{
    const cJSON *file = cJSON_GetArrayItem(session->arguments.operands, first);
    return wait_until_done(session,
                           session_option(session, OPTION_SERVER_PATH)
                               ? import_in_place(session, graph, file, count)
                               : upload_files(session, graph, false, (struct files){file, count}));
}

static void pass_paths(cJSON *params, const char *key, const cJSON *paths)
{
    if (paths->child) {
        cJSON_AddItemToObject(params, key, cJSON_Duplicate(paths, true));
    }
}

static cJSON *update_in_place(struct session *session, const char *graph)
{
    const struct arguments *arguments = &session->arguments;
    cJSON *params = gather_options(session);
    cJSON_AddStringToObject(params, "graph", graph);
    pass_paths(params, "add", arguments->additions);
    pass_paths(params, "remove", arguments->removals);
    pass_paths(params, "remove_vertices", arguments->removed_vertices);
    session_pass_option(session, OPTION_VERTICES, params, "vertices_path");
    return session_call(session, "graph.update_path", params);
}

cJSON *import_changes(struct session *session, const char *graph)
{
    const struct arguments *arguments = &session->arguments;
    return wait_until_done(session,
                           session_option(session, OPTION_SERVER_PATH)
                               ? update_in_place(session, graph)
                               : upload_files(session, graph, true, all_of(arguments->additions)));
}
