#include "server/compute/rows.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/util.h"
#include "protocol/json.h"
#include "server/compute/arguments.h"

#define BLOCK 2048             /* rows read at once */
#define FIRST_BLOCK 128        /* until it is known how long the ids are */
#define NAME_BYTES (128 * KIB) /* of ids read at once */
#define CACHED_IDS 256
#define LONGEST_KEPT_LABEL KIB

/* In a result whose values are ids, such as component labels, most rows share a few values. So
 * their JSON is cached. */
struct cached_id {
    id_index_t id_index;
    struct text json;
};

struct writer {
    struct text *out;
    const struct rows_request *request;
    const struct result *result;
    const struct ids *ids;
    enum value_type type;
    size_t start; /* of the rows in `out` */
    uint64_t written;
    uint64_t total;

    id_index_t id_indexes[BLOCK];
    double values[BLOCK];
    size_t ends[BLOCK];
    struct sparse_row best[BLOCK];
    struct text names;
    struct text name; /* of a label */
    struct cached_id cached_ids[CACHED_IDS];
};

static bool is_full(const struct writer *writer)
{
    return writer->out->length - writer->start >= writer->request->max_bytes;
}

/* How many more rows to fetch; 0 once the page is complete. */
static size_t wanted(const struct writer *writer)
{
    const struct rows_request *request = writer->request;
    uint64_t position = request->offset + writer->written;
    uint64_t bytes = writer->out->length - writer->start;
    if (position >= writer->total || bytes >= request->usual_bytes || writer->out->failed) {
        return 0;
    }
    uint64_t fitting =
        bytes ? (request->usual_bytes - bytes) * writer->written / bytes + 1 : FIRST_BLOCK;
    return MIN(MIN(fitting, BLOCK),
               MIN(writer->total - position, request->limit - writer->written));
}

/* Returns the id as JSON, valid until the next call, or NULL after an error. */
static struct text *find_cached_id(struct writer *writer, id_index_t id_index, struct error *error)
{
    struct cached_id *cached = &writer->cached_ids[id_index % CACHED_IDS];
    if (cached->id_index != id_index || !cached->json.data) {
        cached->id_index = id_index;
        text_clear(&cached->json);
        text_clear(&writer->name);
        if (!ids_read_name(writer->ids, id_index, &writer->name, error)) {
            return NULL;
        }
        json_put_bytes(&cached->json, NULL, writer->name.data, writer->name.length);
        writer->out->failed |= cached->json.failed || writer->name.failed;
    }
    return &cached->json;
}

static bool needs_escapes(const struct text *names)
{
    unsigned char found = 0;
    for (size_t i = 0; i < names->length; i++) {
        unsigned char byte = (unsigned char)names->data[i];
        found |= (byte < ' ') | (byte >= 0x80) | (byte == '"') | (byte == '\\');
    }
    return found;
}

static void put_name(struct writer *writer, size_t index)
{
    size_t start = index ? writer->ends[index - 1] : 0;
    json_put_bytes(writer->out, NULL, writer->names.data + start, writer->ends[index] - start);
}

/* Writes the start of a row, up to its value. Returns where the value goes, with room for a number
 * and a bracket, or NULL if memory is short. The caller commits the text. */
static char *open_row(struct writer *writer, size_t index, bool escape)
{
    struct text *out = writer->out;
    size_t start = index ? writer->ends[index - 1] : 0;
    size_t length = writer->ends[index] - start;
    if (escape) {
        json_open_array(out, NULL);
        put_name(writer, index);
    }
    char *at = text_reserve(out, length + JSON_NUMBER_SIZE + 8);
    if (at && !escape) {
        *at = ',';
        at = mempcpy(at + (out->length > writer->start), "[\"", 2);
        at = mempcpy(at, writer->names.data + start, length);
        *at++ = '"';
    }
    return at ? mempcpy(at, ",", 1) : NULL;
}

static void commit_up_to(struct text *out, const char *end)
{
    text_commit(out, (size_t)(end - out->data) - out->length);
}

/* Writes a value that is itself an id, and closes the row. `writer->names` already holds the ids of
 * the id indexes [base, base + count). */
static bool put_id_value(struct writer *writer, id_index_t id_index, id_index_t base, size_t count,
                         struct error *error)
{
    if (id_index - base < count) {
        put_name(writer, id_index - base);
    } else {
        struct text *json = find_cached_id(writer, id_index, error);
        if (!json) {
            return false;
        }
        text_append(writer->out, json->data, json->length);
        if (json->length > LONGEST_KEPT_LABEL) {
            text_free(json);
        }
    }
    json_close_array(writer->out);
    return true;
}

/* Writes rows [first, first + count) of the block, whose id indexes are consecutive, until the page
 * is full. */
