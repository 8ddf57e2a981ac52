/* What a run compares: each series (a way to run the jobs) at each point (a value of the sweep,
 * or a row of the suite). */
#pragma once

#include "bench/options.h"
#include "bench/peers/peer.h"

#define PLAN_MAX_POINTS 128
#define PLAN_MAX_VARIANTS 7
#define PLAN_MAX_SERIES (2 * (PLAN_MAX_VARIANTS + 1) + PEER_KINDS)
#define PLAN_MAX_FLAGS (OPTION_LIST_LIMIT + 16)

/* What the user asked for. The words are borrowed. */
struct plan_settings {
    const char *graph;
    bool undirected;
    bool reweight;
    struct workload_spec workload;
    uint64_t background;
    const char *background_graph;
    const char *compare;
    const char *sweep;
    const char *baseline; /* another graphshared */
    const char *peers;
    const char *peer;
    uint64_t repeats;
    uint64_t checked_jobs;
    bool rows_once; /* rows are checked only in the first repeat, and never the baseline's */
    const char *data;
    const char *buffer;
    bool cold;
    bool rehearse;
    double idle;
    struct client_target target; /* all NULL to start a server */
    struct option_list server_flags;
};

/* A named set of server settings. */
struct variant {
    const char *name;
    const char *title;
    const char *flags[4]; /* ending in NULL */
};

struct series {
    char title[64];
    const struct variant *variant; /* NULL for a peer */
    struct peer *peer;
    const char *program; /* the baseline's, else NULL */
    bool under_load;     /* with background jobs; the previous series is the same without them */
};

/* What a point is to run. The plan copies `graph` and `flag`, and borrows the other words. */
struct point_spec {
    const char *value;
    const char *graph;
    bool undirected;
    bool reweight;
    struct workload_spec workload;
    const char *buffer;
    const char *flag; /* for the server, or NULL */
    bool rehearse;    /* not with a time limit or spilling */
    bool without_peers;
};

struct point {
    const char *value; /* of the sweep; "" if there is none */
    struct dataset *dataset;
    struct workload_spec spec;
    struct workload workload;
    struct oracle_facts *facts; /* the reference facts of each job */
    const char *buffer;
    char flag[128]; /* the swept server setting, or "" */
    bool rehearse;  /* the workload runs once untimed first */
    bool without_peers;
};

struct plan {
    struct plan_settings settings;
    char sweep[1024]; /* the name of what is swept, or ""; the values follow its NUL */
    struct series series[PLAN_MAX_SERIES];
    size_t series_count;
    size_t subject; /* the series that the others are compared with */
    struct point points[PLAN_MAX_POINTS];
    size_t point_count;
    struct dataset datasets[PLAN_MAX_POINTS + 1];
    size_t dataset_count;
    struct dataset *background_dataset; /* NULL for each point's own */
    struct peer peers[PEER_KINDS];
    size_t peer_count;
};

/* Finds every mistake that it can without reading a graph. `plan` starts as zeros; free it whether
 * or not this succeeds. */
bool plan_make(struct plan *plan, const struct plan_settings *settings, struct error *error);
/* The same in steps, for a caller that has its own points in place of the settings' work. */
bool plan_begin(struct plan *plan, const struct plan_settings *settings, struct error *error);
bool plan_add_point(struct plan *plan, const struct point_spec *spec, struct error *error);
bool plan_finish(struct plan *plan, struct error *error);
void plan_free(struct plan *plan);

bool plan_launches(const struct plan *plan);
const struct dataset *plan_background(const struct plan *plan, const struct point *point);
/* The size of that server's own copy. */
uint64_t plan_stored_bytes(const struct series *series, const struct dataset *dataset);

struct plan_flags {
    const char *words[PLAN_MAX_FLAGS]; /* ending in NULL */
    char buffer[40];
};

/* The flags of the server for a point whose graphs are prepared. With NULLs, only the user's. */
void plan_flags(const struct plan *plan, const struct point *point, const struct series *series,
                struct plan_flags *flags);
