#include "server/state/database.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <stdio.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/util.h"
#include "server/state/schema.h"

#define BUSY_MILLISECONDS 5000

struct database {
    struct sql sql;
    sqlite3_stmt *puts[SCHEMA_TABLES];
    _Atomic bool in_doubt;
};

static bool migrate(struct database *database, struct error *error)
{
    struct sql *sql = &database->sql;
    uint64_t version;
    if (!sql_run(sql, &version, error, "PRAGMA user_version")) {
        return false;
    }
    if (version > SCHEMA_VERSION) {
        return error_set(error, ERROR_INVALID,
                         "%s is from a newer release (catalogue version %u; this one reads up to "
                         "%d); upgrade graphshared",
                         sql->path, (unsigned)version, SCHEMA_VERSION);
    }
    bool ok = true;
    for (; ok && version < SCHEMA_VERSION; version++) {
        ok = database_begin(database, error) &&
             sql_run(sql, NULL, error, "%s", schema_migrations[version]) &&
             sql_run(sql, NULL, error, "PRAGMA user_version = %" PRIu64, version + 1) &&
             database_commit(database, error);
    }
    return ok;
}

/* A server that was killed may have written a commit without syncing it. Start-up is about to label
 * and delete files on the basis of that commit, so a power cut must not undo it. */