static bool put_run(struct writer *writer, size_t first, size_t count, struct error *error)
{
    id_index_t base = writer->id_indexes[first];
    text_clear(&writer->names);
    if (!ids_read_names(writer->ids, base, count, &writer->names, writer->ends, error)) {
        return false;
    }
    bool escape = needs_escapes(&writer->names);
    for (size_t i = 0; i < count && !is_full(writer); i++, writer->written++) {
        double value = writer->values[first + i];
        char *at = writer->names.failed ? NULL : open_row(writer, i, escape);
        if (!at) {
            return error_memory(error);
        }
        if (writer->type != VALUE_ID_INDEX || isinf(value)) {
            at += writer->type == VALUE_F32 ? json_format_float(at, (float)value)
                                            : json_format_number(at, value);
            commit_up_to(writer->out, mempcpy(at, "]", 1));
            continue;
        }
        commit_up_to(writer->out, at);
        if (!put_id_value(writer, (id_index_t)value, base, count, error)) {
            return false;
        }
    }
    return true;
}

static bool put_block(struct writer *writer, size_t count, struct error *error)
{
    for (size_t first = 0, end; first < count && !is_full(writer); first = end) {
        for (end = first + 1;
             end < count && writer->id_indexes[end] == writer->id_indexes[end - 1] + 1;) {
            end++;
        }
        size_t run = end - first;
        if (!ids_fit_names(writer->ids, writer->id_indexes[first], &run, NAME_BYTES, error) ||
            !put_run(writer, first, run, error)) {
            return false;
        }
        end = first + run;
    }
    return true;
}

static bool put_all(struct writer *writer, struct error *error)
{
    writer->total = result_rows(writer->result);
    for (size_t count; (count = wanted(writer));) {
        if (!result_read(writer->result, writer->request->offset + writer->written, count,
                         writer->id_indexes, writer->values, error) ||
            !put_block(writer, count, error)) {
            return false;
        }
    }
    return true;
}

static bool put_rows(struct writer *writer, const struct sparse_row *rows, size_t count,
                     struct error *error)
{
    for (size_t i = 0; i < count; i++) {
        writer->id_indexes[i] = (id_index_t)rows[i].id_index;
        writer->values[i] = rows[i].value;
    }
    return put_block(writer, count, error);
}

/* `chosen` holds the rows from the first on, at least as far as the page reaches. */
static bool put_chosen(struct writer *writer, const struct sparse_row *chosen, struct error *error)
{
    for (size_t count; (count = wanted(writer));) {
        if (!put_rows(writer, chosen + writer->request->offset + writer->written, count, error)) {
            return false;
        }
    }
    return true;
}

static int compare_id_indexes(const void *a, const void *b)
{
    uint64_t left = ((const struct sparse_row *)a)->id_index;
    uint64_t right = ((const struct sparse_row *)b)->id_index;
    return (left > right) - (left < right);
}

static bool put_vertices(struct writer *writer, struct error *error)
{
    const struct rows_request *request = writer->request;
    struct sparse_row *chosen = memory_zeroed(request->count, sizeof *chosen);
    if (!chosen) {
        return error_memory(error);
    }
    const char *id = request->ids;
    bool ok = true;
    for (size_t i = 0; ok && i < request->count; i++, id += strlen(id) + 1) {
        id_index_t id_index = 0;
        ok = arguments_find_id_index(writer->ids, id, &id_index, error);
        chosen[i].id_index = id_index;
    }
    qsort(chosen, request->count, sizeof *chosen, compare_id_indexes);
    for (size_t i = 0; ok && i < request->count; i++) {
        if (i == 0 || chosen[i].id_index != chosen[writer->total - 1].id_index) {
            struct sparse_row *row = &chosen[writer->total++];
            row->id_index = chosen[i].id_index;
            ok = result_find(writer->result, (id_index_t)row->id_index, &row->value, error);
        }
    }
    ok = ok && put_chosen(writer, chosen, error);
    memory_free(chosen);
    return ok;
}

static bool put_top(struct writer *writer, struct error *error)
{
    const struct rows_request *request = writer->request;
    struct top_rows_source source = {writer->result, request->least_first, request->scratch_folder,
                                     request->scratch_quota, request->step};
    uint64_t reached;
    if (!top_rows_read(request->top_rows, &source, 0, 0, writer->best, &reached, error)) {
        return false;
    }
    writer->total = MIN(request->count, reached);
    for (size_t count; (count = wanted(writer));) {
        if (!top_rows_read(request->top_rows, &source, request->offset + writer->written, count,
                           writer->best, &reached, error) ||
            !put_rows(writer, writer->best, count, error)) {
            return false;
        }
    }
    return true;
}

bool rows_put(struct text *out, const struct rows_request *request, const struct result *result,
              const struct ids *ids, struct error *error)
{
    struct writer *writer = memory_zeroed(1, sizeof *writer);
    if (!writer) {
        return error_memory(error);
    }
    json_open_array(out, "rows");
    writer->out = out;
    writer->request = request;
    writer->result = result;
    writer->ids = ids;
    writer->type = result_type(result);
    writer->start = out->length;
    bool ok = request->choice == ROWS_ALL   ? put_all(writer, error)
              : request->choice == ROWS_TOP ? put_top(writer, error)
                                            : put_vertices(writer, error);
    uint64_t next = request->offset + writer->written;
    json_close_array(out);
    json_put_number(out, "next", next < writer->total ? (double)next : NAN);
    json_put_count(out, "total", writer->total);

    for (size_t i = 0; i < CACHED_IDS; i++) {
        text_free(&writer->cached_ids[i].json);
    }
    text_free(&writer->names);
    text_free(&writer->name);
    memory_free(writer);
    return ok;
}
