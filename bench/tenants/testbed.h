/* The server that the scenarios of `gsbench tenants` run on. It has two tenants, and each has
 * imported the same graphs. The first tenant shares its large graph with the second. */
#pragma once

#include "bench/dataset.h"
#include "bench/options.h"
#include "bench/reference/oracle.h"
#include "bench/session.h"

enum testbed_tenant {
    TESTBED_FIRST,
    TESTBED_SECOND,
    TESTBED_TENANTS
};

/* What the user asked for. A count of 0 leaves it to the scenario. */
struct testbed_settings {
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

struct testbed {
    struct testbed_settings settings;
    struct workspace workspace;
    struct dataset large;
    struct dataset small;
    char shared_name[96]; /* the second tenant's name for the first's large graph */
    char tokens[TESTBED_TENANTS][CLIENT_TOKEN_SIZE];
    uint64_t checked; /* summaries */
    uint64_t errors;  /* calls that were refused and jobs that failed */
    /* Between testbed_start and testbed_stop: */
    struct session admin;
    struct client *clients[TESTBED_TENANTS];
};

/* Different jobs on one graph, and the reference facts of the first `known`. */
struct testbed_jobs {
    const struct dataset *dataset;
    struct workload workload;
    struct oracle_facts *facts;
    size_t known;
};

/* Prepares the graphs. `testbed` starts as zeros but for its settings. Close it only if this
 * succeeds. */
bool testbed_open(struct testbed *testbed, struct error *error);
void testbed_close(struct testbed *testbed);

/* Starts a fresh server with `flags`, which end in NULL, and then the user's. Call testbed_stop
 * whether or not this succeeds; it returns as session_close does. */
bool testbed_start(struct testbed *testbed, const char *const *flags, struct error *error);
bool testbed_stop(struct testbed *testbed, bool ok, struct error *error);

const char *testbed_tenant_name(enum testbed_tenant tenant);
/* A further connection, which the caller closes. */
struct client *testbed_connect(const struct testbed *testbed, enum testbed_tenant tenant,
                               struct error *error);
/* One figure of server.stats. */
bool testbed_statistic(struct testbed *testbed, const char *key, double *value,
                       struct error *error);

/* Free the jobs whether or not this succeeds. */
bool testbed_make_jobs(const struct testbed *testbed, const struct dataset *dataset,
                       const char *mix, size_t count, size_t known, struct testbed_jobs *jobs,
                       struct error *error);
void testbed_free_jobs(struct testbed_jobs *jobs);
/* Checks the summary of a job that is done against its reference facts, if they are known. */
bool testbed_check(struct testbed *testbed, const struct testbed_jobs *jobs, size_t index,
                   const cJSON *record, struct error *error);
/* Runs one of the jobs on the graph of that name, checks it, and gives the time until the client
 * heard of its end. A job that merged with another is a failure. */
bool testbed_run_job(struct testbed *testbed, enum testbed_tenant tenant, const char *graph,
                     const struct testbed_jobs *jobs, size_t index, double *seconds,
                     struct error *error);
