/* Walks the rows of a result or an export, page by page. Rows stay the JSON text that the server
 * sent: no tree is built for them, and numbers keep their digits. While one page is used, the
 * server makes the next two. */
#pragma once

#include "base/text.h"
#include "client/client.h"

/* One JSON string, with its quotes, or one number or null. */
struct cell {
    const char *text;
    size_t length;
};

struct row {
    struct cell vertex;
    struct cell value;
    struct cell weight; /* an edge's weight, after its two ends; or empty */
};

/* A page that has been asked for. */
struct cursor_page {
    double offset;
    uint64_t call;
    struct client_reply reply; /* whose `id` is 0 until it has arrived */
    struct text rows;
};

/* Start from {client, method, request}, which the cursor borrows. */
struct cursor {
    struct client *client; /* for this cursor alone, since calls are kept in flight on it */
    const char *method;
    const cJSON *request; /* its parameters, less `offset` and `limit` */
    cJSON *fields;        /* the latest page's result, with its `rows` empty */
    struct cursor_page prefetched[2];
    size_t prefetch_count; /* how many of those are in use */
    struct text rows;      /* of the current page */
    const char *at;        /* those after the current one */
    const char *end;
    struct row row;
    bool has_row;
};

bool cursor_open(struct cursor *cursor, struct error *error);
/* Ends the life of the current row. */
bool cursor_advance(struct cursor *cursor, struct error *error);
void cursor_free(struct cursor *cursor);
/* Fails unless the fields of two pages show them to be of the same graph. */
bool cursor_check_stamp(const cJSON *earlier, const cJSON *later, struct error *error);

/* NULL after the last. */
static inline const struct row *cursor_row(const struct cursor *cursor)
{
    return cursor->has_row ? &cursor->row : NULL;
}
