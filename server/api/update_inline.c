#include "server/api/update_inline.h"

#include <fcntl.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "protocol/field.h"
#include "server/api/api.h"
#include "server/ingest/ingest.h"

struct inline_update {
    struct ingest_request request;
    struct text tables[INPUT_ROLES];
};

static struct inline_update *writing_of(struct pool_work *work)
{
    return CONTAINER_OF(work, struct inline_update, request.work);
}

static bool put_id(struct text *out, const cJSON *id)
{
    char digits[JSON_NUMBER_SIZE];
    if (json_is_integer(id) && id->valuedouble >= 0) {
        text_append(out, digits, json_format_count(digits, (uint64_t)id->valuedouble));
        return true;
    }
    if (!cJSON_IsString(id) || !*id->valuestring) {
        return false;
    }
    text_append_string(out, "\"");
    for (const char *rest = id->valuestring; *rest;) {
        size_t length = strcspn(rest, "\"");
        text_append(out, rest, length);
        text_append_string(out, rest[length] ? "\"\"" : "");
        rest += length + (rest[length] != '\0');
    }
    text_append_string(out, "\"");
    return true;
}

/* Unless `weighted` is set, a weight is checked but not written. */
static bool put_edge(struct text *out, const cJSON *edge, bool weighted)
{
    int size = cJSON_IsArray(edge) ? cJSON_GetArraySize(edge) : 0;
    if (size < 2 || size > 3 || !put_id(out, edge->child)) {
        return false;
    }
    text_append_string(out, ",");
    const cJSON *weight = edge->child->next->next;
    if (!put_id(out, edge->child->next) ||
        (weight && !(cJSON_IsNumber(weight) && isfinite(weight->valuedouble)))) {
        return false;
    }
    if (weight && weighted) {
        char digits[JSON_NUMBER_SIZE];
        json_format_number(digits, weight->valuedouble);
        text_printf(out, ",%s", digits);
    }
    text_append_string(out, "\n");
    return true;
}

static bool put_table(struct text *out, const cJSON *params, const char *key, bool takes_weights,
                      struct error *error)
{
    const cJSON *edges = field_get(params, key);
    if (!edges || !edges->child) {
        return true;
    }
    int size = cJSON_GetArraySize(edges->child);
    bool weighted = takes_weights && size == 3;
    /* This line stands in for a header. With a real header, an edge equal to it would be
     * skipped. */
    text_append_string(out, "sep=,\n");
    size_t index = 0;
    for (const cJSON *edge = edges->child; edge; edge = edge->next, index++) {
        if (!put_edge(out, edge, weighted)) {
            return error_set(
                error, ERROR_INVALID,
                "%s[%zu] must be [source, target] or [source, target, weight], where an "
                "id is a string that is not empty, or a whole number below 2^53",
                key, index);
        }
        if (takes_weights && cJSON_GetArraySize(edge) != size) {
            return error_set(
                error, ERROR_INVALID,
                "of %s[0] and %s[%zu], only one has a weight; give all edges one, or none", key,
                key, index);
        }
    }
    return !out->failed || error_memory(error);
}

static bool put_vertices(struct text *out, const cJSON *ids, struct error *error)
{
    if (!ids || !ids->child) {
        return true;
    }
    text_append_string(out, "sep=,\n");
    size_t index = 0;
    for (const cJSON *id = ids->child; id; id = id->next, index++) {
        if (!put_id(out, id)) {
            return error_set(error, ERROR_INVALID,
                             "remove_vertices[%zu] must be an id: a string that is not empty, or "
                             "a whole number below 2^53",
                             index);
        }
        text_append_string(out, "\n");
    }
    return !out->failed || error_memory(error);
}

static bool write_file(struct inline_update *writing, enum input_role role)
{
    struct ingest_request *request = &writing->request;
    struct input_file *file = &request->inputs.files[role];
    const struct text *table = &writing->tables[role];
    if (table->length == 0) {
        return true;
    }
    ingest_inputs_hash(&request->inputs, role, table->data, table->length);
    struct path path =
        folder_path(&api_server(request->call)->datastore.folder, FOLDER_UPLOADS, file->number);
    int fd = file_open(path.text, O_WRONLY | O_CREAT | O_TRUNC, &request->error);
    if (fd < 0) {
        return false;
    }
    file->present = true;
    file->size = table->length;
    bool ok = file_write_at(fd, "the batch to the server's data folder", table->data, table->length,
                            0, &request->error);
    close(fd);
    return ok;
}

static void free_tables(struct inline_update *writing)
{
    for (int role = 0; role < INPUT_ROLES; role++) {
        text_free(&writing->tables[role]);
    }
}

static void write_files(struct pool_work *work)
{
    for (int role = 0; role < INPUT_ROLES && write_file(writing_of(work), role); role++) {
    }
    free_tables(writing_of(work));
}

static void finish_writing(struct pool_work *work)
{
    ingest_submit(&writing_of(work)->request);
}

/* Sets the format options, so that the importer need not guess them from the content. Returns the
 * total size of the tables. */
static uint64_t describe_tables(struct inline_update *writing)
{
    static const char *const names[INPUT_ROLES] = {
        [INPUT_EDGES] = "'add'",
        [INPUT_REMOVALS] = "'remove'",
        [INPUT_REMOVED_VERTICES] = "'remove_vertices'",
    };
    struct ingest_inputs *inputs = &writing->request.inputs;
    snprintf(inputs->options.words[INGEST_OPTION_FORMAT], INGEST_OPTION_SIZE, "csv");
    snprintf(inputs->options.words[INGEST_OPTION_DELIMITER], INGEST_OPTION_SIZE, ",");
    snprintf(inputs->options.words[INGEST_OPTION_ENCODING], INGEST_OPTION_SIZE, "utf-8");
    inputs->options.header = IMPORT_HEADER_ABSENT;
    inputs->is_inline = true;
    uint64_t bytes = 0;
    for (int role = 0; role < INPUT_ROLES; role++) {
        if (writing->tables[role].length) {
            ingest_inputs_name_file(&inputs->files[role], names[role]);
            inputs->files[role].number = ++inputs->ingests->last_upload;
            bytes += writing->tables[role].length;
        }
    }
    return bytes;
}

bool update_inline(struct call *call, const cJSON *params, struct error *error)
{
    const cJSON *vertices = field_get(params, "remove_vertices");
    if (!field_get(params, "add") && !field_get(params, "remove") && !vertices) {
        return error_set(error, ERROR_INVALID, "give 'add', 'remove' or 'remove_vertices'");
    }
    struct inline_update *writing = call_make_state(call, sizeof *writing, error);
    struct ingest_inputs *inputs = writing ? &writing->request.inputs : NULL;
    if (!inputs || !ingest_parse_request(&api_server(call)->ingests, call, params, INGEST_UPDATE,
                                         false, inputs, error)) {
        return false;
    }
    bool ok = put_table(&writing->tables[INPUT_EDGES], params, "add", true, error) &&
              put_table(&writing->tables[INPUT_REMOVALS], params, "remove", false, error) &&
              put_vertices(&writing->tables[INPUT_REMOVED_VERTICES], vertices, error);
    uint64_t bytes = describe_tables(writing);
    if (!ok || !tenant_check_disk(call->caller.tenant, bytes, "the batch", error)) {
        free_tables(writing);
        return false;
    }
    writing->request.call = call;
    inputs->billed = bytes;
    call->caller.tenant->disk += bytes;
    call_charge(call, bytes);
    pool_run(&api_server(call)->runtime.pools[POOL_FILES], &writing->request.work, write_files,
             finish_writing);
    return true;
}
