#include "server/state/sql_rows.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/util.h"
#include "server/state/summary_trim.h"

#define PIECE_BYTES (32 * KIB) /* of a long summary; a multiple of the hash's word */

bool sql_check(struct sql *sql, int code, struct error *error)
{
    if (code == SQLITE_OK || code == SQLITE_ROW || code == SQLITE_DONE) {
        return true;
    }
    sql->full = code == SQLITE_FULL ||
                (code == SQLITE_IOERR && sqlite3_system_errno(sql->connection) == ENOSPC);
    if (code == SQLITE_NOMEM) {
        return error_memory(error);
    }
    /* The statements are valid, so if SQLite rejects one, the schema is damaged. */
    bool damaged = code == SQLITE_CORRUPT || code == SQLITE_NOTADB || code == SQLITE_ERROR;
    return error_set(error, damaged ? ERROR_CORRUPT : ERROR_IO, "%s%s: %s", sql->path,
                     damaged ? " is damaged" : "", sqlite3_errmsg(sql->connection));
}

/* Frees `text`. */
static sqlite3_stmt *prepare(struct sql *sql, struct text *text, struct error *error)
{
    sqlite3_stmt *statement = NULL;
    int code = text->failed ? SQLITE_NOMEM
                            : sqlite3_prepare_v2(sql->connection, text->data, -1, &statement, NULL);
    text_free(text);
    return sql_check(sql, code, error) ? statement : NULL;
}

bool sql_run(struct sql *sql, uint64_t *number, struct error *error, const char *format, ...)
{
    char text[4096];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (!number) {
        return sql_check(sql, sqlite3_exec(sql->connection, text, NULL, NULL, NULL), error);
    }
    sqlite3_stmt *statement = NULL;
    int code = sqlite3_prepare_v2(sql->connection, text, -1, &statement, NULL);
    code = code == SQLITE_OK ? sqlite3_step(statement) : code;
    *number = code == SQLITE_ROW ? (uint64_t)sqlite3_column_int64(statement, 0) : 0;
    bool ok = sql_check(sql, code, error);
    sqlite3_finalize(statement);
    return ok;
}

/* SQLite would load a summary whole, so a SELECT gives its row's id, or NULL if it has none. */
static void list_columns(struct text *text, const struct sql_table *table, const char *prefix,
                         bool selecting)
{
    for (const struct column *column = table->columns; column->name; column++) {
        text_append_string(text, column == table->columns ? "" : ", ");
        if (selecting && column->type == COLUMN_SUMMARY) {
            text_printf(text, "CASE WHEN typeof(%s) != 'null' THEN rowid END", column->name);
        } else {
            text_printf(text, "%s%s", prefix, column->name);
        }
    }
    if (!table->partial) {
        text_printf(text, ", %schecksum", prefix);
    }
}

struct value {
    int64_t integer;
    double real;
    const char *text;
};

static struct value value_of(const struct column *column, const void *record)
{
    const void *place = (const char *)record + column->offset;
    switch (column->type) {
    case COLUMN_INTEGER:
        return (struct value){.integer = *(const int64_t *)place};
    case COLUMN_REAL:
        /* SQLite does not keep the sign of a zero. */
        return (struct value){.real = *(const double *)place + 0.0};
    case COLUMN_FLAG:
        return (struct value){.integer = *(const bool *)place};
    case COLUMN_TEXT:
        return (struct value){.text = place};
    case COLUMN_STRING:
    case COLUMN_SUMMARY:
        return (struct value){.text = *(char *const *)place};
    case COLUMN_STATE:
        return (struct value){.text = record_state_names[*(const enum job_state *)place]};
    default: {
        enum error_kind kind = *(const enum error_kind *)place;
        return (struct value){.text = kind == ERROR_NONE ? NULL : error_kind_name(kind)};
    }
    }
}

static uint64_t hash_piece(uint64_t hash, const char *text, size_t length)
{
    for (size_t at = 0; at < length; at += sizeof hash) {
        uint64_t word = 0;
        memcpy(&word, text + at, MIN(sizeof word, length - at));
        hash = util_mix(hash) ^ word;
    }
    return hash;
}

static uint64_t hash_text(const char *text)
{
    size_t length = strlen(text);
    return hash_piece(length + 1, text, length);
}

static uint64_t checksum_term(const struct column *column, uint64_t bits)
{
    return bits ? util_mix(util_mix(bits) ^ hash_text(column->name)) : 0;
}