static void sync_log(struct sql *sql)
{
    sqlite3_file *log = NULL;
    sqlite3_file_control(sql->connection, "main", SQLITE_FCNTL_JOURNAL_POINTER, &log);
    if (log && log->pMethods && log->pMethods->xSync(log, SQLITE_SYNC_FULL) != SQLITE_OK) {
        log_warning("cannot sync %s-wal", sql->path);
    }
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
                "PRAGMA busy_timeout = %d; PRAGMA synchronous = FULL; PRAGMA cache_size = -256;"
                " PRAGMA cell_size_check = ON; PRAGMA journal_size_limit = 16777216;"
                " PRAGMA secure_delete = FAST",
                BUSY_MILLISECONDS) &&
        migrate(database, error) && sql_run(sql, NULL, error, "PRAGMA journal_mode = WAL")) {
        sync_log(sql);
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
        for (size_t i = 0; i < SCHEMA_TABLES; i++) {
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

bool database_checkpoint(struct database *database, struct error *error)
{
    /* A backup may be reading the file, and every other query would wait for it too. */
    sqlite3_busy_timeout(database->sql.connection, 0);
    int code = sqlite3_wal_checkpoint_v2(database->sql.connection, NULL, SQLITE_CHECKPOINT_TRUNCATE,
                                         NULL, NULL);
    bool ok = sql_check(&database->sql, code, error);
    sqlite3_busy_timeout(database->sql.connection, BUSY_MILLISECONDS);
    if (ok) {
        database->in_doubt = false;
    }
    return ok;
}

/* SQLite writes a commit to the log before it syncs the log. If the sync fails, this connection
 * goes on as if the commit had not been made, but the next start would find it and apply it.
 *
 * Another commit is written over the same place, and so erases it even if that sync fails too. In
 * an empty log a header must be synced first, but an empty log can be truncated without a sync. */
static bool erase_failed_commit(struct database *database)
{
    struct error ignored;
    uint64_t version;
    bool overwritten =
        database_rollback(database, &ignored) &&
        sql_run(&database->sql, &version, &ignored, "PRAGMA user_version") &&
        sql_run(&database->sql, NULL, &ignored, "PRAGMA user_version = %" PRIu64, version);
    return database_checkpoint(database, &ignored) || overwritten;
}

bool database_commit(struct database *database, struct error *error)
{
    if (sql_run(&database->sql, NULL, error, "COMMIT")) {
        return true;
    }
    bool full = database->sql.full;
    /* A commit that could not be written whole is not in the log. */
    bool written = sqlite3_extended_errcode(database->sql.connection) != SQLITE_IOERR_WRITE &&
                   sqlite3_errcode(database->sql.connection) != SQLITE_FULL;
    if (!erase_failed_commit(database) && written) {
        database->in_doubt = true;
        error_prefix(error, "the disk refused both to confirm this change and to undo it, so it "
                            "may still take effect if the server dies before the disk recovers");
    }
    database->sql.full = full;
    return false;
}

bool database_is_in_doubt(const struct database *database)
{
    return database->in_doubt;
}

bool database_was_full(const struct database *database)
{
    return database->sql.full;
}

bool database_rollback(struct database *database, struct error *error)
{
    /* After some errors SQLite has rolled back already. */
    return sqlite3_get_autocommit(database->sql.connection) ||
           sql_run(&database->sql, NULL, error, "ROLLBACK");
}

static bool put(struct database *database, enum schema_table kind, const void *record,
                struct error *error)
{
    return sql_rows_put(&database->sql, &schema_tables[kind], &database->puts[kind], record, error);
}

bool database_put_tenant(struct database *database, const struct tenant_record *tenant,
                         struct error *error)
{
    return put(database, SCHEMA_TENANTS, tenant, error);
}

bool database_put_graph(struct database *database, const struct graph_record *graph,
                        struct error *error)
{
    return put(database, SCHEMA_GRAPHS, graph, error);
}

bool database_put_version(struct database *database, const struct version_record *version,
                          struct error *error)
{
    return put(database, SCHEMA_VERSIONS, version, error);
}

bool database_put_share(struct database *database, const struct share_record *share,
                        struct error *error)
{
    return put(database, SCHEMA_SHARES, share, error);
}

bool database_put_job(struct database *database, const struct job_record *job, struct error *error)
{
    return put(database, SCHEMA_JOBS, job, error);
}

bool database_delete_share(struct database *database, const struct share_record *share,
                           struct error *error)
{
    return sql_run(&database->sql, NULL, error,
                   "DELETE FROM shares WHERE graph = %" PRIu64 " AND tenant = %" PRIu64,
                   share->graph, share->tenant);
}

static bool put_tombstone(struct database *database, enum tombstone_area area, uint64_t number,
                          struct error *error)
{
    return put(database, SCHEMA_TOMBSTONES, &(struct tombstone_record){area, number}, error);
}

bool database_delete_tombstone(struct database *database, const struct tombstone_record *tombstone,
                               struct error *error)
{
    return sql_run(&database->sql, NULL, error,
                   "DELETE FROM tombstones WHERE area = %" PRIu64 " AND number = %" PRIu64,
                   tombstone->area, tombstone->number);
}

bool database_delete_job(struct database *database, uint64_t number, bool *deleted,
                         struct error *error)
{
    bool ok =
        sql_run(&database->sql, NULL, error, "DELETE FROM jobs WHERE number = %" PRIu64, number);
    *deleted = ok && sqlite3_changes(database->sql.connection) > 0;
    return ok && (!*deleted || put_tombstone(database, TOMBSTONE_RESULT, number, error));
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
                   number) &&
           put_tombstone(database, TOMBSTONE_VERSION, number, error);
}

bool database_find_result_owner(struct database *database, const struct version_record *version,
                                uint64_t *id_payer, struct error *error)
{
    return sql_run(&database->sql, id_payer, error,
                   "SELECT tenant FROM jobs INDEXED BY jobs_by_graph WHERE graph_number = %" PRIu64
                   " AND has_result ORDER BY tenant != %" PRIu64 " LIMIT 1",
                   version->number, version->tenant);
}

bool database_last_numbers(struct database *database, uint64_t *tenant, uint64_t *graph,
                           uint64_t *job, struct error *error)
{
    uint64_t *const numbers[] = {
        [SCHEMA_TENANTS] = tenant, [SCHEMA_VERSIONS] = graph, [SCHEMA_JOBS] = job};
    bool ok = true;
    for (size_t i = 0; ok && i < COUNT_OF(numbers); i++) {
        /* The sequence has no checksum, and a number that was used again would replace a row. */
        ok = !numbers[i] || sql_run(&database->sql, numbers[i], error,
                                    "SELECT max(n) FROM (SELECT max(number) AS n FROM %s UNION ALL"
                                    " SELECT seq + 0 FROM sqlite_sequence WHERE name = '%s')",
                                    schema_tables[i].name, schema_tables[i].name);
    }
    return ok;
}

/* Takes over `statement`, which is NULL after a failure. */
static bool visit_rows(struct database *database, enum schema_table kind, sqlite3_stmt *statement,
                       record_visitor *visit, void *context, struct error *error)
{
    union {
        struct tenant_record tenant;
        struct graph_record graph;
        struct version_record version;
        struct share_record share;
        struct job_record job;
        struct job_brief brief;
        struct tombstone_record tombstone;
    } record;
    if (!statement) {
        return false;
    }
    while (sql_rows_next(&database->sql, &schema_tables[kind], statement, &record, error) &&
           visit(&record, context)) {
    }
    sqlite3_finalize(statement);
    return error->kind == ERROR_NONE;
}

static bool visit_where(struct database *database, enum schema_table kind, const char *clauses,
                        record_visitor *visit, void *context, struct error *error)
{
    sqlite3_stmt *statement = sql_rows_select(&database->sql, &schema_tables[kind], clauses, error);
    return visit_rows(database, kind, statement, visit, context, error);
}

bool database_each_tenant(struct database *database, record_visitor *visit, void *context,
                          struct error *error)
{
    return visit_where(database, SCHEMA_TENANTS, "ORDER BY number", visit, context, error);
}

bool database_each_graph(struct database *database, record_visitor *visit, void *context,
                         struct error *error)
{
    return visit_where(database, SCHEMA_GRAPHS, "ORDER BY number", visit, context, error);
}

bool database_each_version(struct database *database, record_visitor *visit, void *context,
                           struct error *error)
{
    return visit_where(database, SCHEMA_VERSIONS, "ORDER BY number", visit, context, error);
}

bool database_each_share(struct database *database, record_visitor *visit, void *context,
                         struct error *error)
{
    return visit_where(database, SCHEMA_SHARES, "", visit, context, error);
}

bool database_each_tombstone(struct database *database, record_visitor *visit, void *context,
                             struct error *error)
{
    return visit_where(database, SCHEMA_TOMBSTONES, "", visit, context, error);
}

static bool note_graph(void *record, void *context)
{
    *(uint64_t *)context = ((const struct graph_record *)record)->number;
    return false;
}

bool database_find_graph(struct database *database, const struct graph_record *like,
                         uint64_t *number, struct error *error)
{
    sqlite3_stmt *statement = sql_rows_select(&database->sql, &schema_tables[SCHEMA_GRAPHS],
                                              "WHERE tenant = ?1 AND name = ?2", error);
    if (statement) {
        sqlite3_bind_int64(statement, 1, (int64_t)like->tenant);
        sqlite3_bind_text(statement, 2, like->name, -1, SQLITE_STATIC);
    }
    *number = 0;
    return visit_rows(database, SCHEMA_GRAPHS, statement, note_graph, number, error);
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
    bool ok = visit_where(database, SCHEMA_SHARES, clauses, note_share, &found, error) &&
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
    sqlite3_stmt *statement =
        sql_rows_select(&database->sql, &schema_tables[SCHEMA_JOBS], clauses, error);
    if (statement) {
        /* These fail only for a parameter that the statement lacks, which is harmless. */
        sqlite3_bind_text(statement, 1, filter->key, -1, SQLITE_STATIC);
        sqlite3_bind_text(statement, 2, filter->graph, -1, SQLITE_STATIC);
        sqlite3_bind_text(statement, 3, filter->state, -1, SQLITE_STATIC);
        sqlite3_bind_int64(statement, 4, (int64_t)filter->tenant);
        sqlite3_bind_int64(statement, 5, (int64_t)filter->number);
    }
    return visit_rows(database, SCHEMA_JOBS, statement, visit, context, error);
}

bool database_each_brief(struct database *database, uint64_t tenant, record_visitor *visit,
                         void *context, struct error *error)
{
    char clauses[96];
    snprintf(clauses, sizeof clauses, "INDEXED BY jobs_by_tenant WHERE tenant %s %" PRIu64,
             tenant ? "=" : ">", tenant);
    return visit_where(database, SCHEMA_BRIEFS, clauses, visit, context, error);
}

bool database_each_ended(struct database *database, double before, record_visitor *visit,
                         void *context, struct error *error)
{
    char clauses[128];
    snprintf(clauses, sizeof clauses, "WHERE finished > 0 AND finished < %.17g ORDER BY finished",
             before);
    return visit_where(database, SCHEMA_BRIEFS, clauses, visit, context, error);
}
