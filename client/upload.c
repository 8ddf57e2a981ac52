/* Uploads the files of an import or an update. They are sent as raw pieces, with several in flight,
 * so that the socket never idles. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/util.h"
#include "client/client.h"

enum {
    PIECE_SIZE = 512 * KIB,
    PIECES_IN_FLIGHT = 8
};

struct source {
    const char *part;
    const char *name;
    bool is_extra; /* it follows another file of its part */
    int fd;
};

struct transfer {
    struct client *client;
    const struct client_upload *upload;
    const cJSON *id;
    char *piece;
    unsigned in_flight;
    uint64_t sent;
    uint64_t total;
};

static bool is_stdin(const char *path)
{
    return strcmp(path, "-") == 0;
}

static const char *name_of(const char *path)
{
    return is_stdin(path) ? "stdin" : path;
}

/* Adds the file's size to `*total`, or makes that UINT64_MAX if it is not known. */
static bool check_file(const char *path, uint64_t *total, struct error *error)
{
    struct stat status;
    if (is_stdin(path) ? fstat(STDIN_FILENO, &status) != 0
                       : stat(path, &status) != 0 || access(path, R_OK) != 0) {
        return error_system(error, errno, "cannot open %s", name_of(path));
    }
    bool known = S_ISREG(status.st_mode) && *total != UINT64_MAX;
    *total = known ? *total + (uint64_t)status.st_size : UINT64_MAX;
    return !S_ISDIR(status.st_mode) ||
           error_set(error, ERROR_INVALID, "%s is a folder; name a graph file", name_of(path));
}

/* `path` may be NULL. */
static bool check_parts(const char *path, size_t extra_files, uint64_t *total, struct error *error)
{
    bool ok = true;
    for (size_t i = 0; ok && path && i <= extra_files; i++, path += strlen(path) + 1) {
        ok = check_file(path, total, error);
    }
    return ok;
}

/* Checks every file before any is sent, so that a wrong name is reported at once. */
static bool check_all(struct transfer *transfer, struct error *error)
{
    const struct client_upload *upload = transfer->upload;
    uint64_t total = 0;
    bool ok =
        check_parts(upload->vertices_file, 0, &total, error) &&
        check_parts(upload->removals_file, upload->extra_removals, &total, error) &&
        check_parts(upload->removed_vertices_file, upload->extra_removed_vertices, &total, error) &&
        check_parts(upload->file, upload->extra_files, &total, error);
    transfer->total = total == UINT64_MAX ? 0 : total;
    return ok;
}

/* Fills `piece`, unless the file ends. */
static bool source_read(const struct source *source, char *piece, size_t *size, struct error *error)
{
    for (*size = 0; *size < PIECE_SIZE;) {
        ssize_t count = TEMP_FAILURE_RETRY(read(source->fd, piece + *size, PIECE_SIZE - *size));
        if (count < 0) {
            return error_system(error, errno, "cannot read %s", source->name);
        }
        if (count == 0) {
            break;
        }
        *size += (size_t)count;
    }
    return true;
}

static cJSON *upload_params(const struct transfer *transfer)
{
    cJSON *params = cJSON_CreateObject();
    cJSON_AddItemToObject(params, "upload", cJSON_Duplicate(transfer->id, false));
    return params;
}

/* Takes replies until at most `limit` pieces are in flight. */
static bool await_pieces(struct transfer *transfer, unsigned limit, struct error *error)
{
    while (transfer->in_flight > limit) {
        struct client_reply reply;
        transfer->in_flight--;
        if (!client_receive(transfer->client, CLIENT_FOREVER, &reply, error)) {
            return false;
        }
        if (!reply.result) {
            *error = reply.refusal;
            return false;
        }
        cJSON_Delete(reply.result);
    }
    return true;
}

static bool send_source(struct transfer *transfer, const struct source *source, struct error *error)
{
    bool announce = source->is_extra;
    for (size_t size = PIECE_SIZE; size == PIECE_SIZE; announce = false) {
        if (!source_read(source, transfer->piece, &size, error) ||
            !await_pieces(transfer, PIECES_IN_FLIGHT - 1, error)) {
            return false;
        }
        /* An empty piece is sent too, because the server must learn of a vertex file that is
         * empty. */
        cJSON *params = upload_params(transfer);
        cJSON_AddStringToObject(params, "part", source->part);
        if (announce && !cJSON_AddStringToObject(params, "next_file", source->name)) {
            cJSON_Delete(params);
            return error_memory(error);
        }
        if (!client_send_bytes(transfer->client, "graph.import_data", params, transfer->piece, size,
                               error)) {
            return false;
        }
        transfer->in_flight++;
        transfer->sent += size;
        if (transfer->upload->progress) {
            transfer->upload->progress(transfer->upload->context, transfer->sent, transfer->total);
        }
    }
    return true;
}

