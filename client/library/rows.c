/* Reads the rows of a result. A cursor keeps calls in flight, so rows with pages still to come take
 * the handle's connection for themselves. The handle opens another if it needs one. */
#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "client/cursor.h"
#include "client/library/handle.h"

struct graphshare_rows {
    struct graphshare *handle;
    struct client *client; /* taken from the handle, or NULL */
    cJSON *request;
    struct cursor cursor;
    locale_t locale; /* the C locale; the program's may have a decimal comma */
    bool started;
    enum graphshare_status status;
    struct text vertex;
    struct text label;
    bool has_label;
    double number;
};

void graphshare_rows_close(struct graphshare_rows *rows)
{
    if (!rows) {
        return;
    }
    cursor_free(&rows->cursor);
    client_close(rows->client);
    cJSON_Delete(rows->request);
    if (rows->locale) {
        freelocale(rows->locale);
    }
    text_free(&rows->vertex);
    text_free(&rows->label);
    memory_free(rows);
}

/* Returns the first page's fields, or NULL. */
static cJSON *start(struct graphshare_rows *rows, const char *job, const char *options)
{
    struct graphshare *handle = rows->handle;
    rows->request = handle_parse(handle, "options", options);
    if (json_get(rows->request, "offset") || json_get(rows->request, "limit")) {
        error_set(&handle->error, ERROR_INVALID,
                  "rows are paged for you; leave out 'offset' and 'limit', or call job.result");
        return NULL;
    }
    if (!handle_put(handle, rows->request, "job", job) || !handle_client(handle)) {
        return NULL;
    }
    rows->cursor =
        (struct cursor){.client = handle->client, .method = "job.result", .request = rows->request};
    if (!cursor_open(&rows->cursor, &handle->error)) {
        return NULL;
    }
    if (!client_idle(handle->client)) {
        rows->client = handle->client;
        handle->client = NULL;
    }
    rows->locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    cJSON *fields = rows->locale ? cJSON_Duplicate(rows->cursor.fields, true) : NULL;
    if (!fields) {
        error_memory(&handle->error);
    }
    return fields;
}

enum graphshare_status graphshare_rows_open(struct graphshare *handle, const char *job,
                                            const char *options, struct graphshare_rows **rows)
{
    handle_begin(handle);
    *rows = memory_zeroed(1, sizeof **rows);
    if (!*rows) {
        error_memory(&handle->error);
        return handle_end(handle, NULL);
    }
    (*rows)->handle = handle;
    cJSON *fields = start(*rows, job, options);
    if (!fields) {
        graphshare_rows_close(*rows);
        *rows = NULL;
    }
    return handle_end(handle, fields);
}

static bool read_id(struct text *out, struct cell cell, struct error *error)
{
    if (*cell.text != '"') {
        return error_set(error, ERROR_CORRUPT, "the server sent a row without an id");
    }
    text_clear(out);
    if (!memchr(cell.text, '\\', cell.length)) {
        text_append(out, cell.text + 1, cell.length - 2);
        return !out->failed || error_memory(error);
    }
    cJSON *string = json_parse(cell.text, cell.length, error);
    if (!string) {
        return false;
    }
    text_append_string(out, string->valuestring);
    cJSON_Delete(string);
    return !out->failed || error_memory(error);
}

static bool read_row(struct graphshare_rows *rows, const struct row *row, struct error *error)
{
    const char *value = row->value.text;
    rows->has_label = *value == '"';
    rows->number = rows->has_label ? NAN
                   : *value == 'n' ? INFINITY
                                   : strtod_l(value, NULL, rows->locale);
    return read_id(&rows->vertex, row->vertex, error) &&
           (!rows->has_label || read_id(&rows->label, row->value, error));
}

enum graphshare_status graphshare_rows_next(struct graphshare_rows *rows)
{
    if (rows->status != GRAPHSHARE_OK) {
        return rows->status;
    }
    struct error *error = &rows->handle->error;
    bool ok = !rows->started || cursor_advance(&rows->cursor, error);
    rows->started = true;
    const struct row *row = cursor_row(&rows->cursor);
    if (ok && !row) {
        rows->status = GRAPHSHARE_END;
    } else if (!ok || !read_row(rows, row, error)) {
        rows->status = handle_status(rows->client, error);
    }
    return rows->status;
}

const char *graphshare_rows_vertex(const struct graphshare_rows *rows)
{
    return rows->vertex.data;
}

double graphshare_rows_number(const struct graphshare_rows *rows)
{
    return rows->number;
}

const char *graphshare_rows_label(const struct graphshare_rows *rows)
{
    return rows->has_label ? rows->label.data : NULL;
}
