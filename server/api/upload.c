#include "server/api/upload.h"

#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/memory.h"
#include "protocol/base64.h"
#include "protocol/field.h"
#include "server/api/api.h"
#include "server/ingest/ingest.h"
#include "server/jobs/job_lookup.h"

#define MAX_UPLOADS 32 /* on one connection */
#define MAX_TENANT_UPLOADS 64

struct upload {
    struct server *server;
    struct list link;
    struct caller caller;
    struct ingest_inputs inputs;
    struct error lost; /* loop thread: set once a piece was refused */
    bool has_data;     /* loop thread: set once a piece has arrived */
    struct call *closer;
    struct pool_work closing;
    struct pool_work failing;

    /* Only the file thread uses these members, until `closing` finishes. */
    const struct input_file *open; /* or NULL */
    int fd;
    uint64_t received;
    struct error failure;
    bool failed;
};

/* One call of graph.import_data. Its `work` is queued after its pieces, and writes the reply. */
struct transfer {
    struct pool_work work;
    struct call *call;
    struct upload *upload;
    enum input_role role;
    struct input_file *file;
    uint64_t received;
    struct error error;
};

struct piece {
    struct pool_work work;
    struct transfer *transfer;
    size_t size;
    char bytes[];
};

static struct pool *file_thread(const struct upload *upload)
{
    return &upload->server->runtime.pools[POOL_FILES];
}

static void close_file(struct upload *upload)
{
    if (upload->open) {
        close(upload->fd);
        upload->open = NULL;
    }
}

/* A file is created on first use. It is closed after each piece, so an idle upload holds no
 * descriptor. */
static bool open_file(struct upload *upload, struct input_file *file)
{
    if (upload->failure.kind == ERROR_NONE && upload->open != file && !upload->failed &&
        !upload->inputs.hash_only) {
        close_file(upload);
        struct path path =
            folder_path(&upload->server->datastore.folder, FOLDER_UPLOADS, file->number);
        int flags = file->present ? O_WRONLY : O_WRONLY | O_CREAT | O_TRUNC;
        upload->fd = file_open(path.text, flags, &upload->failure);
        upload->open = upload->fd >= 0 ? file : NULL;
        file->present |= upload->fd >= 0;
    }
    return upload->failure.kind == ERROR_NONE;
}

static void write_piece(struct pool_work *work)
{
    const struct piece *piece = CONTAINER_OF(work, struct piece, work);
    struct upload *upload = piece->transfer->upload;
    struct input_file *file = piece->transfer->file;
    if (upload->inputs.hash_only ||
        (open_file(upload, file) &&
         file_write_at(upload->fd, "the upload to the server's data folder", piece->bytes,
                       piece->size, file->size, &upload->failure))) {
        ingest_inputs_hash(&upload->inputs, piece->transfer->role, piece->bytes, piece->size);
        file->size += piece->size;
        upload->received += piece->size;
    }
    close_file(upload);
}

static void finish_piece(struct pool_work *work)
{
    struct piece *piece = CONTAINER_OF(work, struct piece, work);
    connection_refund(piece->transfer->call->connection, sizeof *piece + piece->size);
    memory_free(piece);
}

static void delete_failed(struct pool_work *work)
{
    struct upload *upload = CONTAINER_OF(work, struct upload, failing);
    close_file(upload);
    ingest_inputs_remove_files(&upload->inputs);
    upload->failed = true;
}

static void finish_failing(struct pool_work *work)
{
    (void)work;
}

/* Deletes the upload's files at once. The upload itself stays, so that later pieces are refused
 * with the same error. */
static void fail_upload(struct upload *upload, const struct error *error)
{
    if (upload->lost.kind == ERROR_NONE) {
        upload->lost = *error;
        ingest_inputs_refund(&upload->inputs);
        pool_run(file_thread(upload), &upload->failing, delete_failed, finish_failing);
    }
}

void upload_fail_revoked(struct connection *connection)
{
    LIST_EACH (link, &connection->uploads) {
        struct upload *upload = CONTAINER_OF(link, struct upload, link);
        struct error error;
        if (!identity_check(&upload->caller, &error)) {
            fail_upload(upload, &error);
        }
    }
}

