/* The catalogue's SQLite file: its tables and every statement on them. All calls block, and one
 * thread at a time may make them. */
#pragma once

#include "server/record.h"

struct database;

/* Creates or upgrades the tables. A file from a newer release is refused. */
struct database *database_open(const char *path, struct error *error);
/* Accepts NULL. */
void database_close(struct database *database);

/* Writes stand between these. A commit that succeeds is on disk; roll back after any failure. */
bool database_begin(struct database *database, struct error *error);
bool database_commit(struct database *database, struct error *error);
void database_rollback(struct database *database);

/* Each adds the row or replaces it. */
bool database_put_graph(struct database *database, const struct graph_record *graph,
                        struct error *error);
bool database_put_job(struct database *database, const struct job_record *job, struct error *error);
/* Deletes a dropped graph's row, unless a result needs its ids. */
bool database_purge_graph(struct database *database, uint64_t number, bool *purged,
                          struct error *error);

/* The greatest numbers ever stored; 0 if none. */
bool database_last_numbers(struct database *database, uint64_t *graph, uint64_t *job,
                           struct error *error);

/* A visitor takes over the record's strings, and returns whether it wants more. */
typedef bool graph_visitor(struct graph_record *graph, void *context);
typedef bool job_visitor(struct job_record *job, void *context);

/* A field that is zero or NULL matches every job. */
struct job_filter {
    const char *owner;
    uint64_t number;
    const char *key; /* only with `owner` */
    const char *graph;
    const char *state;
    bool newest_first;
};

bool database_each_graph(struct database *database, graph_visitor *visit, void *context,
                         struct error *error);
bool database_each_job(struct database *database, const struct job_filter *filter,
                       job_visitor *visit, void *context, struct error *error);
