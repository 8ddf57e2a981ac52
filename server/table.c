#include "server/table.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/util.h"

bool sql_check(struct sql *sql, int code, struct error *error)
{
    if (code == SQLITE_OK || code == SQLITE_ROW || code == SQLITE_DONE) {
        return true;
    }
    if (code == SQLITE_NOMEM) {
        return error_memory(error);
    }
    /* The statements are sound, so one that SQLite does not understand has met a damaged schema. */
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

static void list_columns(struct text *text, const struct table *table, const char *prefix)
{
    for (const struct column *column = table->columns; column->name; column++) {
        text_printf(text, "%s%s%s", column == table->columns ? "" : ", ", prefix, column->name);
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
        return (struct value){.text = *(char *const *)place};
    case COLUMN_STATE:
        return (struct value){.text = record_state_names[*(const enum job_state *)place]};
    default: {
        enum error_kind kind = *(const enum error_kind *)place;
        return (struct value){.text = kind == ERROR_NONE ? NULL : error_kind_name(kind)};
    }
    }
}

static uint64_t hash_text(const char *text)
{
    size_t length = strlen(text);
    uint64_t hash = length + 1;
    for (size_t at = 0; at < length; at += sizeof hash) {
        uint64_t word = 0;
        memcpy(&word, text + at, MIN(sizeof word, length - at));
        hash = util_mix(hash) ^ word;
    }
    return hash;
}

/* Zero and NULL add nothing, so a later release can add a column and leave old rows as they are. */
static int64_t checksum(const struct table *table, const void *record)
{
    uint64_t sum = 0;
    for (const struct column *column = table->columns; column->name; column++) {
        struct value value = value_of(column, record);
        uint64_t bits;
        memcpy(&bits, &value.real, sizeof bits);
        bool has_text = column->type == COLUMN_TEXT || value.text;
        bits |= has_text ? hash_text(value.text) : (uint64_t)value.integer;
        sum += bits ? util_mix(util_mix(bits) ^ hash_text(column->name)) : 0;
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

static sqlite3_stmt *prepare_put(struct sql *sql, const struct table *table, struct error *error)
{
    struct text text = {0};
    text_printf(&text, "REPLACE INTO %s (", table->name);
    list_columns(&text, table, "");
    text_append_string(&text, ") VALUES (");
    list_columns(&text, table, ":");
    text_append_string(&text, ")");
    return prepare(sql, &text, error);
}

bool table_put(struct sql *sql, const struct table *table, sqlite3_stmt **statement,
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

sqlite3_stmt *table_select(struct sql *sql, const struct table *table, const char *clauses,
                           struct error *error)
{
    struct text text = {0};
    text_append_string(&text, "SELECT ");
    list_columns(&text, table, "");
    text_printf(&text, " FROM %s %s", table->name, clauses);
    return prepare(sql, &text, error);
}

/* False if memory is short. */
static bool read_text(sqlite3_stmt *statement, int index, const struct column *column, void *place)
{
    if (sqlite3_column_type(statement, index) == SQLITE_NULL) {
        return true;
    }
    const char *text = (const char *)sqlite3_column_text(statement, index);
    if (!text) {
        return false;
    }
    if (column->type == COLUMN_STRING) {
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

static bool read_row(struct sql *sql, const struct table *table, sqlite3_stmt *statement,
                     void *record, struct error *error)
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
        } else if (!read_text(statement, index, column, place)) {
            return error_memory(error);
        }
    }
    return table->partial || sqlite3_column_int64(statement, index) == checksum(table, record) ||
           error_set(error, ERROR_CORRUPT,
                     "%s is damaged: one of its %s fails its checksum; restore it from a backup",
                     sql->path, table->name);
}

bool table_next(struct sql *sql, const struct table *table, sqlite3_stmt *statement, void *record,
                struct error *error)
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
        if (column->type == COLUMN_STRING) {
            memory_free(*(char **)((char *)record + column->offset));
        }
    }
    return false;
}
