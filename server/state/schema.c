#include "server/state/schema.h"

#include <stddef.h>

/* Add to the list; never edit an entry that was released. */
const char *const schema_migrations[SCHEMA_VERSION] = {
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

static const struct column tombstone_columns[] = {
    {COLUMN_OF(struct tombstone_record, area), COLUMN_INTEGER},
    {COLUMN_OF(struct tombstone_record, number), COLUMN_INTEGER},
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

const struct sql_table schema_tables[SCHEMA_TABLES] = {
    [SCHEMA_TENANTS] = {"tenants", tenant_columns, sizeof(struct tenant_record), false},
    [SCHEMA_GRAPHS] = {"graphs", graph_columns, sizeof(struct graph_record), false},
    [SCHEMA_VERSIONS] = {"versions", version_columns, sizeof(struct version_record), false},
    [SCHEMA_SHARES] = {"shares", share_columns, sizeof(struct share_record), false},
    [SCHEMA_JOBS] = {"jobs", job_columns, sizeof(struct job_record), false},
    [SCHEMA_TOMBSTONES] = {"tombstones", tombstone_columns, sizeof(struct tombstone_record), false},
    [SCHEMA_BRIEFS] = {"jobs", brief_columns, sizeof(struct job_brief), true},
};
