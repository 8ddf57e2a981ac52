/* Temporary adjacency lists for bfs_order.c: the sorted neighbours of each id index, ignoring
 * direction, and without any edge at a hub. The lists are in a scratch file, and as many as fit are
 * also in memory. One thread. */
#pragma once

#include "storage/import/order/numbering.h"

/* A vertex of a greater degree is a hub. Offsets within a group of lists must fit 16 bits. */
#define NEIGHBORS_MOST 64
#define NEIGHBORS_GROUP 64

struct neighbors {
    struct workspace *space;
    const uint32_t *degrees; /* borrowed */
    int fd;
    uint64_t offsets_known; /* how many lists have their offset set */
    uint64_t entries;
    uint64_t *group_offsets;
    uint16_t *offsets;
    id_index_t *resident; /* the first entries of the file, in memory */
    uint64_t resident_count;
    id_index_t buffer[NEIGHBORS_MOST];
};

/* The memory that the offsets need, apart from resident lists. */
uint64_t neighbors_memory(uint64_t vertices);
/* Follow with neighbors_close, also after a failure. */
bool neighbors_build(struct neighbors *neighbors, const struct numbering *graph,
                     struct error *error);
/* Reads lists into all the memory that is left. */
bool neighbors_load(struct neighbors *neighbors, struct error *error);
void neighbors_close(struct neighbors *neighbors);

/* The list lasts until the next call. NULL on failure. */
const id_index_t *neighbors_of(struct neighbors *neighbors, id_index_t id_index, size_t *count,
                               struct error *error);

static inline uint64_t neighbors_offset(const struct neighbors *neighbors, uint64_t id_index)
{
    return neighbors->group_offsets[id_index / NEIGHBORS_GROUP] + neighbors->offsets[id_index];
}

static inline void neighbors_prefetch_offset(const struct neighbors *neighbors, id_index_t id_index)
{
    __builtin_prefetch(&neighbors->offsets[id_index]);
}

static inline void neighbors_prefetch_list(const struct neighbors *neighbors, id_index_t id_index)
{
    uint64_t offset = neighbors_offset(neighbors, id_index);
    __builtin_prefetch(&neighbors->resident[MIN(offset, neighbors->resident_count)]);
}
