#include "server/database.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/memory.h"
#include "base/util.h"
#include "server/table.h"

/* Entry i takes a file from user_version i to i + 1. Add to the list; never edit it. */
static const char *const migrations[] = {
    "CREATE TABLE tenants (number INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL,"
    " user TEXT NOT NULL, uid INTEGER NOT NULL, token_hash TEXT NOT NULL, weight REAL NOT NULL,"
    " memory INTEGER NOT NULL, disk INTEGER NOT NULL, jobs INTEGER NOT NULL,"
    " queued INTEGER NOT NULL, created REAL NOT NULL, removed INTEGER NOT NULL,"
    " checksum INTEGER NOT NULL);"
    "CREATE TABLE graphs (number INTEGER PRIMARY KEY AUTOINCREMENT, tenant INTEGER NOT NULL,"
    " owner TEXT NOT NULL, name TEXT NOT NULL, checksum INTEGER NOT NULL);"
    "CREATE TABLE versions (number INTEGER PRIMARY KEY AUTOINCREMENT, graph INTEGER NOT NULL,"
    " tenant INTEGER NOT NULL, version INTEGER NOT NULL, base INTEGER NOT NULL,"
    " created REAL NOT NULL, vertices INTEGER NOT NULL, edges INTEGER NOT NULL,"
    " changes INTEGER NOT NULL, added INTEGER NOT NULL, replaced INTEGER NOT NULL,"
    " removed INTEGER NOT NULL, absent INTEGER NOT NULL, new_vertices INTEGER NOT NULL,"
    " bytes INTEGER NOT NULL, id_bytes INTEGER NOT NULL, emptied INTEGER NOT NULL,"
    " checksum INTEGER NOT NULL, info TEXT);"
    "CREATE TABLE shares (graph INTEGER NOT NULL, tenant INTEGER NOT NULL,"
    " checksum INTEGER NOT NULL, PRIMARY KEY (graph, tenant)) WITHOUT ROWID;"
    "CREATE TABLE jobs (number INTEGER PRIMARY KEY AUTOINCREMENT, tenant INTEGER NOT NULL,"
    " owner TEXT NOT NULL, key TEXT, graph_number INTEGER NOT NULL, graph TEXT NOT NULL,"
    " version INTEGER NOT NULL, algorithm TEXT NOT NULL, priority INTEGER NOT NULL,"
    " timeout REAL NOT NULL, state TEXT NOT NULL, submitted REAL NOT NULL, started REAL NOT NULL,"
    " finished REAL NOT NULL, steps INTEGER NOT NULL, resumed INTEGER NOT NULL,"
    " attempts INTEGER NOT NULL, suspicion INTEGER NOT NULL, lanes INTEGER NOT NULL,"
    " merged INTEGER NOT NULL, memory INTEGER NOT NULL, has_result INTEGER NOT NULL,"
    " bytes INTEGER NOT NULL, checksum INTEGER NOT NULL, error_kind TEXT, error_message TEXT,"
    " spill INTEGER NOT NULL, spilled INTEGER NOT NULL, params TEXT NOT NULL, summary TEXT);"
    "CREATE INDEX jobs_by_key ON jobs (tenant, key) WHERE key IS NOT NULL;"
    "CREATE INDEX jobs_by_graph ON jobs (graph_number, tenant) WHERE has_result;"
    "CREATE INDEX jobs_by_end ON jobs (finished) WHERE finished > 0;"
    /* It holds a whole job_brief, so that start-up need not read the rows. */
    "CREATE INDEX jobs_by_tenant ON jobs (tenant, number, graph_number, state, has_result, bytes);",

    "ALTER TABLE tenants ADD COLUMN scratch INTEGER NOT NULL DEFAULT 0;"
    "ALTER TABLE versions ADD COLUMN removed_vertices INTEGER NOT NULL DEFAULT 0;"
    "ALTER TABLE jobs ADD COLUMN graph_id INTEGER NOT NULL DEFAULT 0;"
    "ALTER TABLE jobs ADD COLUMN fingerprint INTEGER NOT NULL DEFAULT 0;"
    "ALTER TABLE jobs ADD COLUMN warnings TEXT;"
    "CREATE INDEX graphs_by_name ON graphs (tenant, name);"
    "CREATE TABLE tombstones (area INTEGER NOT NULL, number INTEGER NOT NULL,"
    " checksum INTEGER NOT NULL, PRIMARY KEY (area, number)) WITHOUT ROWID;",
};

