/* A store is a folder's partitions and their page directories, which several versions of a graph
 * may share. A folder has one open store, however many versions are based on it, and the buffer
 * caches pages by store. A store is immutable and reference-counted, so any thread may use it. */
#pragma once

#include "base/budget.h"
#include "base/list.h"
#include "storage/format/directory.h"

struct store {
    struct graph_facts facts; /* of the version that wrote the partitions */
    struct directory directories[2];
    char *folder;

    /* The remaining fields are private to storage, except that the engine reads `wanted`. */
    struct list link;
    unsigned references;
    _Atomic unsigned wanted; /* open versions that use it and are not retired */
    _Atomic bool discarded;
    struct budget *budget;
    uint64_t reserved;
};

/* The caller gets a reference. The store's memory stays reserved in `budget` until it closes, and
 * the call fails with ERROR_BUSY if the budget has no room. With `afresh`, the store is read from
 * disk again and is not shared. */
struct store *store_open(const char *folder, bool afresh, struct budget *budget,
                         struct error *error);
struct store *store_retain(struct store *store);
/* Accepts NULL. The last release of a discarded store deletes files, so it may block. */
void store_release(struct store *store);

/* Reserve and release memory that counts as budget->lasting, because waiting will not free it. */
bool store_reserve(struct budget *budget, uint64_t bytes, struct error *error);
void store_unreserve(struct budget *budget, uint64_t bytes);

/* Deletes the partitions and directories. */
bool store_remove(const char *folder, const struct manifest *manifest, struct error *error);

/* Returns the stored side to use for `side`. If only one side is stored, it serves as both. */
static inline enum side store_side(const struct store *store, enum side side)
{
    return MIN(side, facts_last_side(&store->facts));
}

static inline const struct directory *store_directory(const struct store *store, enum side side)
{
    return &store->directories[store_side(store, side)];
}