static void send_piece(struct transfer *transfer, struct piece *piece)
{
    struct upload *upload = transfer->upload;
    struct error error;
    uint64_t stored = upload->inputs.hash_only ? 0 : piece->size;
    if (stored && !tenant_check_disk(upload->caller.tenant, stored, "the upload", &error)) {
        fail_upload(upload, &error);
    }
    if (upload->lost.kind != ERROR_NONE) {
        memory_free(piece);
        return;
    }
    upload->caller.tenant->disk += stored;
    upload->inputs.billed += stored;
    piece->transfer = transfer;
    connection_charge(transfer->call->connection, sizeof *piece + piece->size);
    pool_run(file_thread(transfer->upload), &piece->work, write_piece, finish_piece);
}

static void review_transfer(struct pool_work *work)
{
    struct transfer *transfer = CONTAINER_OF(work, struct transfer, work);
    struct upload *upload = transfer->upload;
    if (!open_file(upload, transfer->file)) {
        transfer->error = upload->failure;
    }
    close_file(upload);
    transfer->received = upload->received;
}

static void finish_transfer(struct pool_work *work)
{
    struct transfer *transfer = CONTAINER_OF(work, struct transfer, work);
    struct call *call = transfer->call;
    json_open_object(&call->reply, "result");
    json_put_count(&call->reply, "received", transfer->received);
    json_close_object(&call->reply);
    call_finish(call, transfer->error.kind == ERROR_NONE ? NULL : &transfer->error);
}

static void end_transfer(struct transfer *transfer)
{
    transfer->error = transfer->upload->lost;
    pool_run(file_thread(transfer->upload), &transfer->work, review_transfer, finish_transfer);
}

static void take_payload(struct call *call, const char *bytes, size_t size, uint64_t left)
{
    struct transfer *transfer = call->state;
    struct piece *piece = bytes ? memory_alloc(sizeof *piece + size) : NULL;
    struct error error;
    if (piece) {
        piece->size = size;
        memcpy(piece->bytes, bytes, size);
        send_piece(transfer, piece);
    } else if (bytes) {
        error_memory(&error);
        fail_upload(transfer->upload, &error);
    } else {
        error_set(&error, ERROR_INVALID,
                  "the input ended before all the announced bytes; upload the file again");
        fail_upload(transfer->upload, &error);
    }
    if (left == 0) {
        end_transfer(transfer);
    }
}

static bool take_base64(struct transfer *transfer, const char *text, struct error *error)
{
    size_t length = strlen(text);
    struct piece *piece = memory_alloc(sizeof *piece + length / 4 * 3 + 2);
    if (!piece) {
        return error_memory(error);
    }
    if (!base64_decode(text, length, piece->bytes, &piece->size)) {
        memory_free(piece);
        return error_set(error, ERROR_INVALID, "'data' is not base64");
    }
    send_piece(transfer, piece);
    end_transfer(transfer);
    return true;
}

static struct upload *find_number(const struct call *call, uint64_t number)
{
    LIST_EACH (link, &call->connection->uploads) {
        struct upload *upload = CONTAINER_OF(link, struct upload, link);
        if (upload->inputs.files[INPUT_EDGES].number == number &&
            upload->caller.tenant == call->caller.tenant) {
            return upload;
        }
    }
    return NULL;
}

static struct upload *find(const struct call *call, const cJSON *params, struct error *error)
{
    const char *handle = json_get_string(params, "upload", "");
    struct upload *upload = find_number(call, record_parse_handle(handle));
    if (!upload) {
        error_set(error, ERROR_NOT_FOUND,
                  "this connection has no upload '%.100s'; start one with graph.import_begin",
                  handle);
    }
    return upload;
}

/* If `next_file` is refused, the whole upload fails. Otherwise that file's later pieces would be
 * appended to the previous file. */
static struct input_file *choose_file(struct upload *upload, enum input_role role,
                                      const char *next_file)
{
    struct ingest_inputs *inputs = &upload->inputs;
    struct input_file *first = &inputs->files[role];
    if (next_file && upload->lost.kind == ERROR_NONE) {
        struct error error;
        struct input_file *file = ingest_inputs_add_part(inputs, first, next_file, &error);
        if (file) {
            file->number = ++upload->server->ingests.last_upload;
        } else {
            fail_upload(upload, &error);
        }
    }
    return first->last ? first->last : first;
}

