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
    uint32_t weight_offset;
    /* Copies of the page's header. The headers of all pages compete for the same few cache sets. */
    vertex_t first_vertex;
    vertex_t base;  /* of a flat page */
    uint16_t codes; /* likewise: their offset */
    uint8_t flags;
    uint8_t coding;
};

/* A view without weights or pieces, which the caller may add. */
static inline struct page_view codec_view(const struct list_page *page)
{
    return (struct page_view){
        .page = page,
        .first_vertex = (vertex_t)page->first_vertex,
        .base = ((const struct flat_page *)page)->base,
        .codes = (uint16_t)format_flat_codes(page->lists),
        .flags = page->flags,
        .coding = page->coding,
    };
}

/* Finds the weight that lies `offset` payload bytes into the view's weight pages. */
static inline const uint8_t *codec_locate_weight(const uint8_t *frames,
                                                 const struct page_view *view, uint32_t offset)
{
    uint64_t frame =
        atomic_load_explicit(&view->weight_frames[offset / PAGE_PAYLOAD], memory_order_relaxed);
    return frames + frame * PAGE_BYTES + PAGE_CHECKSUM + offset % PAGE_PAYLOAD;
}

struct list_view {
    const struct page_view *page;
    vertex_t owner;
};

#define VIEW_CACHE_SIZE 1024U

/* Views of the pages of one side, by page number. */
struct view_cache {
    struct cached_view {
        _Alignas(CACHE_LINE) struct page_view view;
        uint64_t page;
        /* How many of the page's lists may be decoded with no more ado: 0 unless the view is valid,
         * and the page has no patches. A list that comes in pieces ends this run. */
        uint32_t plain;
        uint32_t flat; /* the same, but 0 unless the page is CODING_FLAT_2 */
    } entries[VIEW_CACHE_SIZE];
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
    /* Appends those of `count` vertices' lists that are short and lie on cached flat pages, which
     * on a road network is nearly all. Writes the other vertices to `others`, and returns their
     * number. The block must be of the extent EDGES_ALL and not codec_full; `count` is at most 64.
     */
    size_t (*add_short_lists)(struct edges *edges, const struct directory *directory,
                              const struct view_cache *cache, const vertex_t *vertices,
                              size_t count, vertex_t *others);
    /* Prefetches lists that are not likely to be in the cache, for add_lists. */
    void (*prefetch_lists)(const struct edges *edges, const struct list_view *views, size_t count);
    /* Appends up to `count` > 0 lists, as far as there is room. Returns how many it appended. The
     * block must not be codec_full. */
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
