/* Walks the rows of a result or an export, page by page. Rows stay the JSON text that the server
 * sent: no tree is built for them, and numbers keep their digits. While the caller reads one page,
 * up to two more are prefetched. One thread at a time for each cursor. */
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
    struct cell weight; /* of an edge, whose ends are the other two cells; or empty */
};

/* A page that has been requested. */
struct cursor_page {
    double offset;
    uint64_t call;
    struct client_reply reply; /* whose `id` is 0 until it has arrived */
    struct text rows;
};

/* Initialise `client`, `method` and `request`, which the cursor borrows, and zero the rest. */
struct cursor {
    struct client *client; /* for this cursor alone, since calls are kept in flight on it */
    const char *method;
    const cJSON *request; /* the method's parameters, without `offset` and `limit` */
    cJSON *fields;        /* the latest page's result, with its `rows` empty */
    struct cursor_page prefetched[2];
    size_t prefetch_count; /* how many of `prefetched` are in use */
    struct text rows;      /* of the current page */
    const char *at;        /* the start of the next row in `rows` */
    const char *end;
    struct row row;
    bool has_row;
};

bool cursor_open(struct cursor *cursor, struct error *error);
/* Moves to the next row, which invalidates the current one. */
bool cursor_advance(struct cursor *cursor, struct error *error);
void cursor_free(struct cursor *cursor);
/* Fails unless the fields of two pages have the same stamp, and so come from the same graph
 * data. */
bool cursor_check_stamp(const cJSON *earlier, const cJSON *later, struct error *error);

/* NULL after the last. */
static inline const struct row *cursor_row(const struct cursor *cursor)
{
    return cursor->has_row ? &cursor->row : NULL;
}
