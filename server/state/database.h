/* The catalogue's SQLite file, with a function for each statement on the tables of schema.h. All
 * calls block, and one thread at a time may make them. */
#pragma once

#include "server/state/record.h"

struct database;

/* Creates or upgrades the tables. A file from a newer release is refused. */
struct database *database_open(const char *path, struct error *error);
/* From now on, a job's summary is cut at this length when it is read. */
void database_limit_summaries(struct database *database, uint64_t bytes);
/* Accepts NULL. */
void database_close(struct database *database);

/* Reads the whole file, and compares the indexes with their tables. */
bool database_verify(struct database *database, struct error *error);

/* Every write must be between these two calls. A commit that succeeds is on disk, and one that
 * fails has no effect, even after a crash. Roll back after any failure. */
bool database_begin(struct database *database, struct error *error);
bool database_commit(struct database *database, struct error *error);
/* Ends any open transaction. Even this can fail, so call it again before further use. */
bool database_rollback(struct database *database, struct error *error);

/* Whether a failed commit could not be erased from the write-ahead log, so that the next start
 * might still apply it. A successful checkpoint clears this. Any thread. */
bool database_is_in_doubt(const struct database *database);
/* Whether the latest statement that failed did so for want of space. */
bool database_was_full(const struct database *database);
/* Outside a transaction: copies the write-ahead log into the file, and empties the log. */
bool database_checkpoint(struct database *database, struct error *error);

/* Each adds the row or replaces it. */
bool database_put_tenant(struct database *database, const struct tenant_record *tenant,
                         struct error *error);
bool database_put_graph(struct database *database, const struct graph_record *graph,
                        struct error *error);
bool database_put_version(struct database *database, const struct version_record *version,
                          struct error *error);
bool database_put_share(struct database *database, const struct share_record *share,
                        struct error *error);
bool database_put_job(struct database *database, const struct job_record *job, struct error *error);

bool database_delete_tenant(struct database *database, uint64_t number, struct error *error);
bool database_delete_share(struct database *database, const struct share_record *share,
                           struct error *error);
bool database_delete_tombstone(struct database *database, const struct tombstone_record *tombstone,
                               struct error *error);
/* Leaves a tombstone. `*deleted` is false if there was no such job. */
bool database_delete_job(struct database *database, uint64_t number, bool *deleted,
                         struct error *error);
/* Deletes the graph's shares too, but not its versions. */
bool database_delete_graph(struct database *database, uint64_t number, struct error *error);
/* It leaves a tombstone. */
bool database_delete_version(struct database *database, uint64_t number, struct error *error);
/* `*number` is the graph that has the tenant and the name of `like`, or else 0. */
bool database_find_graph(struct database *database, const struct graph_record *like,
                         uint64_t *number, struct error *error);
/* Shares the graph `to` with every tenant that has a share in `from`. */
bool database_copy_shares(struct database *database, uint64_t from, uint64_t to,
                          struct error *error);
/* `*id_payer` is a tenant that has a result on the version, the owner if possible, or else 0. */
bool database_find_result_owner(struct database *database, const struct version_record *version,
                                uint64_t *id_payer, struct error *error);

/* Gets the greatest tenant, version folder (`graph`) and job numbers ever stored; 0 if none. */
bool database_last_numbers(struct database *database, uint64_t *tenant, uint64_t *graph,
                           uint64_t *job, struct error *error);

/* A visitor takes over the record's strings, and returns whether it wants more. */
typedef bool record_visitor(void *record, void *context);

/* A field that is zero or NULL matches every job. */
struct job_filter {
    uint64_t tenant;
    uint64_t number;
    const char *key; /* only with `tenant` */
    const char *graph;
    const char *state;
};

/* Each visits records of the type that it is named for. Jobs come newest first. */
bool database_each_tenant(struct database *database, record_visitor *visit, void *context,
                          struct error *error);
bool database_each_graph(struct database *database, record_visitor *visit, void *context,
                         struct error *error);
bool database_each_version(struct database *database, record_visitor *visit, void *context,
                           struct error *error);
bool database_each_share(struct database *database, record_visitor *visit, void *context,
                         struct error *error);
bool database_each_tombstone(struct database *database, record_visitor *visit, void *context,
                             struct error *error);
bool database_each_job(struct database *database, const struct job_filter *filter,
                       record_visitor *visit, void *context, struct error *error);
/* These two visit job_brief records. The first visits the jobs of `tenant`, or of all tenants if
 * that is 0. The second visits the jobs that ended before the time `before`, oldest first. */
bool database_each_brief(struct database *database, uint64_t tenant, record_visitor *visit,
                         void *context, struct error *error);
bool database_each_ended(struct database *database, double before, record_visitor *visit,
                         void *context, struct error *error);
