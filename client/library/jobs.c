/* Starting jobs of every kind, waiting for them and cancelling them. */
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/util.h"
#include "client/library/handle.h"
#include "protocol/parts.h"

/* A dry run of job.submit has no id. */
static void take_id(struct graphshare_job *job, const cJSON *record)
{
    snprintf(job->id, sizeof job->id, "%s", json_get_string(record, "job", ""));
}

static int find_file(void *context, const char *path, struct error *error)
{
    (void)context;
    int fd = strcmp(path, "-") == 0 ? fcntl(0, F_DUPFD_CLOEXEC, 0) : open(path, O_PATH | O_CLOEXEC);
    if (fd < 0) {
        error_record(error, errno == ENOENT ? ERROR_NOT_FOUND : ERROR_IO, errno, "cannot open %s",
                     path);
    }
    return fd;
}

static bool gather(struct parts *parts, const char *path, struct error *error)
{
    parts->find = find_file;
    parts->most = SIZE_MAX;
    return !path || parts_gather(parts, path, 1, error);
}

/* `upload` has the paths as the caller gave them, and each of them may stand for several files. */
static cJSON *send_files(struct graphshare *handle, struct client_upload upload)
{
    struct parts edges = {.wants_vertices = !upload.vertices_file,
                          .wants_direction = !json_get(upload.options, "directed")};
    struct parts removals = {0};
    cJSON *record = NULL;
    if (gather(&edges, upload.file, &handle->error) &&
        gather(&removals, upload.removals_file, &handle->error)) {
        handle_begin(handle); /* looking for an optional file may have left an error */
        upload.file = edges.paths.data;
        upload.extra_files = MAX(edges.count, 1) - 1;
        upload.removals_file = removals.paths.data;
        upload.extra_removals = MAX(removals.count, 1) - 1;
        upload.vertices_file = *edges.vertices ? edges.vertices : upload.vertices_file;
        if (edges.has_direction) {
            upload.direction = edges.directed ? CLIENT_DIRECTED : CLIENT_UNDIRECTED;
        }
        struct client *client = handle_client(handle);
        record = client ? client_upload(client, &upload, &handle->error) : NULL;
    }
    text_free(&edges.paths);
    text_free(&removals.paths);
    return record;
}

/* The server uses these file names only in its messages. A name that was given as an option, in
 * place of an argument, would leave its file unread. */
static bool check_options(struct graphshare *handle, const cJSON *options)
{
    static const char *const arguments[] = {"graph", "file", "vertices_file", "removals_file"};
    for (size_t i = 0; i < COUNT_OF(arguments); i++) {
        if (json_get(options, arguments[i])) {
            return handle_refuse_option(handle, arguments[i]);
        }
    }
    return !json_get(options, "remove_vertices_file") ||
           error_set(&handle->error, ERROR_INVALID,
                     "to remove vertices, give graph.update their ids through graphshare_call");
}

static enum graphshare_status start_upload(struct graphshare *handle, struct client_upload upload,
                                           const char *options, struct graphshare_job *job)
{
    handle_begin(handle);
    cJSON *parsed = handle_parse(handle, "options", options);
    upload.options = parsed;
    bool ready = parsed && ((upload.graph && (upload.file || upload.removals_file)) ||
                            error_set(&handle->error, ERROR_INVALID, "name a graph and a file"));
    cJSON *record = ready && check_options(handle, parsed) ? send_files(handle, upload) : NULL;
    cJSON_Delete(parsed);
    take_id(job, record);
    return handle_end(handle, record);
}

enum graphshare_status graphshare_import(struct graphshare *handle, const char *graph,
                                         const char *edges, const char *vertices,
                                         const char *options, struct graphshare_job *job)
{
    struct client_upload upload = {.graph = graph, .file = edges, .vertices_file = vertices};
    return start_upload(handle, upload, options, job);
}

enum graphshare_status graphshare_update(struct graphshare *handle, const char *graph,
                                         const char *additions, const char *removals,
                                         const char *options, struct graphshare_job *job)
{
    struct client_upload upload = {
        .graph = graph, .update = true, .file = additions, .removals_file = removals};
    return start_upload(handle, upload, options, job);
}

static bool add_request(struct graphshare *handle, cJSON *requests, const char *graph,
                        const char *algorithm, const char *params, const char *options)
{
    cJSON *request = handle_parse(handle, "options", options);
    cJSON_AddItemToArray(requests, request);
    if (!handle_put(handle, request, "graph", graph) ||
        !handle_put(handle, request, "algorithm", algorithm)) {
        return false;
    }
    if (json_get(request, "params")) {
        return handle_refuse_option(handle, "params");
    }
    cJSON *own = handle_parse(handle, "params", params);
    return own && cJSON_AddItemToObjectCS(request, "params", own);
}

