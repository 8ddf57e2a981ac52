/* A block of decoded adjacency lists: all that an algorithm ever sees of the stored graph. It
 * belongs to one thread, and lasts until that thread decodes the next. */
#pragma once

#include "base/util.h"
#include "storage/format/facts.h"

#define EDGES_MAX_LISTS 1280U
/* The longest list or piece: all of a page, and what an overlay adds. */
#define EDGES_MAX_LENGTH 16384U
#define EDGES_MAX_ENTRIES (EDGES_MAX_LENGTH + 2048U)
/* Entries between a prefetch and its use, which covers a miss of every cache and of the TLB. */
#define EDGES_AHEAD 96U
/* So many entries past the end may be read, to prefetch by. Their values mean nothing. */
#define EDGES_PADDING (EDGES_AHEAD + 32)
#define EDGES_WHOLE UINT64_MAX
/* One of any number of pieces. Only the compact layout has them, and it has no empty lists. */
#define EDGES_FRAGMENT (UINT64_MAX - 1)

enum edge_weights {
    EDGES_UNWEIGHTED,
    EDGES_INTEGERS, /* for graphs whose weights are stored as integers */
    EDGES_REALS,
};

/* How much of each list to decode. */
enum edge_extent {
    EDGES_ALL,
    /* These come without weights, and `unpack` gives the rest. */
    EDGES_HEAD,    /* the first EDGES_HEAD_SIZE neighbours */
    EDGES_FIRST,   /* the least neighbour */
    EDGES_LENGTHS, /* none */
};

#define EDGES_HEAD_SIZE 17U

/* How many neighbours of a list come at once. */
static inline uint32_t edges_most(enum edge_extent extent)
{
    static const uint32_t most[] = {EDGES_MAX_LENGTH, EDGES_HEAD_SIZE, 1, 0};
    return most[extent];
}

struct patch;

struct edges {
    uint32_t lists;
    /* List i has the entries from start[i] up to start[i + 1], by rising neighbour. */
    uint32_t start[EDGES_MAX_LISTS + 1];
    vertex_t owner[EDGES_MAX_LISTS];
    uint32_t length[EDGES_MAX_LISTS]; /* decoded or not */
    /* A long list comes in pieces, which other threads may hold at the same moment. This is the
     * piece's number, EDGES_FRAGMENT or EDGES_WHOLE. */
    uint64_t piece[EDGES_MAX_LISTS];
    _Alignas(CACHE_LINE) vertex_t neighbor[EDGES_MAX_ENTRIES + EDGES_PADDING];
    union {
        uint32_t integer[EDGES_MAX_ENTRIES + EDGES_PADDING];
        double real[EDGES_MAX_ENTRIES + EDGES_PADDING];
    } weight;

    /* Decodes up to `wanted` neighbours of each of the lists named, none of them empty, for as many
     * lists as fit, and returns how many: at least one. They replace `start` and `neighbor`, where
     * lists[i] then has place i. */
    size_t (*unpack)(struct edges *edges, const uint16_t *lists, size_t count, uint32_t wanted);

    /* The list of a vertex below this is decoded only as far as the vertex itself, so an undirected
     * edge between two such vertices is seen once. */
    vertex_t half_below;

    /* The decoder's own. */
    enum edge_weights weights;
    enum edge_extent extent;
    enum weight_type stored_type;
    const uint8_t *frames;
    bool relative;
    const void *packed[EDGES_MAX_LISTS]; /* NULL for a patched list */
    struct patched {
        const uint8_t *packed;
        const struct patch *patch;
    } patched[EDGES_MAX_LISTS];
};