/* Zero and NULL add nothing, so a later release can add a column and leave old rows as they are. */
static int64_t checksum(const struct sql_table *table, const void *record)
{
    uint64_t sum = 0;
    for (const struct column *column = table->columns; column->name; column++) {
        struct value value = value_of(column, record);
        uint64_t bits;
        memcpy(&bits, &value.real, sizeof bits);
        bool has_text = column->type == COLUMN_TEXT || value.text;
        bits |= has_text ? hash_text(value.text) : (uint64_t)value.integer;
        sum += checksum_term(column, bits);
    }
    return (int64_t)sum;
}

static int bind(sqlite3_stmt *statement, int index, const struct column *column, const void *record)
{
    struct value value = value_of(column, record);
    if (column->type == COLUMN_INTEGER || column->type == COLUMN_FLAG) {
        return sqlite3_bind_int64(statement, index, value.integer);
    }
    return column->type == COLUMN_REAL
               ? sqlite3_bind_double(statement, index, value.real)
               : sqlite3_bind_text(statement, index, value.text, -1, SQLITE_STATIC);
}

static sqlite3_stmt *prepare_put(struct sql *sql, const struct sql_table *table,
                                 struct error *error)
{
    struct text text = {0};
    text_printf(&text, "REPLACE INTO %s (", table->name);
    list_columns(&text, table, "", false);
    text_append_string(&text, ") VALUES (");
    list_columns(&text, table, ":", false);
    text_append_string(&text, ")");
    return prepare(sql, &text, error);
}

bool sql_rows_put(struct sql *sql, const struct sql_table *table, sqlite3_stmt **statement,
                  const void *record, struct error *error)
{
    if (!*statement && !(*statement = prepare_put(sql, table, error))) {
        return false;
    }
    int code = SQLITE_OK;
    int index = 1;
    for (const struct column *column = table->columns; code == SQLITE_OK && column->name;
         column++) {
        code = bind(*statement, index++, column, record);
    }
    code = code ? code : sqlite3_bind_int64(*statement, index, checksum(table, record));
    bool ok = sql_check(sql, code ? code : sqlite3_step(*statement), error);
    sqlite3_reset(*statement);
    sqlite3_clear_bindings(*statement);
    return ok;
}

sqlite3_stmt *sql_rows_select(struct sql *sql, const struct sql_table *table, const char *clauses,
                              struct error *error)
{
    struct text text = {0};
    text_append_string(&text, "SELECT ");
    list_columns(&text, table, "", true);
    text_printf(&text, " FROM %s %s", table->name, clauses);
    return prepare(sql, &text, error);
}

/* False if memory is short. */
static bool set_text(const struct column *column, void *place, const char *text)
{
    if (column->type == COLUMN_STRING || column->type == COLUMN_SUMMARY) {
        return (*(char **)place = memory_copy_string(text)) != NULL;
    }
    if (column->type == COLUMN_TEXT) {
        snprintf(place, column->size, "%s", text);
    } else if (column->type == COLUMN_STATE) {
        enum job_state state = record_parse_state(text);
        *(enum job_state *)place = state == JOB_STATES ? JOB_FAILED : state;
    } else {
        *(enum error_kind *)place = error_kind_parse(text);
    }
    return true;
}

static bool read_text(sqlite3_stmt *statement, int index, const struct column *column, void *place)
{
    if (sqlite3_column_type(statement, index) == SQLITE_NULL) {
        return true;
    }
    const char *text = (const char *)sqlite3_column_text(statement, index);
    return text && set_text(column, place, text);
}

/* A summary that is over the limit. The record gets the trimmed text only once the row's checksum
 * is verified. */
struct long_summary {
    struct summary_trim trim;
    uint64_t checksum_term; /* of all its text */
};

static bool read_pieces(struct sql *sql, sqlite3_blob *blob, const struct column *column,
                        struct long_summary *summary, struct error *error)
{
    size_t length = (size_t)sqlite3_blob_bytes(blob);
    uint64_t hash = length + 1;
    for (size_t at = 0; at < length; at += PIECE_BYTES) {
        char piece[PIECE_BYTES];
        size_t size = MIN(PIECE_BYTES, length - at);
        if (!sql_check(sql, sqlite3_blob_read(blob, piece, (int)size, (int)at), error)) {
            return false;
        }
        hash = hash_piece(hash, piece, size);
        summary_trim_add(&summary->trim, piece, size);
    }
    summary->checksum_term = checksum_term(column, hash);
    return !summary->trim.kept.failed || error_memory(error);
}

static bool read_whole(struct sql *sql, sqlite3_blob *blob, char **place, struct error *error)
{
    int length = sqlite3_blob_bytes(blob);
    if (!(*place = memory_alloc((size_t)length + 1))) {
        return error_memory(error);
    }
    (*place)[length] = '\0';
    return sql_check(sql, sqlite3_blob_read(blob, *place, length, 0), error);
}