/* Empties `requests`. Returns the id of the first call, or 0. */
static uint64_t send_together(struct client *client, cJSON *requests, struct error *error)
{
    uint64_t first = 0;
    client_hold(client);
    while (requests->child) {
        uint64_t id =
            client_send(client, "job.submit", cJSON_DetachItemFromArray(requests, 0), error);
        first = first ? first : id;
    }
    return client_flush(client, error) ? first : 0;
}

/* Replies come in any order. Returns the last job's record, if it has one. */
static cJSON *receive_ids(struct graphshare *handle, uint64_t first, size_t count,
                          struct graphshare_job *jobs)
{
    cJSON *last = NULL;
    size_t refused = count;
    struct client_reply reply;
    for (size_t left = count;
         left > 0 && client_receive(handle->client, CLIENT_FOREVER, &reply, &handle->error);
         left--) {
        uint64_t index = reply.id - first;
        if (index < count) {
            take_id(&jobs[index], reply.result);
        }
        if (!reply.result && index < refused) {
            refused = index;
            handle->error = reply.refusal;
        }
        if (index == count - 1 && !last) {
            last = reply.result;
        } else {
            cJSON_Delete(reply.result);
        }
    }
    return last;
}

enum graphshare_status graphshare_submit_many(struct graphshare *handle, const char *graph,
                                              size_t count, const char *const *algorithms,
                                              const char *const *params, const char *options,
                                              struct graphshare_job *jobs)
{
    handle_begin(handle);
    cJSON *requests = cJSON_CreateArray();
    bool ready = requests || error_memory(&handle->error);
    for (size_t i = 0; i < count; i++) {
        jobs[i].id[0] = '\0';
        ready = ready && add_request(handle, requests, graph, algorithms[i],
                                     params ? params[i] : NULL, options);
    }
    struct client *client = ready && count > 0 ? handle_client(handle) : NULL;
    uint64_t first = client ? send_together(client, requests, &handle->error) : 0;
    cJSON_Delete(requests);
    return handle_end(handle, first ? receive_ids(handle, first, count, jobs) : NULL);
}

enum graphshare_status graphshare_submit(struct graphshare *handle, const char *graph,
                                         const char *algorithm, const char *params,
                                         const char *options, struct graphshare_job *job)
{
    return graphshare_submit_many(handle, graph, 1, &algorithm, &params, options, job);
}

struct progress_listener {
    graphshare_progress_fn *progress;
    void *context;
};

static void pass_progress(void *context, const cJSON *params)
{
    const struct progress_listener *listener = context;
    const cJSON *progress = json_get(params, "progress");
    listener->progress(listener->context, json_get_string(params, "state", ""),
                       json_get_number(progress, "steps", 0),
                       json_get_number(progress, "fraction", NAN));
}

static cJSON *await_end(struct graphshare *handle, const char *job, double seconds,
                        struct progress_listener *listener)
{
    cJSON *params = handle_parse(handle, "params", NULL);
    bool ready = handle_put(handle, params, "job", job) &&
                 (seconds < 0 || cJSON_AddNumberToObject(params, "timeout", seconds) ||
                  error_memory(&handle->error));
    struct client *client = ready ? handle_client(handle) : NULL;
    if (!client) {
        cJSON_Delete(params);
        return NULL;
    }
    client_listen(client, listener->progress ? pass_progress : NULL, listener);
    cJSON *record =
        client_call(client, listener->progress ? "job.follow" : "job.wait", params, &handle->error);
    client_listen(client, NULL, NULL);
    return record;
}

enum graphshare_status graphshare_follow(struct graphshare *handle, const char *job, double seconds,
                                         graphshare_progress_fn *progress, void *context)
{
    handle_begin(handle);
    cJSON *record = await_end(handle, job, seconds, &(struct progress_listener){progress, context});
    bool stopped = record && !client_job_done(record, &handle->error);
    enum graphshare_status status = handle_end(handle, record);
    if (stopped && strcmp(json_get_string(record, "state", ""), "failed") != 0) {
        return client_job_ended(record) ? GRAPHSHARE_CANCELLED : GRAPHSHARE_TIMEOUT;
    }
    return status;
}

enum graphshare_status graphshare_wait(struct graphshare *handle, const char *job, double seconds)
{
    return graphshare_follow(handle, job, seconds, NULL, NULL);
}

enum graphshare_status graphshare_cancel(struct graphshare *handle, const char *job)
{
    handle_begin(handle);
    cJSON *params = handle_parse(handle, "params", NULL);
    bool ready = handle_put(handle, params, "job", job);
    return handle_end(handle, handle_call(handle, "job.cancel", params, ready));
}