static bool send_file(struct transfer *transfer, const char *part, const char *path, bool is_extra,
                      struct error *error)
{
    struct source source = {part, name_of(path), is_extra, STDIN_FILENO};
    if (!is_stdin(path) && (source.fd = file_open(path, O_RDONLY, error)) < 0) {
        return false;
    }
    bool ok = send_source(transfer, &source, error);
    if (!is_stdin(path)) {
        close(source.fd);
    }
    return ok;
}

static bool send_parts(struct transfer *transfer, const char *part, const char *path,
                       size_t extra_files, struct error *error)
{
    bool ok = true;
    for (size_t i = 0; ok && path && i <= extra_files; i++, path += strlen(path) + 1) {
        ok = send_file(transfer, part, path, i > 0, error);
    }
    return ok;
}

static bool send_all(struct transfer *transfer, struct error *error)
{
    const struct client_upload *upload = transfer->upload;
    return send_parts(transfer, "vertices", upload->vertices_file, 0, error) &&
           send_parts(transfer, "removals", upload->removals_file, upload->extra_removals, error) &&
           send_parts(transfer, "remove_vertices", upload->removed_vertices_file,
                      upload->extra_removed_vertices, error) &&
           send_parts(transfer, "edges", upload->file, upload->extra_files, error) &&
           await_pieces(transfer, 0, error);
}

/* Aborts the upload, which frees the graph's name, and leaves the connection ready for other
 * calls. */
static void abort_upload(struct transfer *transfer)
{
    struct error ignored;
    while (transfer->in_flight > 0) {
        await_pieces(transfer, 0, &ignored);
    }
    cJSON_Delete(
        client_call(transfer->client, "graph.import_abort", upload_params(transfer), &ignored));
}

static bool name_file(cJSON *params, const char *key, const char *path)
{
    return !path || cJSON_AddStringToObject(params, key, name_of(path));
}

static cJSON *begin(struct client *client, const struct client_upload *upload, struct error *error)
{
    cJSON *params = upload->options ? cJSON_Duplicate(upload->options, true) : cJSON_CreateObject();
    bool ok = cJSON_AddStringToObject(params, "graph", upload->graph) &&
              name_file(params, "file", upload->file) &&
              name_file(params, "vertices_file", upload->vertices_file) &&
              name_file(params, "removals_file", upload->removals_file) &&
              name_file(params, "remove_vertices_file", upload->removed_vertices_file) &&
              (upload->direction == CLIENT_DIRECTION_DEFAULT ||
               cJSON_AddBoolToObject(params, "directed", upload->direction == CLIENT_DIRECTED));
    if (!ok) {
        cJSON_Delete(params);
        error_memory(error);
        return NULL;
    }
    return client_call(client, upload->update ? "graph.update_begin" : "graph.import_begin", params,
                       error);
}

static cJSON *transfer_run(struct transfer *transfer, struct error *error)
{
    cJSON *begun = begin(transfer->client, transfer->upload, error);
    if (!begun) {
        return NULL;
    }
    transfer->id = cJSON_GetObjectItemCaseSensitive(begun, "upload");
    cJSON *record = NULL;
    if (send_all(transfer, error)) {
        record =
            client_call(transfer->client, "graph.import_commit", upload_params(transfer), error);
    } else {
        abort_upload(transfer);
    }
    cJSON_Delete(begun);
    return record;
}

cJSON *client_upload(struct client *client, const struct client_upload *upload, struct error *error)
{
    struct transfer transfer = {
        .client = client, .upload = upload, .piece = memory_alloc(PIECE_SIZE)};
    cJSON *record = NULL;
    if ((transfer.piece || error_memory(error)) && check_all(&transfer, error)) {
        record = transfer_run(&transfer, error);
    }
    memory_free(transfer.piece);
    return record;
}