static bool read_summary(struct sql *sql, const struct sql_table *table,
                         const struct column *column, int64_t row, char **place,
                         struct long_summary *summary, struct error *error)
{
    sqlite3_blob *blob;
    int code = sqlite3_blob_open(sql->connection, "main", table->name, column->name, row, 0, &blob);
    if (!sql_check(sql, code, error)) {
        return false;
    }
    bool fits = !sql->summary_limit || (uint64_t)sqlite3_blob_bytes(blob) <= sql->summary_limit;
    bool ok =
        fits ? read_whole(sql, blob, place, error) : read_pieces(sql, blob, column, summary, error);
    sqlite3_blob_close(blob);
    return ok;
}

static bool read_columns(struct sql *sql, const struct sql_table *table, sqlite3_stmt *statement,
                         void *record, struct long_summary *summary, struct error *error)
{
    int index = 0;
    for (const struct column *column = table->columns; column->name; column++, index++) {
        void *place = (char *)record + column->offset;
        if (column->type == COLUMN_INTEGER) {
            *(int64_t *)place = sqlite3_column_int64(statement, index);
        } else if (column->type == COLUMN_REAL) {
            *(double *)place = sqlite3_column_double(statement, index);
        } else if (column->type == COLUMN_FLAG) {
            *(bool *)place = sqlite3_column_int(statement, index) != 0;
        } else if (column->type == COLUMN_SUMMARY) {
            int64_t row = sqlite3_column_int64(statement, index);
            if (row && !read_summary(sql, table, column, row, place, summary, error)) {
                return false;
            }
        } else if (!read_text(statement, index, column, place)) {
            return error_memory(error);
        }
    }
    uint64_t sum = table->partial ? 0 : (uint64_t)checksum(table, record) + summary->checksum_term;
    return table->partial || (uint64_t)sqlite3_column_int64(statement, index) == sum ||
           error_set(error, ERROR_CORRUPT,
                     "%s is damaged: one of its %s fails its checksum; restore it from a backup",
                     sql->path, table->name);
}

static bool read_row(struct sql *sql, const struct sql_table *table, sqlite3_stmt *statement,
                     void *record, struct error *error)
{
    struct long_summary summary = {.trim.limit = sql->summary_limit};
    bool ok = read_columns(sql, table, statement, record, &summary, error) &&
              (!summary.trim.kept.data || summary_trim_finish(&summary.trim, record, error));
    text_free(&summary.trim.kept);
    return ok;
}

bool sql_rows_next(struct sql *sql, const struct sql_table *table, sqlite3_stmt *statement,
                   void *record, struct error *error)
{
    memset(record, 0, table->record_size);
    error->kind = ERROR_NONE;
    int code = sqlite3_step(statement);
    if (!sql_check(sql, code, error) || code != SQLITE_ROW) {
        return false;
    }
    if (read_row(sql, table, statement, record, error)) {
        return true;
    }
    for (const struct column *column = table->columns; column->name; column++) {
        if (column->type == COLUMN_STRING || column->type == COLUMN_SUMMARY) {
            memory_free(*(char **)((char *)record + column->offset));
        }
    }
    return false;
}

void sql_rows_put_json(struct text *out, const char *key, const struct sql_table *table,
                       const void *record)
{
    json_open_object(out, key);
    for (const struct column *column = table->columns; column->name; column++) {
        struct value value = value_of(column, record);
        if (column->type == COLUMN_TEXT ? *value.text != '\0' : value.text != NULL) {
            json_put_string(out, column->name, value.text);
        } else if (value.integer || value.real != 0) {
            json_put_number(out, column->name, (double)value.integer + value.real);
        }
    }
    json_close_object(out);
}

bool sql_rows_read_json(const struct sql_table *table, const cJSON *object, void *record,
                        struct error *error)
{
    memset(record, 0, table->record_size);
    for (const struct column *column = table->columns; column->name; column++) {
        void *place = (char *)record + column->offset;
        const cJSON *value = json_get(object, column->name);
        if (column->type == COLUMN_INTEGER) {
            *(int64_t *)place = json_is_integer(value) ? (int64_t)value->valuedouble : 0;
        } else if (column->type == COLUMN_REAL) {
            *(double *)place = json_get_number(object, column->name, 0);
        } else if (column->type == COLUMN_FLAG) {
            *(bool *)place = json_get_number(object, column->name, 0) != 0;
        } else if (cJSON_IsString(value) && !set_text(column, place, value->valuestring)) {
            return error_memory(error);
        }
    }
    return true;
}