#define TENANT(member) COLUMN_OF(struct tenant_record, member)
#define GRAPH(member) COLUMN_OF(struct graph_record, member)
#define VERSION(member) COLUMN_OF(struct version_record, member)
#define SHARE(member) COLUMN_OF(struct share_record, member)
#define JOB(member) COLUMN_OF(struct job_record, member)
#define BRIEF(member) COLUMN_OF(struct job_brief, member)

static const struct column tenant_columns[] = {
    {TENANT(number), COLUMN_INTEGER},  {TENANT(name), COLUMN_TEXT},
    {TENANT(user), COLUMN_TEXT},       {TENANT(uid), COLUMN_INTEGER},
    {TENANT(token_hash), COLUMN_TEXT}, {TENANT(weight), COLUMN_REAL},
    {TENANT(memory), COLUMN_INTEGER},  {TENANT(disk), COLUMN_INTEGER},
    {TENANT(scratch), COLUMN_INTEGER}, {TENANT(jobs), COLUMN_INTEGER},
    {TENANT(queued), COLUMN_INTEGER},  {TENANT(created), COLUMN_REAL},
    {TENANT(removed), COLUMN_FLAG},    {0},
};

static const struct column graph_columns[] = {
    {GRAPH(number), COLUMN_INTEGER},
    {GRAPH(tenant), COLUMN_INTEGER},
    {GRAPH(owner), COLUMN_TEXT},
    {GRAPH(name), COLUMN_TEXT},
    {0},
};

static const struct column version_columns[] = {
    {VERSION(number), COLUMN_INTEGER},
    {VERSION(graph), COLUMN_INTEGER},
    {VERSION(tenant), COLUMN_INTEGER},
    {VERSION(version), COLUMN_INTEGER},
    {VERSION(base), COLUMN_INTEGER},
    {VERSION(created), COLUMN_REAL},
    {VERSION(vertices), COLUMN_INTEGER},
    {VERSION(edges), COLUMN_INTEGER},
    {VERSION(changes), COLUMN_INTEGER},
    {VERSION(added), COLUMN_INTEGER},
    {VERSION(replaced), COLUMN_INTEGER},
    {VERSION(removed), COLUMN_INTEGER},
    {VERSION(absent), COLUMN_INTEGER},
    {VERSION(new_vertices), COLUMN_INTEGER},
    {VERSION(removed_vertices), COLUMN_INTEGER},
    {VERSION(bytes), COLUMN_INTEGER},
    {VERSION(id_bytes), COLUMN_INTEGER},
    {VERSION(emptied), COLUMN_FLAG},
    {VERSION(info), COLUMN_STRING},
    {0},
};

static const struct column share_columns[] = {
    {SHARE(graph), COLUMN_INTEGER},
    {SHARE(tenant), COLUMN_INTEGER},
    {0},
};

static const struct column job_columns[] = {
    {JOB(number), COLUMN_INTEGER},
    {JOB(tenant), COLUMN_INTEGER},
    {JOB(owner), COLUMN_TEXT},
    {JOB(key), COLUMN_STRING},
    {JOB(graph_number), COLUMN_INTEGER},
    {JOB(graph), COLUMN_TEXT},
    {JOB(version), COLUMN_INTEGER},
    {JOB(algorithm), COLUMN_TEXT},
    {JOB(params), COLUMN_STRING},
    {JOB(priority), COLUMN_INTEGER},
    {JOB(timeout), COLUMN_REAL},
    {JOB(state), COLUMN_STATE},
    {JOB(submitted), COLUMN_REAL},
    {JOB(started), COLUMN_REAL},
    {JOB(finished), COLUMN_REAL},
    {JOB(steps), COLUMN_INTEGER},
    {JOB(resumed), COLUMN_INTEGER},
    {JOB(attempts), COLUMN_INTEGER},
    {JOB(suspicion), COLUMN_INTEGER},
    {JOB(lanes), COLUMN_INTEGER},
    {JOB(merged), COLUMN_FLAG},
    {JOB(memory), COLUMN_INTEGER},
    {JOB(spill), COLUMN_FLAG},
    {JOB(spilled), COLUMN_FLAG},
    {JOB(has_result), COLUMN_FLAG},
    {JOB(bytes), COLUMN_INTEGER},
    {JOB(summary), COLUMN_SUMMARY},
    {JOB(error_kind), COLUMN_ERROR_KIND},
    {JOB(error_message), COLUMN_STRING},
    {JOB(warnings), COLUMN_STRING},
    {JOB(graph_id), COLUMN_INTEGER},
    {JOB(fingerprint), COLUMN_INTEGER},
    {0},
};

