/* gsbench's own reader of edge lists, which shares no code with the server's importer. A line has
 * two ids and an optional weight, comments start with # or %, and the file is plain, gzip or xz. A
 * file named *.gr, before any such suffix, is in the PACE format: an edge list with a line "p tw"
 * and comments that start with c. */
#pragma once

#include <stdint.h>

#include "base/error.h"
#include "base/text.h"

struct edge {
    uint32_t from;
    uint32_t to;
    double weight; /* 1 where the file has none */
};

struct weight_traits {
    bool given;
    bool negative;
    bool fractional; /* or too large for a 32-bit integer */
    bool wide;       /* a float would round one */
};

/* Vertices are numbered in the order of their ids, as the rows of a result are. */
struct edge_list {
    struct edge *edges; /* a mapped scratch file */
    uint64_t count;
    uint64_t vertices;
    struct text names;      /* the ids, each ending in a NUL */
    uint64_t *name_offsets; /* of each vertex's id in `names` */
    struct weight_traits weights;
};

/* Free the list whether or not this succeeds. */
bool edge_list_read(struct edge_list *list, const char *path, const char *scratch_folder,
                    struct error *error);
void edge_list_free(struct edge_list *list);
