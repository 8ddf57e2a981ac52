#include "server/database.h"

#include <limits.h>
#include <sqlite3.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/util.h"

/* Entry i takes a file from user_version i to i + 1. Add to the list; never edit it. */
static const char *const migrations[] = {
    "CREATE TABLE graphs (number INTEGER PRIMARY KEY AUTOINCREMENT, owner TEXT NOT NULL,"
    " name TEXT NOT NULL, version INTEGER NOT NULL, dropped INTEGER NOT NULL, info TEXT NOT NULL);"
    "CREATE TABLE jobs (number INTEGER PRIMARY KEY AUTOINCREMENT, owner TEXT NOT NULL, key TEXT,"
    " graph_number INTEGER NOT NULL, graph TEXT NOT NULL, version INTEGER NOT NULL,"
    " algorithm TEXT NOT NULL, priority INTEGER NOT NULL, timeout REAL NOT NULL,"
    " state TEXT NOT NULL, submitted REAL NOT NULL, started REAL NOT NULL, finished REAL NOT NULL,"
    " steps INTEGER NOT NULL, lanes INTEGER NOT NULL, merged INTEGER NOT NULL,"
    " memory INTEGER NOT NULL, error_kind TEXT, error_message TEXT, params TEXT NOT NULL,"
    " summary TEXT);"
    "CREATE INDEX jobs_by_key ON jobs (owner, key) WHERE key IS NOT NULL;"
    "CREATE INDEX jobs_by_graph ON jobs (graph_number);",
};

enum column_type {
    COLUMN_INTEGER, /* 64 bits */
    COLUMN_REAL,
    COLUMN_FLAG,
    COLUMN_NAME,   /* char[NAME_SIZE] */
    COLUMN_STRING, /* allocated, or NULL */
    COLUMN_STATE,
    COLUMN_ERROR_KIND,
};

struct column {
    const char *name; /* NULL ends a table */
    size_t offset;
    enum column_type type;
};

#define GRAPH(member) #member, offsetof(struct graph_record, member)
#define JOB(member) #member, offsetof(struct job_record, member)

static const struct column graph_columns[] = {
    {GRAPH(number), COLUMN_INTEGER},
    {GRAPH(owner), COLUMN_NAME},
    {GRAPH(name), COLUMN_NAME},
    {GRAPH(version), COLUMN_INTEGER},
    {GRAPH(dropped), COLUMN_FLAG},
    {GRAPH(info), COLUMN_STRING},
    {0},
};

static const struct column job_columns[] = {
    {JOB(number), COLUMN_INTEGER},       {JOB(owner), COLUMN_NAME},
    {JOB(key), COLUMN_STRING},           {JOB(graph_number), COLUMN_INTEGER},
    {JOB(graph), COLUMN_NAME},           {JOB(version), COLUMN_INTEGER},
    {JOB(algorithm), COLUMN_NAME},       {JOB(params), COLUMN_STRING},
    {JOB(priority), COLUMN_INTEGER},     {JOB(timeout), COLUMN_REAL},
    {JOB(state), COLUMN_STATE},          {JOB(submitted), COLUMN_REAL},
    {JOB(started), COLUMN_REAL},         {JOB(finished), COLUMN_REAL},
    {JOB(steps), COLUMN_INTEGER},        {JOB(lanes), COLUMN_INTEGER},
    {JOB(merged), COLUMN_FLAG},          {JOB(memory), COLUMN_INTEGER},
    {JOB(summary), COLUMN_STRING},       {JOB(error_kind), COLUMN_ERROR_KIND},
    {JOB(error_message), COLUMN_STRING}, {0},
};

struct database {
    sqlite3 *connection;
    sqlite3_stmt *put_graph;
    sqlite3_stmt *put_job;
    char path[PATH_MAX];
};

