/* The sorted neighbours of each rank, ignoring direction, for a graph without hubs. The lists lie
 * in a scratch file, and as many as fit also in memory. One thread. */
#pragma once

#include "storage/import/order/numbering.h"

/* The longest list, chosen so that places within a group of ranks fit 16 bits. */
#define NEIGHBORS_MOST 1024
#define NEIGHBORS_GROUP 64

struct neighbors {
    struct workspace *space;
    int fd;
    uint64_t placed; /* ranks whose place is known */
    uint64_t entries;
    uint64_t *group_places;
    uint16_t *places;
    id_index_t *resident; /* the first entries */
    uint64_t resident_count;
    id_index_t buffer[NEIGHBORS_MOST];
};

/* What it needs, apart from resident lists. */
uint64_t neighbors_memory(uint64_t vertices);
/* Follow with neighbors_close, also after a failure. */
bool neighbors_build(struct neighbors *neighbors, const struct numbering *graph,
                     struct error *error);
/* Reads lists into all the memory that is left. */
bool neighbors_load(struct neighbors *neighbors, struct error *error);
void neighbors_close(struct neighbors *neighbors);

/* The list lasts until the next call. NULL on failure. */
const id_index_t *neighbors_of(struct neighbors *neighbors, id_index_t rank, size_t *count,
                               struct error *error);

static inline uint64_t neighbors_place(const struct neighbors *neighbors, uint64_t rank)
{
    return neighbors->group_places[rank / NEIGHBORS_GROUP] + neighbors->places[rank];
}

static inline void neighbors_prefetch_place(const struct neighbors *neighbors, id_index_t rank)
{
    __builtin_prefetch(&neighbors->places[rank]);
}

static inline void neighbors_prefetch_list(const struct neighbors *neighbors, id_index_t rank)
{
    uint64_t place = neighbors_place(neighbors, rank);
    __builtin_prefetch(&neighbors->resident[MIN(place, neighbors->resident_count)]);
}
