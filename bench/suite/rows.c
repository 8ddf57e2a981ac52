#include "bench/suite/rows.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/util.h"

#define LEAST_SCALE 6
#define MAIN ((1U << ROWS_MAIN_GRAPHS) - 1)
#define KRON (1U << ROWS_KRON)

const struct rows_graph rows_graphs[ROWS_GRAPHS] = {
    [ROWS_KRON] = {"kron", "Kronecker", .generated = "kron-22"},
    [ROWS_DIRECTED] = {"directed", "Directed Kronecker", .generated = "kron-20-directed"},
    [ROWS_ROAD] = {"road", "Road grid", .generated = "road-2000x2000"},
    [ROWS_FLA] = {"FLA", "Florida's roads", .file = "FLA.gr.xz", .undirected = true},
    [ROWS_CNR] = {"cnr-2000", "Web crawl", .file = "cnr-2000.txt.xz"},
    [ROWS_UNIFORM] = {"uniform", "Uniform random", .generated = "uniform-22"},
};

const struct rows_row rows_rows[ROWS_COUNT] = {
    {"bfs", "BFS", "bfs:8", .graphs = MAIN},
    {"sssp", "SSSP", "sssp:8", .graphs = MAIN},
    {"wcc", "WCC", "wcc", .graphs = MAIN},
    {"pagerank", "PageRank, 10 iterations", "pagerank", .graphs = MAIN},
    {"tolerance", "PageRank to 1e-6", "pagerank:tolerance=1e-6", .graphs = MAIN},
    [ROWS_MIX] = {"mix", "the mix of 16 jobs", "W1", .graphs = MAIN | 1U << ROWS_UNIFORM},
    {"personal", "the mix, personalised", "pagerank:4:sources=1,wcc:4,sssp:4,bfs:4",
     .graphs = MAIN},
    {"quarter", "the mix, a quarter buffer", "W1", .graphs = KRON, .buffer = "0.25x"},
    {"bfs-64", "64 BFS", "bfs:64", .graphs = KRON},
    {"sssp-16", "16 SSSP", "sssp:16", .graphs = KRON},
};

const struct rows_shape_group rows_shape_groups[ROWS_SHAPE_GROUPS] = {
    {"hub",
     "a road grid with 1,100 leaves at one vertex",
     {{"road-20+hub", "road-20", .mix = "bfs:3", .buffer = "4M"},
      {"road-20+hub", "road-20", .mix = "sssp:3", .buffer = "4M"},
      {"road-20+hub", "road-20", .mix = "bfs:3"},
      {"road-20+hub", "road-20", .mix = "sssp:3"},
      {"road-20+hub", "road-20", .mix = "pagerank"}}},
    {"hubs",
     "a road grid with 8 hubs, joined to random vertices",
     {{"road-20+hubs", "road-20", .mix = "bfs:3", .buffer = "4M"},
      {"road-20+hubs", "road-20", .mix = "sssp:3", .buffer = "4M"},
      {"road-20+hubs", "road-20", .mix = "bfs:3"},
      {"road-20+hubs", "road-20", .mix = "sssp:3"},
      {"road-20+hubs", "road-20", .mix = "wcc"},
      {"road-20+hubs", "road-20", .mix = "pagerank"}}},
    {"weights",
     "huge, widely spread or zero weights",
     {{"road-21+heavy", "road-21", .mix = "sssp:3"},
      {"road-21+wide", "road-21", .mix = "sssp:3"},
      {"road-21+zeros", "road-21", .mix = "sssp:3"},
      {"kron-20+heavies", "kron-20", .mix = "sssp:3"},
      {"kron-20+zeros", "kron-20", .mix = "sssp:3"}}},
    {"chain",
     "a long chain that hangs from a Kronecker graph",
     {{"kron-20+chain", "kron-20", .mix = "bfs:3"},
      {"kron-20+chain", "kron-20", .mix = "sssp:3"},
      {"kron-20+chain", "kron-20", .mix = "wcc"},
      {"kron-20+chain", "kron-20", .mix = "pagerank"}}},
    {"spill",
     "WCC with its state on disk, on a long chain",
     {{"path-18+hub", "road-18", "wcc", .spill = true},
      {"star-20+chain", "star-20", "wcc", .spill = true}}},
    {"sparse",
     "a path, a star and many tiny components, against a road grid",
     {{"path-21", "road-21", .mix = "bfs:3"},
      {"path-21", "road-21", .mix = "sssp:3"},
      {"path-21", "road-21", .mix = "wcc"},
      {"path-21", "road-21", .mix = "kcore"},
      {"path-21", "road-21", .mix = "betweenness:sources=1"},
      {"star-21", "road-21", .mix = "bfs:3"},
      {"star-21", "road-21", .mix = "sssp:3"},
      {"star-21", "road-21", .mix = "pagerank"},
      {"star-21", "road-21", .mix = "delta_pagerank"},
      {"islands-21", "road-21", .mix = "wcc"},
      {"islands-21", "road-21", .mix = "pagerank"}}},
    {"damping",
     "PageRank at a damping near 1, on a directed ring with a tail",
     {{"ring-1+chain-directed", "ring-1-directed",
       .mix = "pagerank:damping=0.9999999:tolerance=1e-6"},
      {"ring-14+chain-directed", "ring-14-directed",
       .mix = "pagerank:damping=0.9999:tolerance=1e-6"}}},
    {"threads",
     "the memory that colouring three vertices reserves on 128 threads",
     {{"path-1+chain", "path-1+chain", "coloring", .flag = "--threads=128",
       .plain_flag = "--threads=2"}}},
};

struct rows_name rows_shrink(const char *generated, unsigned shrink)
{
    int kind = (int)strcspn(generated, "-");
    char *tail = NULL;
    long size = strtol(generated + kind + 1, &tail, 10);
    struct rows_name name;
    if (*tail == 'x') {
        long side = lround((double)size * exp2(shrink / -2.0));
        snprintf(name.text, sizeof name.text, "%.*s-%ldx%ld", kind, generated, side, side);
    } else {
        long scale = MAX(size - (long)shrink, MIN(size, LEAST_SCALE));
        snprintf(name.text, sizeof name.text, "%.*s-%ld%s", kind, generated, scale, tail);
    }
    return name;
}
