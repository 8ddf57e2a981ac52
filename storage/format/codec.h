/* Decodes verified list pages into blocks of edges, at a chosen SIMD level. Any thread may call.
 * Decoding reads up to CODEC_OVERREAD bytes past a page, so those bytes must be mapped. */
#pragma once

#include <stdatomic.h>

#include "base/simd.h"
#include "storage/format/edges.h"
#include "storage/format/overlay.h"

#define CODEC_OVERREAD 128U

/* A list page in memory, and the location of its weights. */
struct page_view {
    const struct list_page *page;
    uint64_t first_piece;
    /* weight_frames lists the frames that hold the weight pages, and the weights begin
     * `weight_offset` payload bytes into those pages. Frame f is at edges->frames + f *
     * PAGE_BYTES. */
    const _Atomic uint32_t *weight_frames;
    uint64_t weight_offset;
};

struct list_view {
    struct page_view page;
    vertex_t owner;
    uint32_t slot; /* the list's index on its page */
};

struct codec {
    uint64_t (*hash)(const void *payload);
    /* Empties a block and prepares it for the calls below. */
    void (*begin)(struct edges *edges, enum edge_extent extent, enum edge_weights weights,
                  enum weight_type stored_type, const uint8_t *frames);
    /* Appends the lists in a page's slots [first, end). If the bitmap `active` is not NULL, only
     * lists whose owners are in it are appended. The block must not be codec_full. */
    void (*add_slots)(struct edges *edges, const struct page_view *view, const uint64_t *active,
                      uint32_t first, uint32_t end);
    /* Like add_slots, for the one list of the page that `patch` changes. */
    void (*add_patched)(struct edges *edges, const struct page_view *view,
                        const struct patch *patch);
    /* Appends up to `count` > 0 lists, stopping once the block is codec_full. Returns how many it
     * appended. */
    size_t (*add_lists)(struct edges *edges, const struct list_view *views, size_t count);
};

/* A block that is not full has room for any page, or any patched list. */
static inline bool codec_full(const struct edges *edges)
{
    return edges->lists > EDGES_MAX_LISTS - PAGE_MAX_LISTS ||
           edges->start[edges->lists] > EDGES_MAX_ENTRIES - EDGES_MAX_LENGTH;
}

static_assert(EDGES_MAX_LENGTH == PAGE_MAX_ENTRIES + PATCH_MAX_ADDED, "room for any list");

extern const struct codec SIMD_NAMES(codec);

static inline const struct codec *codec_get(enum simd_level level)
{
    static const struct codec *const codecs[SIMD_LEVELS] = {SIMD_ADDRESSES(codec)};
    return codecs[level];
}
