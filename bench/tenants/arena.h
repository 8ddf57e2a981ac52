/* Where the scenarios play: a server with two tenants, each of whom has imported the same graphs.
 * The first shares its large one with the second. */
#pragma once

#include "bench/dataset.h"
#include "bench/options.h"
#include "bench/reference/oracle.h"
#include "bench/session.h"

enum arena_tenant {
    ARENA_FIRST,
    ARENA_SECOND,
    ARENA_TENANTS
};

/* What the user asked for. A count of 0 leaves it to the scenario. */
struct arena_settings {
    uint64_t scale;
    uint64_t seed;
    uint64_t jobs;
    uint64_t connections;
    uint64_t repeats;
    double seconds;
    uint64_t memory;
    const char *data;
    struct option_list server_flags;
};

struct arena {
    struct arena_settings settings;
    struct workspace workspace;
    struct dataset large;
    struct dataset small;
    char shared_name[96]; /* of the first's large graph, to the second */
    char tokens[ARENA_TENANTS][CLIENT_TOKEN_SIZE];
    uint64_t checked; /* summaries */
    uint64_t errors;  /* calls that were refused and jobs that failed */
    /* Between arena_start and arena_stop: */
    struct session admin;
    struct client *clients[ARENA_TENANTS];
};

/* Different jobs on one graph, and the right answers of the first `known`. */
struct arena_jobs {
    const struct dataset *dataset;
    struct workload workload;
    struct oracle_facts *facts;
    size_t known;
};

/* Prepares the graphs. `arena` starts as zeros but for its settings. Close it only if this
 * succeeds. */
bool arena_open(struct arena *arena, struct error *error);
void arena_close(struct arena *arena);

/* Starts a fresh server with `flags`, which end in NULL, and then the user's. Call arena_stop
 * whether or not this succeeds; it returns as session_close does. */
bool arena_start(struct arena *arena, const char *const *flags, struct error *error);
bool arena_stop(struct arena *arena, bool ok, struct error *error);

const char *arena_tenant_name(enum arena_tenant tenant);
/* A further connection, which the caller closes. */
struct client *arena_connect(const struct arena *arena, enum arena_tenant tenant,
                             struct error *error);
/* One figure of server.stats. */
bool arena_statistic(struct arena *arena, const char *key, double *value, struct error *error);

/* Free the jobs whether or not this succeeds. */
bool arena_make_jobs(const struct arena *arena, const struct dataset *dataset, const char *mix,
                     size_t count, size_t known, struct arena_jobs *jobs, struct error *error);
void arena_free_jobs(struct arena_jobs *jobs);
/* Holds the record of a job that is done against its answer, if that is known. */
bool arena_check(struct arena *arena, const struct arena_jobs *jobs, size_t index,
                 const cJSON *record, struct error *error);
/* Runs one of the jobs on the graph of that name, checks it, and gives the time until the client
 * heard of its end. A job that merged with another is a failure. */
bool arena_run_job(struct arena *arena, enum arena_tenant tenant, const char *graph,
                   const struct arena_jobs *jobs, size_t index, double *seconds,
                   struct error *error);
