/* The basic graph types, and the facts that are known about a stored graph without reading its
 * lists. This is plain data, with no owner. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* A vertex has three names. Users know its id. Its id index is the position of that id among all
 * ids in sorted order. Its number, a vertex_t, is its position in the stored lists. */
typedef uint32_t vertex_t;
typedef uint32_t id_index_t;

#define VERTEX_NONE UINT32_MAX
#define VERTEX_LIMIT ((uint64_t)UINT32_MAX - 1) /* the most vertices in one graph */

/* A side is all out-lists or all in-lists. An undirected graph stores one side, which serves as
 * both. */
enum side {
    SIDE_OUT,
    SIDE_IN,
};

enum vertex_order {
    ORDER_DEGREE,    /* by falling degree: searches spread fast, and their frontiers overlap */
    ORDER_TRAVERSAL, /* by proximity: for roads and meshes, where searches take many small steps */
    ORDER_ID,        /* by id: for graphs whose ids already keep neighbours close, such as crawls */
};

/* The narrowest type that holds every weight exactly. */
enum weight_type {
    WEIGHT_NONE,
    WEIGHT_U8,
    WEIGHT_U16,
    WEIGHT_U32,
    WEIGHT_F32,
    WEIGHT_F64,
};

enum id_type {
    ID_NUMBER,
    ID_TEXT,
};

#define FACTS_MAX_DISKS 32U
#define FACTS_NAME_SIZE 24U

/* In a version that has a `base`, max_degree and the range of the weights are only bounds, which
 * the edges may no longer reach. The mean weight is then the base's. */
struct graph_facts {
    uint32_t format; /* of the partitions */
    uint64_t version;
    uint64_t vertices;
    uint64_t edges;   /* an undirected edge counts once */
    uint64_t entries; /* neighbours in all the lists of one side */
    uint64_t self_loops;
    uint64_t max_degree; /* the longest list of either side */
    uint64_t bytes;      /* the total size of this version's own files */
    /* Empty, or the name of the sibling folder that holds this version's partitions and most of its
     * ids. */
    char base[FACTS_NAME_SIZE];
    uint64_t changes; /* the overlay's changes to the base's lists */
    uint32_t disks;   /* a bit for each disk with a partition of this version or its base */
    uint32_t ranks;   /* the MPI ranks that share the partitions; 1 if not distributed */
    uint64_t stamp;   /* if distributed: the graph's name on the other ranks */
    bool directed;
    bool compact; /* each edge is stored once, in the list of its source or greater end */
    uint64_t stored_entries; /* the entries of one side that are on disk */
    enum vertex_order order;
    enum id_type id_type;
    enum weight_type weight_type;
    bool whole_weights; /* every weight is an integer */
    double min_weight;  /* these three are 1 without weights */
    double max_weight;
    double mean_weight;
    vertex_t lightest_source; /* an edge of weight min_weight, if there are weights */
    vertex_t lightest_target;
};

static inline enum side facts_last_side(const struct graph_facts *facts)
{
    return facts->directed && !facts->compact ? SIDE_IN : SIDE_OUT;
}

static inline unsigned facts_weight_size(enum weight_type type)
{
    static const unsigned char sizes[] = {0, 1, 2, 4, 4, 8};
    return sizes[type];
}

/* Returns weights[index], where `weights` is an aligned array of `type`. */
static inline double facts_weight(enum weight_type type, const void *weights, uint64_t index)
{
    switch (type) {
    case WEIGHT_U8:
        return ((const uint8_t *)weights)[index];
    case WEIGHT_U16:
        return ((const uint16_t *)weights)[index];
    case WEIGHT_U32:
        return ((const uint32_t *)weights)[index];
    case WEIGHT_F32:
        return ((const float *)weights)[index];
    case WEIGHT_F64:
        return ((const double *)weights)[index];
    default:
        return 1;
    }
}
