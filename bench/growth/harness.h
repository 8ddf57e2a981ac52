/* What the scenarios of `gsbench growth` share. Each runs the same jobs alternately in two ways.
 * The baseline is the ordinary way, which `gsbench run` checks against the reference. The candidate
 * is the way being measured. */
#pragma once

#include "bench/options.h"
#include "bench/peers/peer.h"
#include "bench/report/figure_table.h"

struct harness_settings {
    uint64_t seed;
    uint64_t repeats;
    uint64_t batches;
    uint64_t changes; /* in a batch */
    uint64_t ranks;
    const char *mix;
    const char *data;
    struct option_list server_flags;
};

struct harness {
    struct harness_settings settings;
    struct workspace workspace;
    struct dataset dataset;
    struct session session;
    struct session *baseline; /* a second server for the baseline, or NULL */
    struct figure_table figures;
    uint64_t checked; /* results */
};

/* Each scenario works in the workspace's `run`, and may leave its server running. */
bool growth_updates(struct harness *harness, struct error *error);
bool growth_compact(struct harness *harness, struct error *error);
bool growth_spill(struct harness *harness, struct error *error);
bool growth_ranks(struct harness *harness, struct error *error);

/* Starts a server on that folder, with the user's flags after `flag`, which may be NULL. */
bool harness_start(struct harness *harness, const char *data, const char *flag,
                   struct error *error);
/* Like harness_start, with a buffer that holds `bytes` of graphs. */
bool harness_start_with_buffer(struct harness *harness, const char *data, uint64_t bytes,
                               struct error *error);
/* Does nothing without a server. Returns as session_close does. */
bool harness_stop(struct harness *harness, bool ok, struct error *error);
/* Imports the dataset into the store unless it is there, and clones that as `run`. */
bool harness_clone_store(struct harness *harness, struct error *error);
/* Imports a file, with the dataset's direction. `layout` may be NULL. */
bool harness_import(struct harness *harness, const char *graph, const char *file,
                    const char *layout, struct error *error);

/* The sizes of the graphs' files in a server's folder. A file with several hard links counts
 * once. */
struct harness_sizes {
    double all;
    double structure; /* without ids and weights */
    double edges;     /* lists and weights */
};

bool harness_measure(const char *data, struct harness_sizes *sizes, struct error *error);

/* Fails unless two finished jobs have the same summary, and the same page of rows at an offset that
 * differs with each call. It then deletes both jobs. */
bool harness_compare_results(struct harness *harness, struct client *client, const struct job *job,
                             const cJSON *baseline, const cJSON *candidate, struct error *error);
/* Times the mix on two graphs that should be equal, after one untimed run on each, and records the
 * figures. */
bool harness_compare_mix(struct harness *harness, const char *baseline, const char *baseline_title,
                         const char *candidate, const char *candidate_title, struct error *error);
