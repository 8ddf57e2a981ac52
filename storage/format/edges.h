/* A block of decoded adjacency lists, which is all that an algorithm sees of the stored graph. A
 * block belongs to one thread, and is valid until that thread decodes the next block. */
#pragma once

#include "base/util.h"
#include "storage/format/facts.h"

#define EDGES_MAX_LISTS 1280U
/* The longest list or piece: a full page, plus the entries that an overlay may add. */
#define EDGES_MAX_LENGTH 16384U
#define EDGES_MAX_ENTRIES (EDGES_MAX_LENGTH + 2048U)
/* The prefetch distance, in entries. It is long enough to hide a miss in all caches and the TLB. */
#define EDGES_AHEAD 96U
/* Prefetching may read this many entries past the end of a block. Their values are arbitrary. */
#define EDGES_PADDING (EDGES_AHEAD + 32)
#define EDGES_WHOLE UINT64_MAX
/* The piece number of a fragment: a part of a list that comes in any number of unnumbered parts.
 * Only the compact layout has fragments, and it yields no empty lists. */
#define EDGES_FRAGMENT (UINT64_MAX - 1)

enum edge_weights {
    EDGES_UNWEIGHTED,
    EDGES_INTEGERS, /* for graphs whose weights are stored as integers */
    EDGES_REALS,
};

/* How much of each list to decode. */
enum edge_extent {
    EDGES_ALL,
    /* The following extents have no weights. Call edges->unpack for the remaining neighbours. */
    EDGES_HEAD,    /* the first EDGES_HEAD_SIZE neighbours */
    EDGES_FIRST,   /* the least neighbour */
    EDGES_LENGTHS, /* no neighbours */
};

#define EDGES_HEAD_SIZE 17U

/* The most neighbours of one list that a block holds at this extent. */
static inline uint32_t edges_most(enum edge_extent extent)
{
    static const uint32_t most[] = {EDGES_MAX_LENGTH, EDGES_HEAD_SIZE, 1, 0};
    return most[extent];
}

struct list_page;
struct patch;

struct edges {
    uint32_t lists;
    /* List i has the entries [start[i], start[i + 1]), in ascending order of neighbour. */
    uint32_t start[EDGES_MAX_LISTS + 1];
    vertex_t owner[EDGES_MAX_LISTS];
    uint32_t length[EDGES_MAX_LISTS]; /* all entries, including any not decoded */
    /* A long list comes in pieces, and other threads may be working on its other pieces at the same
     * time. This is the piece's number, EDGES_FRAGMENT, or EDGES_WHOLE for a list that is not
     * split. */
    uint64_t piece[EDGES_MAX_LISTS];
    _Alignas(CACHE_LINE) vertex_t neighbor[EDGES_MAX_ENTRIES + EDGES_PADDING];
    union {
        uint32_t integer[EDGES_MAX_ENTRIES + EDGES_PADDING];
        double real[EDGES_MAX_ENTRIES + EDGES_PADDING];
    } weight;

    /* Decodes up to `wanted` neighbours of each list in `lists`, none of which may be empty. Stops
     * when the block is full, and returns the number of lists decoded, which is at least one. It
     * overwrites `start` and `neighbor`, so that the entries of lists[i] begin at start[i]. */
    size_t (*unpack)(struct edges *edges, const uint16_t *lists, size_t count, uint32_t wanted);

    /* If a list's owner is below this vertex, only the neighbours up to and including the owner are
     * decoded. An undirected edge between two such vertices is then seen only once. */
    vertex_t half_below;

    /* The remaining fields are private to the decoder. */
    enum edge_weights weights;
    enum edge_extent extent;
    enum weight_type stored_type;
    const uint8_t *frames;
    unsigned weight_shift;               /* log2 of a stored weight's size */
    const void *packed[EDGES_MAX_LISTS]; /* the list's page, or NULL for a patched list */
    struct patched {
        const struct list_page *page;
        const struct patch *patch;
    } patched[EDGES_MAX_LISTS];
};