static bool check(struct database *database, int code, struct error *error)
{
    if (code == SQLITE_OK || code == SQLITE_ROW || code == SQLITE_DONE) {
        return true;
    }
    if (code == SQLITE_NOMEM) {
        return error_memory(error);
    }
    bool damaged = code == SQLITE_CORRUPT || code == SQLITE_NOTADB;
    return error_set(error, damaged ? ERROR_CORRUPT : ERROR_IO, "%s: %s", database->path,
                     sqlite3_errmsg(database->connection));
}

static bool execute(struct database *database, const char *sql, struct error *error)
{
    return check(database, sqlite3_exec(database->connection, sql, NULL, NULL, NULL), error);
}

/* Frees `sql`. */
static sqlite3_stmt *prepare(struct database *database, struct text *sql, struct error *error)
{
    sqlite3_stmt *statement = NULL;
    int code = sql->failed
                   ? SQLITE_NOMEM
                   : sqlite3_prepare_v2(database->connection, sql->data, -1, &statement, NULL);
    text_free(sql);
    return check(database, code, error) ? statement : NULL;
}

/* Runs a statement whose first row, if it has one, is one number. Frees `sql`. */
static bool read_number(struct database *database, struct text *sql, uint64_t *number,
                        struct error *error)
{
    sqlite3_stmt *statement = prepare(database, sql, error);
    if (!statement) {
        return false;
    }
    int code = sqlite3_step(statement);
    *number = code == SQLITE_ROW ? (uint64_t)sqlite3_column_int64(statement, 0) : 0;
    bool ok = check(database, code, error);
    sqlite3_finalize(statement);
    return ok;
}

static void list_columns(struct text *sql, const struct column *columns, const char *prefix)
{
    for (const struct column *column = columns; column->name; column++) {
        text_printf(sql, "%s%s%s", column == columns ? "" : ", ", prefix, column->name);
    }
}

static sqlite3_stmt *prepare_put(struct database *database, const char *table,
                                 const struct column *columns, struct error *error)
{
    struct text sql = {0};
    text_printf(&sql, "REPLACE INTO %s (", table);
    list_columns(&sql, columns, "");
    text_append_string(&sql, ") VALUES (");
    list_columns(&sql, columns, ":");
    text_append_string(&sql, ")");
    return prepare(database, &sql, error);
}

static bool migrate(struct database *database, struct error *error)
{
    struct text sql = {0};
    uint64_t version;
    text_append_string(&sql, "PRAGMA user_version");
    if (!read_number(database, &sql, &version, error)) {
        return false;
    }
    if (version > COUNT_OF(migrations)) {
        return error_set(error, ERROR_INVALID,
                         "%s is from a newer release (catalogue version %u; this one reads up to "
                         "%zu); upgrade graphshared",
                         database->path, (unsigned)version, COUNT_OF(migrations));
    }
    bool ok = true;
    for (; ok && version < COUNT_OF(migrations); version++) {
        char stamp[48];
        snprintf(stamp, sizeof stamp, "PRAGMA user_version = %u", (unsigned)version + 1);
        ok = database_begin(database, error) && execute(database, migrations[version], error) &&
             execute(database, stamp, error) && database_commit(database, error);
    }
    return ok;
}

struct database *database_open(const char *path, struct error *error)
{
    struct database *database = memory_zeroed(1, sizeof *database);
    if (!database) {
        error_memory(error);
        return NULL;
    }
    snprintf(database->path, sizeof database->path, "%s", path);
    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX;
    if (check(database, sqlite3_open_v2(path, &database->connection, flags, NULL), error) &&
        execute(database,
                "PRAGMA busy_timeout = 5000; PRAGMA synchronous = FULL; PRAGMA cache_size = -256",
                error) &&
        migrate(database, error) && execute(database, "PRAGMA journal_mode = WAL", error) &&
        (database->put_graph = prepare_put(database, "graphs", graph_columns, error)) &&
        (database->put_job = prepare_put(database, "jobs", job_columns, error))) {
        return database;
    }
    database_close(database);
    return NULL;
}

