/* gsbench's own copy of a graph, as plain out-lists. It is made from the edge file once, kept in a
 * file and mapped from there. Immutable, so any thread may read it. */
#pragma once

#include "bench/reference/edges.h"

struct csr_shape {
    uint64_t vertices;
    uint64_t edges;   /* distinct; an undirected one counts once */
    uint64_t entries; /* in all lists */
    uint64_t starts;
    uint64_t name_bytes;
    struct weight_traits weights;
    bool directed;
};

struct csr {
    struct csr_shape shape;
    uint64_t *offsets; /* vertices + 1 */
    uint32_t *targets;
    void *weights; /* doubles if wide, else floats; none unless given */
    /* The vertices from which a search reaches most of the graph. They are the giant component or,
     * if the graph is directed, the part of it that can reach its vertex with the most
     * out-edges. */
    uint32_t *starts;
    uint64_t *name_offsets;
    char *names;
    void *mapping;
    size_t mapping_size;
};

/* Maps the copy in `folder`, first making it from `edge_file` if there is none. */
bool csr_open(struct csr *csr, const char *edge_file, bool directed, const char *folder,
              struct error *error);
/* Accepts one that is all zeros. */
void csr_close(struct csr *csr);

static inline double csr_weight(const struct csr *csr, uint64_t entry)
{
    if (!csr->shape.weights.given) {
        return 1;
    }
    return csr->shape.weights.wide ? ((const double *)csr->weights)[entry]
                                   : ((const float *)csr->weights)[entry];
}

static inline uint64_t csr_degree(const struct csr *csr, uint64_t vertex)
{
    return csr->offsets[vertex + 1] - csr->offsets[vertex];
}

static inline const char *csr_name(const struct csr *csr, uint64_t vertex)
{
    return csr->names + csr->name_offsets[vertex];
}

/* Fills each vertex's degree without direction, so an arc counts at both of its ends. */
void csr_total_degrees(const struct csr *csr, double *degrees);
/* Scans every id, which is fast enough for the few that a person writes. */
bool csr_find(const struct csr *csr, const char *name, uint32_t *vertex);
