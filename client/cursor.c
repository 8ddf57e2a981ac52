#include "client/cursor.h"

#include <string.h>

#include "base/util.h"
#include "protocol/json.h"

enum {
    PAGE_ROWS = 32768
};

/* Inside a JSON string these quotes would be escaped, so a match can only be a key. */
#define ROWS_KEY "\"rows\":["
#define ROWS_END "],\"next\":"

#define EACH_BYTE 0x0101010101010101U

static const char padding[2 * sizeof(uint64_t)]; /* follows the rows of a page */

/* Returns a mask whose lowest set bit lies in the first byte of `word` that is below `limit`. */
static uint64_t bytes_below(uint64_t word, unsigned limit)
{
    return (word - EACH_BYTE * limit) & ~word & EACH_BYTE * 0x80;
}

/* Finds the first byte that equals `one` or `other`, or is at most `blank`. It tests eight bytes at
 * a time. */
ALWAYS_INLINE const char *find_stop(const char *at, unsigned one, unsigned other, unsigned blank)
{
    for (uint64_t word;; at += sizeof word) {
        memcpy(&word, at, sizeof word);
        uint64_t stops = bytes_below(word ^ EACH_BYTE * one, 1) |
                         bytes_below(word ^ EACH_BYTE * other, 1) | bytes_below(word, blank + 1);
        if (stops) {
            return at + __builtin_ctzll(stops) / 8;
        }
    }
}

/* The scanners rely on the NULs that end the page, and return NULL for what is not compact JSON. */
ALWAYS_INLINE const char *scan_cell(const char *at, struct cell *cell)
{
    const char *start = at;
    if (*at == '"') {
        for (at++; *(at = find_stop(at, '"', '\\', 0)) != '"'; at += 2) {
            if (!*at) {
                return NULL;
            }
        }
        at++;
    } else {
        at = find_stop(at, ',', ']', ' ');
    }
    *cell = (struct cell){start, (size_t)(at - start)};
    return at > start ? at : NULL;
}

static const char *scan_row(const char *at, struct row *row)
{
    if (*at != '[' || !(at = scan_cell(at + 1, &row->vertex)) || *at != ',' ||
        !(at = scan_cell(at + 1, &row->value))) {
        return NULL;
    }
    row->weight.length = 0;
    at = *at == ',' ? scan_cell(at + 1, &row->weight) : at;
    return at && *at == ']' ? at + 1 : NULL;
}

static bool request_page(struct cursor *cursor, double offset, struct error *error)
{
    cJSON *params = cJSON_Duplicate(cursor->request, true);
    cJSON_AddNumberToObject(params, "offset", offset);
    cJSON_AddNumberToObject(params, "limit", PAGE_ROWS);
    struct cursor_page *page = &cursor->prefetched[cursor->prefetch_count++];
    page->offset = offset;
    page->call = client_send(cursor->client, cursor->method, params, error);
    return page->call != 0;
}

static bool refuse_rows(struct error *error)
{
    return error_set(error, ERROR_CORRUPT, "the server sent rows that cannot be read");
}

/* Moves the rows out of the line, so that the rest can be parsed and the next page asked for. */
static bool extract_rows(struct text *out, char *line, size_t *length, struct error *error)
{
    char *key = strstr(line, ROWS_KEY);
    if (!key) {
        return true; /* a refusal */
    }
    char *rows = key + strlen(ROWS_KEY);
    const char *end = line + *length;
    while ((end = memrchr(rows, ']', (size_t)(end - rows))) &&
           strncmp(end, ROWS_END, strlen(ROWS_END)) != 0) {
    }
    if (!end) {
        return refuse_rows(error);
    }
    size_t size = (size_t)(end - rows);
    text_append(out, rows, size);
    text_append(out, padding, sizeof padding);
    if (out->failed) {
        return error_memory(error);
    }
    *length -= size;
    memmove(rows, end, *length - (size_t)(rows - line));
    return true;
}

bool cursor_check_stamp(const cJSON *earlier, const cJSON *later, struct error *error)
{
    return strcmp(json_get_string(earlier, "stamp", ""), json_get_string(later, "stamp", "")) ==
               0 ||
           error_set(error, ERROR_CONFLICT, "the graph was replaced meanwhile; start again");
}

