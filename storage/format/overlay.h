/* An overlay records how one side of a version differs from its store. It has a patch for each
 * list, or piece of a list, that has changed. A vertex that the store lacks also has a patch, as if
 * it had an empty list at the end of the last page. An overlay is immutable once read, so any
 * thread may use it. */
#pragma once

#include "storage/format/directory.h"

struct change {
    double weight;
    vertex_t neighbor;
    uint16_t place; /* the stored entry that is changed, or that an addition precedes */
    uint8_t kind;   /* enum change_kind */
};

struct patch {
    const struct change *changes; /* sorted by neighbour */
    vertex_t owner;
    int32_t growth_before; /* the net number of entries that all earlier patches add */
    uint16_t count;
    uint16_t added;
    uint16_t removed;
};

struct overlay {
    struct change *changes;
    struct patch *patches; /* sorted by page, then owner; ends with a sentinel */
    uint32_t *first_patch; /* indexed by page; ends with a sentinel */
};

/* The most memory that one change takes. */
#define OVERLAY_CHANGE_BYTES (sizeof(struct change) + sizeof(struct patch))

/* An upper bound on the memory that overlay_read allocates. */
uint64_t overlay_memory(const struct manifest *manifest, const struct directory *directory,
                        enum side side);
/* Blocks on the disk. Call overlay_free even after a failure. */
bool overlay_read(struct overlay *overlay, const char *folder, const struct manifest *manifest,
                  const struct directory *directory, enum side side, struct error *error);
void overlay_free(struct overlay *overlay);

/* Returns the patch for the list of `vertex` on `page`, or NULL. */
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