void database_close(struct database *database)
{
    if (database) {
        sqlite3_finalize(database->put_graph);
        sqlite3_finalize(database->put_job);
        sqlite3_close(database->connection);
        memory_free(database);
    }
}

bool database_begin(struct database *database, struct error *error)
{
    return execute(database, "BEGIN IMMEDIATE", error);
}

bool database_commit(struct database *database, struct error *error)
{
    return execute(database, "COMMIT", error);
}

void database_rollback(struct database *database)
{
    /* After some errors SQLite has rolled back already, and then this fails harmlessly. */
    sqlite3_exec(database->connection, "ROLLBACK", NULL, NULL, NULL);
}

static int bind_column(sqlite3_stmt *statement, int index, enum column_type type, const void *place)
{
    const char *text = place;
    switch (type) {
    case COLUMN_INTEGER:
        return sqlite3_bind_int64(statement, index, *(const int64_t *)place);
    case COLUMN_REAL:
        return sqlite3_bind_double(statement, index, *(const double *)place);
    case COLUMN_FLAG:
        return sqlite3_bind_int(statement, index, *(const bool *)place);
    case COLUMN_NAME:
        break;
    case COLUMN_STRING:
        text = *(char *const *)place;
        break;
    case COLUMN_STATE:
        text = record_state_names[*(const enum job_state *)place];
        break;
    case COLUMN_ERROR_KIND: {
        enum error_kind kind = *(const enum error_kind *)place;
        text = kind == ERROR_NONE ? NULL : error_kind_name(kind);
        break;
    }
    }
    return sqlite3_bind_text(statement, index, text, -1, SQLITE_STATIC);
}

static bool put(struct database *database, sqlite3_stmt *statement, const struct column *columns,
                const void *record, struct error *error)
{
    int code = SQLITE_OK;
    for (int i = 0; code == SQLITE_OK && columns[i].name; i++) {
        code = bind_column(statement, i + 1, columns[i].type,
                           (const char *)record + columns[i].offset);
    }
    bool ok = check(database, code == SQLITE_OK ? sqlite3_step(statement) : code, error);
    sqlite3_reset(statement);
    sqlite3_clear_bindings(statement);
    return ok;
}

bool database_put_graph(struct database *database, const struct graph_record *graph,
                        struct error *error)
{
    return put(database, database->put_graph, graph_columns, graph, error);
}

bool database_put_job(struct database *database, const struct job_record *job, struct error *error)
{
    return put(database, database->put_job, job_columns, job, error);
}

bool database_purge_graph(struct database *database, uint64_t number, bool *purged,
                          struct error *error)
{
    char sql[256];
    snprintf(sql, sizeof sql,
             "DELETE FROM graphs WHERE number = %llu AND dropped AND NOT EXISTS (SELECT 1 FROM jobs"
             " WHERE graph_number = graphs.number AND state = 'done' AND algorithm != '%s')",
             (unsigned long long)number, IMPORT_ALGORITHM);
    bool ok = execute(database, sql, error);
    *purged = ok && sqlite3_changes(database->connection) > 0;
    return ok;
}

static bool last_number(struct database *database, const char *table, uint64_t *number,
                        struct error *error)
{
    struct text sql = {0};
    text_printf(&sql, "SELECT seq FROM sqlite_sequence WHERE name = '%s'", table);
    return read_number(database, &sql, number, error);
}

bool database_last_numbers(struct database *database, uint64_t *graph, uint64_t *job,
                           struct error *error)
{
    return last_number(database, "graphs", graph, error) &&
           last_number(database, "jobs", job, error);
}