/* Waits for the first prefetched page. The second may arrive before it. */
static bool await_page(struct cursor *cursor, struct error *error)
{
    while (!cursor->prefetched[0].reply.id) {
        size_t length;
        struct client_reply reply;
        struct text rows = {0};
        char *line = client_receive_line(cursor->client, &length, error);
        if (!line || !extract_rows(&rows, line, &length, error) ||
            !client_parse_reply(line, length, &reply, error)) {
            text_free(&rows);
            return false;
        }
        struct cursor_page *page = &cursor->prefetched[reply.id != cursor->prefetched[0].call];
        if (reply.id != page->call || page->reply.id || !reply.id) {
            cJSON_Delete(reply.result);
            text_free(&rows);
            return error_set(error, ERROR_CORRUPT, "the server sent a page that nobody asked for");
        }
        page->reply = reply;
        page->rows = rows;
    }
    return true;
}

static struct cursor_page take_page(struct cursor *cursor)
{
    struct cursor_page page = cursor->prefetched[0];
    cursor->prefetched[0] = cursor->prefetched[1];
    cursor->prefetched[1] = (struct cursor_page){0};
    cursor->prefetch_count--;
    return page;
}

static void drop_page(struct cursor *cursor)
{
    struct cursor_page page = take_page(cursor);
    cJSON_Delete(page.reply.result);
    text_free(&page.rows);
}

/* Requests the page at `next`, which is negative after the last page. A page that follows a full
 * one is likely to be full too, so the page after it is requested as well, at a guessed offset. A
 * page that was requested on a wrong guess is dropped. */
static bool prefetch(struct cursor *cursor, double next, bool full, struct error *error)
{
    if (cursor->prefetch_count && cursor->prefetched[0].offset != next) {
        if (!await_page(cursor, error)) {
            return false;
        }
        drop_page(cursor);
    }
    bool guess = full && next + PAGE_ROWS < json_get_number(cursor->fields, "total", 0);
    return next < 0 || ((cursor->prefetch_count || request_page(cursor, next, error)) &&
                        (!guess || request_page(cursor, next + PAGE_ROWS, error)));
}

static bool receive_page(struct cursor *cursor, struct error *error)
{
    if (!await_page(cursor, error)) {
        return false;
    }
    struct cursor_page page = take_page(cursor);
    bool same = !cursor->fields || cursor_check_stamp(cursor->fields, page.reply.result, error);
    cJSON_Delete(cursor->fields);
    text_free(&cursor->rows);
    cursor->fields = page.reply.result;
    cursor->rows = page.rows;
    if (!page.reply.result) {
        *error = page.reply.refusal;
        return false;
    }
    double next = json_get_number(cursor->fields, "next", -1);
    if (!page.rows.data || (next >= 0 && next <= page.offset)) {
        return error_set(error, ERROR_CORRUPT, "the server sent a page without rows");
    }
    cursor->at = page.rows.data;
    cursor->end = cursor->at + page.rows.length - sizeof padding;
    return same && prefetch(cursor, next, next == page.offset + PAGE_ROWS, error);
}

bool cursor_open(struct cursor *cursor, struct error *error)
{
    return request_page(cursor, 0, error) && receive_page(cursor, error) &&
           cursor_advance(cursor, error);
}

bool cursor_advance(struct cursor *cursor, struct error *error)
{
    cursor->has_row = false;
    /* A page of an undirected graph's edges may be empty. */
    while (cursor->at == cursor->end) {
        if (!cursor->prefetch_count) {
            return true;
        }
        if (!receive_page(cursor, error)) {
            return false;
        }
    }
    const char *after = scan_row(cursor->at, &cursor->row);
    if (!after) {
        return refuse_rows(error);
    }
    cursor->at = after + (*after == ',');
    return cursor->has_row = true;
}

void cursor_free(struct cursor *cursor)
{
    cJSON_Delete(cursor->fields);
    text_free(&cursor->rows);
    while (cursor->prefetch_count) {
        drop_page(cursor);
    }
}