static const struct column brief_columns[] = {
    {BRIEF(number), COLUMN_INTEGER},
    {BRIEF(tenant), COLUMN_INTEGER},
    {BRIEF(graph_number), COLUMN_INTEGER},
    {BRIEF(state), COLUMN_STATE},
    {BRIEF(has_result), COLUMN_FLAG},
    {BRIEF(bytes), COLUMN_INTEGER},
    {0},
};

enum table_kind {
    TENANTS,
    GRAPHS,
    VERSIONS,
    SHARES,
    JOBS,
    BRIEFS,
    TABLES,
};

static const struct table tables[TABLES] = {
    [TENANTS] = {"tenants", tenant_columns, sizeof(struct tenant_record), false},
    [GRAPHS] = {"graphs", graph_columns, sizeof(struct graph_record), false},
    [VERSIONS] = {"versions", version_columns, sizeof(struct version_record), false},
    [SHARES] = {"shares", share_columns, sizeof(struct share_record), false},
    [JOBS] = {"jobs", job_columns, sizeof(struct job_record), false},
    [BRIEFS] = {"jobs", brief_columns, sizeof(struct job_brief), true},
};

struct database {
    struct sql sql;
    sqlite3_stmt *puts[TABLES];
};

static bool migrate(struct database *database, struct error *error)
{
    struct sql *sql = &database->sql;
    uint64_t version;
    if (!sql_run(sql, &version, error, "PRAGMA user_version")) {
        return false;
    }
    if (version > COUNT_OF(migrations)) {
        return error_set(error, ERROR_INVALID,
                         "%s is from a newer release (catalogue version %u; this one reads up to "
                         "%zu); upgrade graphshared",
                         sql->path, (unsigned)version, COUNT_OF(migrations));
    }
    bool ok = true;
    for (; ok && version < COUNT_OF(migrations); version++) {
        ok = database_begin(database, error) &&
             sql_run(sql, NULL, error, "%s", migrations[version]) &&
             sql_run(sql, NULL, error, "PRAGMA user_version = %" PRIu64, version + 1) &&
             database_commit(database, error);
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
    struct sql *sql = &database->sql;
    snprintf(sql->path, sizeof sql->path, "%s", path);
    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX;
    if (sql_check(sql, sqlite3_open_v2(path, &sql->connection, flags, NULL), error) &&
        sql_run(sql, NULL, error,
                "PRAGMA busy_timeout = 5000; PRAGMA synchronous = FULL; PRAGMA cache_size = -256;"
                " PRAGMA cell_size_check = ON; PRAGMA journal_size_limit = 16777216") &&
        migrate(database, error) && sql_run(sql, NULL, error, "PRAGMA journal_mode = WAL")) {
        return database;
    }
    database_close(database);
    return NULL;
}

void database_limit_summaries(struct database *database, uint64_t bytes)
{
    database->sql.summary_limit = bytes;
}

void database_close(struct database *database)
{
    if (database) {
        for (size_t i = 0; i < TABLES; i++) {
            sqlite3_finalize(database->puts[i]);
        }
        sqlite3_close(database->sql.connection);
        memory_free(database);
    }
}

bool database_verify(struct database *database, struct error *error)
{
    uint64_t sound;
    return sql_run(&database->sql, &sound, error,
                   "SELECT integrity_check = 'ok' FROM pragma_integrity_check(1)") &&
           (sound || error_set(error, ERROR_CORRUPT,
                               "%s is damaged: it fails SQLite's integrity check; restore it from "
                               "a backup",
                               database->sql.path));
}

bool database_begin(struct database *database, struct error *error)
{
    return sql_run(&database->sql, NULL, error, "BEGIN IMMEDIATE");
}

bool database_commit(struct database *database, struct error *error)
{
    return sql_run(&database->sql, NULL, error, "COMMIT");
}

bool database_rollback(struct database *database, struct error *error)
{
    /* After some errors SQLite has rolled back already. */
    return sqlite3_get_autocommit(database->sql.connection) ||
           sql_run(&database->sql, NULL, error, "ROLLBACK");
}

static bool put(struct database *database, enum table_kind kind, const void *record,
                struct error *error)
{
    return table_put(&database->sql, &tables[kind], &database->puts[kind], record, error);
}

bool database_put_tenant(struct database *database, const struct tenant_record *tenant,
                         struct error *error)
{
    return put(database, TENANTS, tenant, error);
}

bool database_put_graph(struct database *database, const struct graph_record *graph,
                        struct error *error)
{
    return put(database, GRAPHS, graph, error);
}

bool database_put_version(struct database *database, const struct version_record *version,
                          struct error *error)
{
    return put(database, VERSIONS, version, error);
}

bool database_put_share(struct database *database, const struct share_record *share,
                        struct error *error)
{
    return put(database, SHARES, share, error);
}

bool database_put_job(struct database *database, const struct job_record *job, struct error *error)
{
    return put(database, JOBS, job, error);
}

bool database_delete_share(struct database *database, const struct share_record *share,
                           struct error *error)
{
    return sql_run(&database->sql, NULL, error,
                   "DELETE FROM shares WHERE graph = %" PRIu64 " AND tenant = %" PRIu64,
                   share->graph, share->tenant);
}

bool database_delete_job(struct database *database, uint64_t number, bool *deleted,
                         struct error *error)
{
    bool ok =
        sql_run(&database->sql, NULL, error, "DELETE FROM jobs WHERE number = %" PRIu64, number);
    *deleted = ok && sqlite3_changes(database->sql.connection) > 0;
    return ok;
}

bool database_delete_tenant(struct database *database, uint64_t number, struct error *error)
{
    return sql_run(&database->sql, NULL, error,
                   "DELETE FROM shares WHERE tenant = %" PRIu64 ";"
                   "DELETE FROM tenants WHERE number = %" PRIu64,
                   number, number);
}

bool database_delete_graph(struct database *database, uint64_t number, struct error *error)
{
    return sql_run(&database->sql, NULL, error,
                   "DELETE FROM shares WHERE graph = %" PRIu64 ";"
                   "DELETE FROM graphs WHERE number = %" PRIu64,
                   number, number);
}

bool database_delete_version(struct database *database, uint64_t number, struct error *error)
{
    return sql_run(&database->sql, NULL, error, "DELETE FROM versions WHERE number = %" PRIu64,
                   number);
}

bool database_find_keeper(struct database *database, const struct version_record *version,
                          uint64_t *keeper, struct error *error)
{
    return sql_run(&database->sql, keeper, error,
                   "SELECT tenant FROM jobs INDEXED BY jobs_by_graph WHERE graph_number = %" PRIu64
                   " AND has_result ORDER BY tenant != %" PRIu64 " LIMIT 1",
                   version->number, version->tenant);
}

bool database_last_numbers(struct database *database, uint64_t *tenant, uint64_t *graph,
                           uint64_t *job, struct error *error)
{
    uint64_t *const numbers[] = {[TENANTS] = tenant, [VERSIONS] = graph, [JOBS] = job};
    bool ok = true;
    for (size_t i = 0; ok && i < COUNT_OF(numbers); i++) {
        /* The sequence has no checksum, and a number that was used again would replace a row. */
        ok = !numbers[i] || sql_run(&database->sql, numbers[i], error,
                                    "SELECT max(n) FROM (SELECT max(number) AS n FROM %s UNION ALL"
                                    " SELECT seq + 0 FROM sqlite_sequence WHERE name = '%s')",
                                    tables[i].name, tables[i].name);
    }
    return ok;
}

/* Takes over `statement`, which is NULL after a failure. */
static bool visit_rows(struct database *database, enum table_kind kind, sqlite3_stmt *statement,
                       record_visitor *visit, void *context, struct error *error)
{
    union {
        struct tenant_record tenant;
        struct graph_record graph;
        struct version_record version;
        struct share_record share;
        struct job_record job;
        struct job_brief brief;
    } record;
    if (!statement) {
        return false;
    }
    while (table_next(&database->sql, &tables[kind], statement, &record, error) &&
           visit(&record, context)) {
    }
    sqlite3_finalize(statement);
    return error->kind == ERROR_NONE;
}

static bool visit_where(struct database *database, enum table_kind kind, const char *clauses,
                        record_visitor *visit, void *context, struct error *error)
{
    sqlite3_stmt *statement = table_select(&database->sql, &tables[kind], clauses, error);
    return visit_rows(database, kind, statement, visit, context, error);
}

bool database_each_tenant(struct database *database, record_visitor *visit, void *context,
                          struct error *error)
{
    return visit_where(database, TENANTS, "ORDER BY number", visit, context, error);
}

bool database_each_graph(struct database *database, record_visitor *visit, void *context,
                         struct error *error)
{
    return visit_where(database, GRAPHS, "ORDER BY number", visit, context, error);
}

bool database_each_version(struct database *database, record_visitor *visit, void *context,
                           struct error *error)
{
    return visit_where(database, VERSIONS, "ORDER BY number", visit, context, error);
}

bool database_each_share(struct database *database, record_visitor *visit, void *context,
                         struct error *error)
{
    return visit_where(database, SHARES, "", visit, context, error);
}

static bool note_graph(void *record, void *context)
{
    *(uint64_t *)context = ((const struct graph_record *)record)->number;
    return false;
}

bool database_find_graph(struct database *database, const struct graph_record *like,
                         uint64_t *number, struct error *error)
{
    sqlite3_stmt *statement =
        table_select(&database->sql, &tables[GRAPHS], "WHERE tenant = ?1 AND name = ?2", error);
    if (statement) {
        sqlite3_bind_int64(statement, 1, (int64_t)like->tenant);
        sqlite3_bind_text(statement, 2, like->name, -1, SQLITE_STATIC);
    }
    *number = 0;
    return visit_rows(database, GRAPHS, statement, note_graph, number, error);
}

static bool note_share(void *record, void *context)
{
    text_append(context, record, sizeof(struct share_record));
    return true;
}

bool database_copy_shares(struct database *database, uint64_t from, uint64_t to,
                          struct error *error)
{
    char clauses[64];
    snprintf(clauses, sizeof clauses, "WHERE graph = %" PRIu64, from);
    struct text found = {0};
    bool ok = visit_where(database, SHARES, clauses, note_share, &found, error) &&
              (!found.failed || error_memory(error));
    struct share_record *shares = (struct share_record *)found.data;
    for (size_t i = 0; ok && i < found.length / sizeof *shares; i++) {
        shares[i].graph = to;
        ok = database_put_share(database, &shares[i], error);
    }
    text_free(&found);
    return ok;
}

bool database_each_job(struct database *database, const struct job_filter *filter,
                       record_visitor *visit, void *context, struct error *error)
{
    char clauses[256];
    snprintf(clauses, sizeof clauses, "%s WHERE 1%s%s%s%s%s ORDER BY number DESC",
             filter->key ? "INDEXED BY jobs_by_key" : "", filter->key ? " AND key = ?1" : "",
             filter->graph ? " AND graph = ?2" : "", filter->state ? " AND state = ?3" : "",
             filter->tenant ? " AND tenant = ?4" : "", filter->number ? " AND number = ?5" : "");
    sqlite3_stmt *statement = table_select(&database->sql, &tables[JOBS], clauses, error);
    if (statement) {
        /* These cannot fail, but for a parameter that the statement lacks. */
        sqlite3_bind_text(statement, 1, filter->key, -1, SQLITE_STATIC);
        sqlite3_bind_text(statement, 2, filter->graph, -1, SQLITE_STATIC);
        sqlite3_bind_text(statement, 3, filter->state, -1, SQLITE_STATIC);
        sqlite3_bind_int64(statement, 4, (int64_t)filter->tenant);
        sqlite3_bind_int64(statement, 5, (int64_t)filter->number);
    }
    return visit_rows(database, JOBS, statement, visit, context, error);
}

bool database_each_brief(struct database *database, uint64_t tenant, record_visitor *visit,
                         void *context, struct error *error)
{
    char clauses[96];
    snprintf(clauses, sizeof clauses, "INDEXED BY jobs_by_tenant WHERE tenant %s %" PRIu64,
             tenant ? "=" : ">", tenant);
    return visit_where(database, BRIEFS, clauses, visit, context, error);
}

bool database_each_ended(struct database *database, double before, record_visitor *visit,
                         void *context, struct error *error)
{
    char clauses[128];
    snprintf(clauses, sizeof clauses, "WHERE finished > 0 AND finished < %.17g ORDER BY finished",
             before);
    return visit_where(database, BRIEFS, clauses, visit, context, error);
}
