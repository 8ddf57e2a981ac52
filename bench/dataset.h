/* A graph to benchmark: its edge file, the server's copy, and gsbench's reference copy. */
#pragma once

#include "bench/generate.h"
#include "bench/reference/csr.h"
#include "bench/workspace.h"
#include "client/client.h"

struct dataset {
    char label[64]; /* for people */
    char name[64];  /* on the server; it changes when the file does */
    bool generated;
    bool directed;
    struct generate_spec spec;
    char file[PATH_MAX];
    char original[PATH_MAX]; /* if not "", `file` is a copy of it with seeded weights */
    char folder[PATH_MAX];   /* in the workspace */
    uint64_t stored_bytes;   /* the size of the server's copy */
    uint64_t baseline_bytes; /* and of the baseline's */
    struct csr csr;
};

/* `word` is a file, or "kron-22", "road-2000x2000", "road-20+hub" and the like. A file is directed
 * unless `undirected`; a generated graph only if "-directed" ends its name. */
bool dataset_choose(struct dataset *dataset, const char *word, bool undirected, uint64_t seed,
                    struct error *error);
/* Gives the edges of a file seeded weights from 1 to 255, in place of any that they have. */
void dataset_reweight(struct dataset *dataset, uint64_t seed);
/* Makes the dataset's folder, and generates its file unless that exists. */
bool dataset_provide(struct dataset *dataset, const struct workspace *workspace,
                     struct error *error);
/* Generates, imports and reads the graph, skipping the steps that earlier runs have cached. */
bool dataset_prepare(struct dataset *dataset, const struct workspace *workspace,
                     struct client *client, struct error *error);
/* Has the baseline's server import a prepared dataset, unless it has already. */
bool dataset_prepare_baseline(struct dataset *dataset, struct client *client, struct error *error);
/* Whether a graph.info object has the same counts of vertices and edges as the reference copy. */
bool dataset_agrees(const struct dataset *dataset, const cJSON *info, struct error *error);
void dataset_close(struct dataset *dataset);
