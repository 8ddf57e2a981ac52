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
    char folder[PATH_MAX]; /* in the workspace */
    uint64_t stored_bytes; /* the size of the server's copy */
    struct csr csr;
};

/* `word` is a file, or "kron-22", "uniform-20", "road-22" or "road-2000x2000". A file is directed
 * unless `undirected`; a generated graph only if "-directed" ends its name. */
bool dataset_choose(struct dataset *dataset, const char *word, bool undirected, uint64_t seed,
                    struct error *error);
/* Makes the dataset's folder, and generates its file unless that exists. */
bool dataset_provide(struct dataset *dataset, const struct workspace *workspace,
                     struct error *error);
/* Generates, imports and reads the graph, skipping the steps that earlier runs have cached. */
bool dataset_prepare(struct dataset *dataset, const struct workspace *workspace,
                     struct client *client, struct error *error);
/* Whether a graph.info object has the same counts of vertices and edges as the reference copy. */
bool dataset_agrees(const struct dataset *dataset, const cJSON *info, struct error *error);
void dataset_close(struct dataset *dataset);
