/* What the suite measures: its graphs, the rows of jobs that run on them, and the shapes, each of
 * which is held against a plain graph. All of it is constant. */
#pragma once

#include <stdbool.h>

enum {
    ROWS_KRON,
    ROWS_DIRECTED,
    ROWS_ROAD,
    ROWS_FLA,
    ROWS_CNR,
    ROWS_UNIFORM,
    ROWS_GRAPHS,
    ROWS_MAIN_GRAPHS = ROWS_UNIFORM, /* those before it */
};

enum {
    ROWS_LONE = 5, /* the first rows */
    ROWS_MIX = ROWS_LONE,
    ROWS_COUNT = 10,
    ROWS_SHAPE_GROUPS = 8,
    ROWS_MOST_CASES = 12,
};

struct rows_graph {
    const char *name;
    const char *title;
    const char *generated;
    const char *file; /* in the folder of real graphs, if it is not generated */
    bool undirected;
};

struct rows_row {
    const char *name;
    const char *title;
    const char *mix;
    unsigned graphs;    /* a bit for each that it runs on */
    const char *buffer; /* NULL for one that holds the graph */
};

struct rows_case {
    const char *graph;
    const char *plain;
    const char *mix;
    const char *buffer;
    bool spill; /* its graphs do not shrink, since no job on a small graph spills */
    /* If set, the graphs get these flags of the server, and reserved memory is compared. */
    const char *flag;
    const char *plain_flag;
};

struct rows_shape_group {
    const char *name;
    const char *title;
    struct rows_case cases[ROWS_MOST_CASES]; /* up to one without a mix */
};

extern const struct rows_graph rows_graphs[ROWS_GRAPHS];
extern const struct rows_row rows_rows[ROWS_COUNT];
extern const struct rows_shape_group rows_shape_groups[ROWS_SHAPE_GROUPS];

struct rows_name {
    char text[48];
};

/* The name of the same graph with 2^shrink times fewer ids. */
struct rows_name rows_shrink(const char *generated, unsigned shrink);