static enum input_role find_role(const char *name)
{
    int role = 0;
    while (role + 1 < INPUT_ROLES && strcmp(name, input_role_names[role]) != 0) {
        role++;
    }
    return (enum input_role)role;
}

bool upload_data(struct call *call, const cJSON *params, struct error *error)
{
    const char *text = json_get_string(params, "data", NULL);
    bool raw = field_get(params, "bytes") != NULL;
    if (raw == (text != NULL)) {
        return error_set(error, ERROR_INVALID, "give either 'data' or 'bytes'");
    }
    if (raw && call->batch) {
        return error_set(error, ERROR_INVALID, "a call with 'bytes' cannot be part of a batch");
    }
    enum input_role role = find_role(json_get_string(params, "part", "edges"));
    const char *next_file = json_get_string(params, "next_file", NULL);
    if (role == INPUT_VERTICES && next_file) {
        return error_set(error, ERROR_INVALID, "only the edges can come in several files");
    }
    struct upload *upload = find(call, params, error);
    if (upload && upload->inputs.purpose == INGEST_IMPORT && role >= INPUT_REMOVALS) {
        return error_set(error, ERROR_INVALID,
                         "an import has no removals; begin with graph.update_begin");
    }
    struct transfer *transfer = upload ? call_make_state(call, sizeof *transfer, error) : NULL;
    if (!transfer) {
        return false;
    }
    transfer->call = call;
    transfer->upload = upload;
    transfer->role = role;
    transfer->file = choose_file(upload, role, next_file);
    upload->has_data = true;
    if (text) {
        return take_base64(transfer, text, error);
    }
    call->connection->payload_sink = take_payload;
    call->connection->payload_call = call;
    if (call->connection->payload_left == 0) {
        end_transfer(transfer);
    }
    return true;
}

static void delete_files(struct pool_work *work)
{
    struct upload *upload = CONTAINER_OF(work, struct upload, closing);
    close_file(upload);
    ingest_inputs_remove_files(&upload->inputs);
}

static void free_upload(struct upload *upload)
{
    ingest_inputs_free(&upload->inputs);
    upload->caller.tenant->uploads--;
    tenant_release(upload->caller.tenant);
    memory_free(upload);
}

static void finish_discard(struct pool_work *work)
{
    struct upload *upload = CONTAINER_OF(work, struct upload, closing);
    if (upload->closer) {
        call_finish(upload->closer, NULL);
    }
    free_upload(upload);
}

static void discard(struct upload *upload)
{
    list_remove(&upload->link);
    ingest_inputs_refund(&upload->inputs);
    pool_run(file_thread(upload), &upload->closing, delete_files, finish_discard);
}

void upload_drop_all(struct connection *connection)
{
    LIST_EACH (link, &connection->uploads) {
        discard(CONTAINER_OF(link, struct upload, link));
    }
}

static void put_handle(struct call *call, const struct upload *upload)
{
    json_open_object(&call->reply, "result");
    record_put_handle(&call->reply, "upload", upload->inputs.files[INPUT_EDGES].number);
    json_close_object(&call->reply);
}

bool upload_abort(struct call *call, const cJSON *params, struct error *error)
{
    struct upload *upload = find(call, params, error);
    if (upload) {
        put_handle(call, upload);
        upload->closer = call;
        discard(upload);
    }
    return upload != NULL;
}

static void finish_files(struct pool_work *work)
{
    struct upload *upload = CONTAINER_OF(work, struct upload, closing);
    /* Creates an empty edge file if none was sent. An update needs one only if it has a vertex
     * file. */
    if (upload->inputs.purpose == INGEST_IMPORT || upload->inputs.files[INPUT_VERTICES].present) {
        open_file(upload, &upload->inputs.files[INPUT_EDGES]);
    }
    close_file(upload);
}

