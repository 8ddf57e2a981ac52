/* Stores structs as rows of SQLite tables, and as JSON for labels. SQLite does not notice a flipped
 * bit in a value, so each stored row has a `checksum` column beside the declared ones. */
#pragma once

#include <limits.h>
#include <sqlite3.h>

#include "protocol/json.h"
#include "server/state/record.h"

enum column_type {
    COLUMN_INTEGER, /* 64 bits */
    COLUMN_REAL,
    COLUMN_FLAG,
    COLUMN_TEXT,    /* an array of char */
    COLUMN_STRING,  /* allocated, or NULL */
    COLUMN_SUMMARY, /* a job's summary string; a long one is read in pieces, and cut */
    COLUMN_STATE,
    COLUMN_ERROR_KIND,
};

struct column {
    const char *name; /* NULL ends a table */
    size_t offset;
    size_t size;
    enum column_type type;
};

#define COLUMN_OF(type, member) #member, offsetof(type, member), sizeof(((type *)0)->member)

struct sql_table {
    const char *name;
    const struct column *columns;
    size_t record_size;
    bool partial; /* only some columns, for reading without the checksum */
};

struct sql {
    sqlite3 *connection;
    char path[PATH_MAX];
    uint64_t summary_limit; /* see summary_trim.h; 0 for none */
    bool full;              /* the latest failure was for want of space */
};

/* Turns one of SQLite's result codes into an error. */
bool sql_check(struct sql *sql, int code, struct error *error);
/* Runs statements. No user's text may be formatted into them. `number`, unless it is NULL, gets
 * the first value of the only statement's first row, or 0 if there is none. */
bool sql_run(struct sql *sql, uint64_t *number, struct error *error, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

/* Adds the row or replaces it. `*statement` starts as NULL, and is kept for the next time. */
bool sql_rows_put(struct sql *sql, const struct sql_table *table, sqlite3_stmt **statement,
                  const void *record, struct error *error);
/* "SELECT columns FROM table", followed by `clauses`. */
sqlite3_stmt *sql_rows_select(struct sql *sql, const struct sql_table *table, const char *clauses,
                              struct error *error);
/* Fills `record` from the next row; the caller takes over its strings. False at the end, where
 * `error->kind` is ERROR_NONE, and on failure. */
bool sql_rows_next(struct sql *sql, const struct sql_table *table, sqlite3_stmt *statement,
                   void *record, struct error *error);

/* Appends an object with the columns that are not zero, empty or NULL. Any thread. */
void sql_rows_put_json(struct text *out, const char *key, const struct sql_table *table,
                       const void *record);
/* Fills `record` from an object that sql_rows_put_json wrote. The caller takes over the record's
 * strings, even after a failure. Any thread. */
bool sql_rows_read_json(const struct sql_table *table, const cJSON *object, void *record,
                        struct error *error);
