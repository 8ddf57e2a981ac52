/* How one side of a version differs from its store: a patch for each list, or piece of one, that
 * has changed. A vertex that the store lacks has a patch too, as if it had an empty list at the end
 * of the last page. Immutable once read, so any thread may use it. */
#pragma once

#include "storage/format/directory.h"

struct change {
    double weight;
    vertex_t neighbor;
    uint16_t place; /* the stored entry that it concerns, or goes before */
    uint8_t kind;   /* enum change_kind */
};

struct patch {
    const struct change *changes; /* by rising neighbour */
    vertex_t owner;
    int32_t growth_before; /* entries that all earlier patches add, less those they remove */
    uint16_t count;
    uint16_t added;
    uint16_t removed;
};

struct overlay {
    struct change *changes;
    struct patch *patches; /* by page, then owner; and one more, past the end */
    uint32_t *first_patch; /* of each page, and of one past the end */
};

/* The most that a change takes in memory. */
#define OVERLAY_CHANGE_BYTES (sizeof(struct change) + sizeof(struct patch))

/* The most that overlay_read allocates. */
uint64_t overlay_memory(const struct manifest *manifest, const struct directory *directory,
                        enum side side);
/* Blocks. Free it after a failure too. */
bool overlay_read(struct overlay *overlay, const char *folder, const struct manifest *manifest,
                  const struct directory *directory, enum side side, struct error *error);
void overlay_free(struct overlay *overlay);

/* The patch of the list of `vertex` on that page, or NULL. */
static inline const struct patch *overlay_find(const struct overlay *overlay, uint64_t page,
                                               vertex_t vertex)
{
    uint32_t low = overlay->first_patch[page];
    for (uint32_t high = overlay->first_patch[page + 1]; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        if (overlay->patches[middle].owner == vertex) {
            return &overlay->patches[middle];
        }
        *(overlay->patches[middle].owner < vertex ? &low : &high) =
            middle + (overlay->patches[middle].owner < vertex);
    }
    return NULL;
}