/* False if memory is short. */
static bool read_text_column(sqlite3_stmt *statement, int index, enum column_type type, void *place)
{
    if (sqlite3_column_type(statement, index) == SQLITE_NULL) {
        return true;
    }
    const char *text = (const char *)sqlite3_column_text(statement, index);
    if (!text) {
        return false;
    }
    if (type == COLUMN_STRING) {
        return (*(char **)place = memory_copy_string(text)) != NULL;
    }
    if (type == COLUMN_NAME) {
        snprintf(place, NAME_SIZE, "%s", text);
    } else if (type == COLUMN_STATE) {
        enum job_state state = record_parse_state(text);
        *(enum job_state *)place = state == JOB_STATES ? JOB_FAILED : state;
    } else {
        *(enum error_kind *)place = error_kind_parse(text);
    }
    return true;
}

/* Steps to the next row and fills a zeroed record, which may own strings even after a failure. */
static int read_row(sqlite3_stmt *statement, const struct column *columns, void *record)
{
    int code = sqlite3_step(statement);
    for (int i = 0; code == SQLITE_ROW && columns[i].name; i++) {
        void *place = (char *)record + columns[i].offset;
        if (columns[i].type == COLUMN_INTEGER) {
            *(int64_t *)place = sqlite3_column_int64(statement, i);
        } else if (columns[i].type == COLUMN_REAL) {
            *(double *)place = sqlite3_column_double(statement, i);
        } else if (columns[i].type == COLUMN_FLAG) {
            *(bool *)place = sqlite3_column_int(statement, i) != 0;
        } else if (!read_text_column(statement, i, columns[i].type, place)) {
            code = SQLITE_NOMEM;
        }
    }
    return code;
}

bool database_each_graph(struct database *database, graph_visitor *visit, void *context,
                         struct error *error)
{
    struct text sql = {0};
    text_append_string(&sql, "SELECT ");
    list_columns(&sql, graph_columns, "");
    text_append_string(&sql, " FROM graphs ORDER BY number");
    sqlite3_stmt *statement = prepare(database, &sql, error);
    if (!statement) {
        return false;
    }
    int code;
    struct graph_record graph;
    do {
        graph = (struct graph_record){0};
        code = read_row(statement, graph_columns, &graph);
    } while (code == SQLITE_ROW && visit(&graph, context));
    bool ok = check(database, code, error);
    sqlite3_finalize(statement);
    return ok;
}

static sqlite3_stmt *select_jobs(struct database *database, const struct job_filter *filter,
                                 struct error *error)
{
    const char *const names[] = {"owner", "key", "graph", "state"};
    const char *const values[] = {filter->owner, filter->key, filter->graph, filter->state};
    struct text sql = {0};
    text_append_string(&sql, "SELECT ");
    list_columns(&sql, job_columns, "");
    text_printf(&sql, " FROM jobs WHERE %s", filter->number ? "number = ?5" : "1");
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (values[i]) {
            text_printf(&sql, " AND %s = ?%zu", names[i], i + 1);
        }
    }
    text_printf(&sql, " ORDER BY number %s", filter->newest_first ? "DESC" : "ASC");
    sqlite3_stmt *statement = prepare(database, &sql, error);
    /* These cannot fail, but for a parameter that the statement lacks. */
    for (size_t i = 0; statement && i < COUNT_OF(names); i++) {
        sqlite3_bind_text(statement, (int)i + 1, values[i], -1, SQLITE_STATIC);
    }
    if (statement) {
        sqlite3_bind_int64(statement, 5, (int64_t)filter->number);
    }
    return statement;
}

bool database_each_job(struct database *database, const struct job_filter *filter,
                       job_visitor *visit, void *context, struct error *error)
{
    sqlite3_stmt *statement = select_jobs(database, filter, error);
    if (!statement) {
        return false;
    }
    int code;
    struct job_record job;
    do {
        job = (struct job_record){0};
        code = read_row(statement, job_columns, &job);
    } while (code == SQLITE_ROW && visit(&job, context));
    if (code != SQLITE_ROW) {
        record_free(&job);
    }
    bool ok = check(database, code, error);
    sqlite3_finalize(statement);
    return ok;
}