static void finish_commit(struct pool_work *work)
{
    struct upload *upload = CONTAINER_OF(work, struct upload, closing);
    struct ingest_request *request = upload->closer->state;
    request->call = upload->closer;
    request->error = upload->failure.kind != ERROR_NONE ? upload->failure : upload->lost;
    ingest_inputs_move(&request->inputs, &upload->inputs);
    free_upload(upload);
    ingest_submit(request);
}

bool upload_commit(struct call *call, const cJSON *params, struct error *error)
{
    struct upload *upload = find(call, params, error);
    if (!upload || !call_make_state(call, sizeof(struct ingest_request), error)) {
        return false;
    }
    list_remove(&upload->link);
    upload->closer = call;
    pool_run(file_thread(upload), &upload->closing, finish_files, finish_commit);
    return true;
}

/* The state of a call that begins an upload with a key. */
struct key_search {
    uint64_t upload;
    char key[KEY_SIZE];
};

/* An upload that repeats a key is only hashed and compared with the first, so it needs no room in
 * the tenant's disk quota. */
static bool key_found(struct call *call, struct job *job, const struct job_record *record,
                      struct error *error)
{
    (void)error;
    struct upload *upload = find_number(call, ((const struct key_search *)call->state)->upload);
    if (upload && !upload->has_data) {
        upload->inputs.hash_only = ingest_holds_key(job, record);
    }
    call_finish(call, NULL);
    return true;
}

/* The commit looks the key up again, so the upload can go on as if its key were new. */
static void search_failed(struct call *call, const struct error *error)
{
    (void)error;
    call_finish(call, NULL);
}

static bool check_count(const struct call *call, struct error *error)
{
    const struct tenant *tenant = call->caller.tenant;
    if (!tenant_is_admin(tenant) && tenant->uploads >= MAX_TENANT_UPLOADS) {
        return error_set(error, ERROR_BUSY, "you have %d uploads under way; commit or abort one",
                         MAX_TENANT_UPLOADS);
    }
    unsigned count = 0;
    LIST_EACH (link, &call->connection->uploads) {
        count++;
    }
    return count < MAX_UPLOADS ||
           error_set(error, ERROR_QUOTA, "a connection may have %d uploads; commit or abort one",
                     MAX_UPLOADS);
}

static bool begin(struct call *call, const cJSON *params, enum ingest_purpose purpose,
                  struct error *error)
{
    struct server *server = api_server(call);
    struct ingest_inputs described;
    if (!ingest_parse_request(&api_server(call)->ingests, call, params, purpose, false, &described,
                              error) ||
        !check_count(call, error)) {
        return false;
    }
    struct key_search *search = call_make_state(call, sizeof *search, error);
    struct upload *upload = search ? memory_alloc(sizeof *upload) : NULL;
    if (!upload) {
        return error_memory(error);
    }
    *upload = (struct upload){.server = server, .caller = call->caller, .inputs = described};
    tenant_retain(upload->caller.tenant)->uploads++;
    struct ingest_inputs *inputs = &upload->inputs;
    static const char *const unnamed[INPUT_ROLES] = {"the upload", "the vertex file",
                                                     "the removals", "the vertices to remove"};
    for (int role = 0; role < (purpose == INGEST_UPDATE ? INPUT_ROLES : INPUT_REMOVALS); role++) {
        ingest_inputs_name_file(&inputs->files[role],
                                json_get_string(params, input_file_keys[role], unnamed[role]));
        inputs->files[role].number = ++server->ingests.last_upload;
    }
    list_insert(&call->connection->uploads, &upload->link);
    put_handle(call, upload);
    if (!inputs->has_key) {
        call_finish(call, NULL);
        return true;
    }
    search->upload = inputs->files[INPUT_EDGES].number;
    memcpy(search->key, inputs->key, KEY_SIZE);
    job_lookup_key(&api_server(call)->jobs, call, search->key, key_found, search_failed);
    return true;
}

bool upload_begin(struct call *call, const cJSON *params, struct error *error)
{
    return begin(call, params, INGEST_IMPORT, error);
}

bool upload_begin_update(struct call *call, const cJSON *params, struct error *error)
{
    return begin(call, params, INGEST_UPDATE, error);
}
