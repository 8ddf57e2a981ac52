/* The partitions that versions of a graph share, with their page directories. A folder has one open
 * store, however many versions stand on it, and the buffer is keyed by that. Immutable and counted
 * by reference, so any thread may use it. */
#pragma once

#include "base/budget.h"
#include "base/list.h"
#include "storage/format/directory.h"

struct store {
    struct graph_facts facts; /* of the version that was written into it */
    struct directory directories[2];
    char *folder;

    /* The rest is this module's. */
    struct list link;
    unsigned references;
    _Atomic unsigned wanted; /* by so many open versions */
    _Atomic bool discarded;
    struct budget *budget;
    uint64_t reserved;
};

/* The caller gets a reference. Its memory stays reserved in `budget` until the store closes;
 * ERROR_BUSY if there is no room. With `afresh` it is read anew, for the caller alone. */
struct store *store_open(const char *folder, bool afresh, struct budget *budget,
                         struct error *error);
struct store *store_retain(struct store *store);
/* Accepts NULL. The last release of a discarded store deletes files, so it may block. */
void store_release(struct store *store);

/* Reserves memory that waiting will not free, and gives it back. */
bool store_reserve(struct budget *budget, uint64_t bytes, struct error *error);
void store_unreserve(struct budget *budget, uint64_t bytes);

/* Deletes the partitions and directories. */
bool store_remove(const char *folder, const struct manifest *manifest, struct error *error);

/* Where one side is stored, it stands for both. */
static inline enum side store_side(const struct store *store, enum side side)
{
    return MIN(side, facts_last_side(&store->facts));
}

static inline const struct directory *store_directory(const struct store *store, enum side side)
{
    return &store->directories[store_side(store, side)];
}
