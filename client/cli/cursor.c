#include "client/cli/cursor.h"

#include <string.h>

#include "protocol/json.h"

enum {
    PAGE_ROWS = 65536
};

/* Inside a JSON string these quotes would be escaped, so this can only be a key. */
#define ROWS_KEY "\"rows\":["

/* The scanners rely on the NUL that ends the page, and return NULL for what is not compact JSON. */
static const char *scan_cell(const char *at, struct cell *cell)
{
    const char *start = at;
    if (*at == '"') {
        for (at++; *at != '"'; at++) {
            at += *at == '\\';
            if (!*at) {
                return NULL;
            }
        }
        at++;
    } else {
        while (*at > ' ' && *at != ',' && *at != ']') {
            at++;
        }
    }
    *cell = (struct cell){start, (size_t)(at - start)};
    return at > start ? at : NULL;
}

static const char *scan_row(const char *at, struct row *row)
{
    if (*at != '[' || !(at = scan_cell(at + 1, &row->vertex)) || *at != ',' ||
        !(at = scan_cell(at + 1, &row->value)) || *at != ']') {
        return NULL;
    }
    return at + 1;
}

/* Returns the bracket that closes the rows. */
static const char *scan_rows(const char *at, struct text *rows)
{
    while (*at != ']') {
        struct row row;
        if (!(at = scan_row(at, &row))) {
            return NULL;
        }
        text_append(rows, &row, sizeof row);
        at += *at == ',';
    }
    return at;
}

static bool request_page(struct cursor *cursor, double offset, struct error *error)
{
    cJSON *params = cJSON_Duplicate(cursor->request, true);
    cJSON_AddNumberToObject(params, "offset", offset);
    cJSON_AddNumberToObject(params, "limit", PAGE_ROWS);
    return client_send(cursor->client, "job.result", params, error) != 0;
}

/* Indexes the rows in a copy of the line, and cuts them out of the line itself. */
static bool extract_rows(struct cursor *cursor, char *line, size_t *length, struct error *error)
{
    text_clear(&cursor->page);
    text_clear(&cursor->rows);
    cursor->at = 0;
    char *key = strstr(line, ROWS_KEY);
    if (!key) {
        return true; /* a refusal */
    }
    char *rows = key + strlen(ROWS_KEY);
    text_append(&cursor->page, rows, *length - (size_t)(rows - line));
    const char *end = cursor->page.failed ? NULL : scan_rows(cursor->page.data, &cursor->rows);
    if (cursor->page.failed || cursor->rows.failed) {
        return error_memory(error);
    }
    if (!end) {
        return error_set(error, ERROR_CORRUPT, "the server sent rows that cannot be read");
    }
    *length -= (size_t)(end - cursor->page.data);
    memcpy(rows, end, *length - (size_t)(rows - line));
    return true;
}

static bool receive_page(struct cursor *cursor, struct error *error)
{
    size_t length;
    struct client_reply reply;
    char *line = client_receive_line(cursor->client, &length, error);
    if (!line || !extract_rows(cursor, line, &length, error) ||
        !client_parse_reply(line, length, &reply, error)) {
        return false;
    }
    cJSON_Delete(cursor->fields);
    cursor->fields = reply.result;
    if (!reply.result) {
        *error = reply.refusal;
        return false;
    }
    double next = json_get_number(reply.result, "next", -1);
    cursor->more = next >= 0;
    if (cursor->page.length == 0 || (cursor->more && !cursor_row(cursor))) {
        return error_set(error, ERROR_CORRUPT, "the server sent a page without rows");
    }
    return !cursor->more || request_page(cursor, next, error);
}

bool cursor_open(struct cursor *cursor, struct error *error)
{
    return request_page(cursor, 0, error) && receive_page(cursor, error);
}

bool cursor_advance(struct cursor *cursor, struct error *error)
{
    cursor->at += sizeof(struct row);
    return cursor_row(cursor) || !cursor->more || receive_page(cursor, error);
}

void cursor_free(struct cursor *cursor)
{
    cJSON_Delete(cursor->fields);
    text_free(&cursor->page);
    text_free(&cursor->rows);
}
