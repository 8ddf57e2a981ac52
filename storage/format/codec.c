/* The list decoder. This file is compiled once for each SIMD level. */
#include "storage/format/codec.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/bitmap.h"
#include "storage/format/unpack.h"

static uint64_t hash(const void *payload)
{
    return XXH3_64bits(payload, PAGE_PAYLOAD);
}

ALWAYS_INLINE vertex_t decode_first(const uint8_t *in, vertex_t owner, bool relative)
{
    /* The next frame usually holds the next page, but the CPU does not prefetch across pages. */
    __builtin_prefetch(in + PAGE_BYTES);
    uint32_t first;
    memcpy(&first, in + 1, sizeof first);
    first &= unpack_masks[8 * ((in[0] >> TAG_SIZE_SHIFT) + 1)];
    return relative ? owner + (first >> 1 ^ -(first & 1)) : first;
}

/* Decodes the first `wanted` of a list's `length` neighbours, and returns how many it decoded.
 * Neither number may be 0. With `half`, it also stops before any neighbour greater than the
 * owner. */
ALWAYS_INLINE uint32_t decode_list(const uint8_t *in, vertex_t owner, bool relative,
                                   uint32_t length, uint32_t wanted, bool half, vertex_t *out)
{
    size_t size = (in[0] >> TAG_SIZE_SHIFT) + 1;
    vertex_t first = out[0] = decode_first(in, owner, relative);
    if (half && first > owner) {
        return 0;
    }

    /* The first group's width is in the tag, so widths[0] is never used. */
    const uint8_t *widths = in + size;
    const uint8_t *bits = widths + MAX((length + GROUP_SIZE - 2) / GROUP_SIZE, 1);
    size_t width = in[0] & TAG_WIDTH_MASK;
    unpack_carry carry = unpack_start(first);
    size_t done = 1;
    for (; done + GROUP_SIZE < wanted; done += GROUP_SIZE) {
        carry = unpack_group(bits, width, GROUP_SIZE, carry, out + done);
        if (half && unpack_last(carry) > owner) {
            return (uint32_t)done + unpack_count_up_to(out + done, GROUP_SIZE, owner);
        }
        __builtin_prefetch(bits + PAGE_BYTES);
        bits += 2 * width;
        width = *++widths;
    }
    unpack_group(bits, width, wanted - (uint32_t)done, carry, out + done);
    return half ? (uint32_t)done + unpack_count_up_to(out + done, wanted - (uint32_t)done, owner)
                : wanted;
}

/* The input for patching a list: `count` stored entries, which start patch->added entries after
 * `place`. The merge writes from `place` on, so it never overwrites an entry that it has yet to
 * read. */
struct splice {
    const struct patch *patch;
    uint32_t place;
    uint32_t count;
    vertex_t last; /* the greatest neighbour that is wanted */
    enum edge_weights weights;
};

ALWAYS_INLINE void move_entries(struct edges *edges, enum edge_weights weights, uint32_t to,
                                uint32_t from, uint32_t count)
{
    if (to == from) {
        return;
    }
    memmove(edges->neighbor + to, edges->neighbor + from, count * sizeof(vertex_t));
    if (weights == EDGES_INTEGERS) {
        memmove(edges->weight.integer + to, edges->weight.integer + from, count * sizeof(uint32_t));
    } else if (weights == EDGES_REALS) {
        memmove(edges->weight.real + to, edges->weight.real + from, count * sizeof(double));
    }
}

/* Merges the patch with the stored entries. Returns the number of entries written at `place`. */
static uint32_t apply_patch(struct edges *edges, struct splice splice)
{
    uint32_t origin = splice.place + splice.patch->added;
    uint32_t to = splice.place;
    uint32_t used = 0;
    const struct change *change = splice.patch->changes;
    for (const struct change *end = change + splice.patch->count;
         change < end && change->neighbor <= splice.last &&
         change->place < splice.count + (change->kind == CHANGE_ADD);
         change++) {
        move_entries(edges, splice.weights, to, origin + used, change->place - used);
        to += change->place - used;
        used = change->place + (change->kind != CHANGE_ADD);
        if (change->kind == CHANGE_REMOVE) {
            continue;
        }
        if (splice.weights == EDGES_INTEGERS) {
            edges->weight.integer[to] = (uint32_t)change->weight;
        } else if (splice.weights == EDGES_REALS) {
            edges->weight.real[to] = change->weight;
        }
        edges->neighbor[to++] = change->neighbor;
    }
    move_entries(edges, splice.weights, to, origin + used, splice.count - used);
    return to + splice.count - used - splice.place;
}

/* Decodes enough stored entries to produce the first `wanted` entries of a patched list. */
static struct splice open_patched(struct edges *edges, size_t list, uint32_t wanted, bool half,
                                  uint32_t place)
{
    const struct patch *patch = edges->patched[list].patch;
    uint32_t stored = edges->length[list] + patch->removed - patch->added;
    uint32_t count = MIN(stored, wanted + patch->removed);
    if (count > 0) {
        count = decode_list(edges->patched[list].packed, patch->owner, edges->relative, stored,
                            count, half, edges->neighbor + place + patch->added);
    }
    return (struct splice){patch, place, count, half ? patch->owner : VERTEX_NONE,
                           EDGES_UNWEIGHTED};
}

static size_t unpack(struct edges *edges, const uint16_t *lists, size_t count, uint32_t wanted)
{
    bool relative = edges->relative;
    uint32_t entries = 0;
    size_t done = 0;
    for (; done < count && entries <= EDGES_MAX_ENTRIES - EDGES_MAX_LENGTH; done++) {
        size_t list = lists[done];
        uint32_t length = edges->length[list];
        uint32_t part = MIN(length, wanted);
        if (LIKELY(edges->packed[list])) {
            decode_list(edges->packed[list], edges->owner[list], relative, length, part, false,
                        edges->neighbor + entries);
        } else {
            apply_patch(edges, open_patched(edges, list, part, false, entries));
        }
        edges->start[done + 1] = entries += part;
    }
    return done;
}

/* Converts whole groups, which is faster than stopping at `count`. */
#define WIDEN(from_type, out, in, count)                                                           \
    for (size_t group = 0; group < (count); group += GROUP_SIZE) {                                 \
        const from_type *narrow = (const from_type *)(in) + group;                                 \
        _Pragma("omp simd") for (size_t i = 0; i < GROUP_SIZE; i++)                                \
        {                                                                                          \
            (out)[group + i] = narrow[i];                                                          \
        }                                                                                          \
    }

ALWAYS_INLINE void widen_integers(enum weight_type type, uint32_t *out, const uint8_t *in,
                                  uint32_t count)
{
    if (type == WEIGHT_U8) {
        WIDEN(uint8_t, out, in, count)
    } else if (type == WEIGHT_U16) {
        WIDEN(uint16_t, out, in, count)
    } else {
        WIDEN(uint32_t, out, in, count)
    }
}

static void widen_reals(enum weight_type type, double *out, const uint8_t *in, uint32_t count)
{
    if (type == WEIGHT_U8) {
        WIDEN(uint8_t, out, in, count)
    } else if (type == WEIGHT_U16) {
        WIDEN(uint16_t, out, in, count)
    } else if (type == WEIGHT_U32) {
        WIDEN(uint32_t, out, in, count)
    } else if (type == WEIGHT_F32) {
        WIDEN(float, out, in, count)
    } else {
        WIDEN(double, out, in, count)
    }
}

ALWAYS_INLINE const uint8_t *find_weight(const struct edges *edges, const struct page_view *view,
                                         uint64_t offset)
{
    uint64_t frame =
        atomic_load_explicit(&view->weight_frames[offset / PAGE_PAYLOAD], memory_order_relaxed);
    return edges->frames + frame * PAGE_BYTES + PAGE_CHECKSUM + offset % PAGE_PAYLOAD;
}

/* Copies `count` weights, from the page's entry `first` to the block's entry `place`. */
ALWAYS_INLINE void add_weights(struct edges *edges, const struct page_view *view, uint32_t first,
                               uint32_t count, uint32_t place)
{
    enum weight_type type = edges->stored_type;
    unsigned shift = (unsigned)__builtin_ctz(facts_weight_size(type));
    uint64_t offset = view->weight_offset + (first << shift);
    while (count > 0) {
        const uint8_t *in = find_weight(edges, view, offset);
        uint32_t part = MIN(count, (PAGE_PAYLOAD - (uint32_t)(offset % PAGE_PAYLOAD)) >> shift);
        if (edges->weights == EDGES_INTEGERS) {
            widen_integers(type, edges->weight.integer + place, in, part);
        } else {
            widen_reals(type, edges->weight.real + place, in, part);
        }
        offset += part << shift;
        place += part;
        count -= part;
    }
}

/* The end of the block and the decoding options, kept in registers while lists are added. */
struct cursor {
    size_t lists;
    uint32_t entries;
    vertex_t half_below;
    bool relative;
};

ALWAYS_INLINE struct cursor open_cursor(struct edges *edges, const struct list_page *page)
{
    edges->relative = page->coding == CODING_RELATIVE;
    return (struct cursor){edges->lists, edges->start[edges->lists], edges->half_below,
                           edges->relative};
}

ALWAYS_INLINE void add_list(struct edges *edges, struct cursor *end, enum edge_extent extent,
                            const struct list_page *page, size_t slot, vertex_t owner)
{
    uint32_t length = (uint32_t)(page->slots[slot + 1].end - page->slots[slot].end);
    const uint8_t *in = (const uint8_t *)page + page->slots[slot + 1].offset;
    vertex_t *out = edges->neighbor + end->entries;
    edges->owner[end->lists] = owner;
    edges->length[end->lists] = length;
    edges->piece[end->lists] = EDGES_WHOLE;
    if (extent != EDGES_ALL) {
        edges->packed[end->lists] = in;
    }
    if (extent == EDGES_FIRST) {
        *out = decode_first(in, owner, end->relative);
        end->entries += length > 0;
    } else if (extent != EDGES_LENGTHS && length > 0) {
        uint32_t wanted = extent == EDGES_HEAD ? MIN(length, EDGES_HEAD_SIZE) : length;
        end->entries += extent == EDGES_ALL && owner < end->half_below
                            ? decode_list(in, owner, end->relative, length, wanted, true, out)
                            : decode_list(in, owner, end->relative, length, wanted, false, out);
    }
    edges->start[++end->lists] = end->entries;
}

/* If the block's list `list` is a piece of a split list, records its piece number. */
ALWAYS_INLINE void mark_piece(struct edges *edges, size_t list, const struct page_view *view)
{
    const struct list_page *page = view->page;
    uint64_t slot = edges->owner[list] - page->first_vertex;
    bool continued = page->flags & PAGE_CONTINUED;
    if (continued && slot == 0) {
        edges->piece[list] = view->first_piece;
    } else if (page->flags & PAGE_CONTINUES && slot + 1 == page->lists) {
        edges->piece[list] = view->first_piece + continued;
    }
}

ALWAYS_INLINE void add_slots_as(struct edges *edges, const struct page_view *view,
                                const uint64_t *active, uint32_t first_slot, uint32_t end_slot,
                                enum edge_extent extent)
{
    const struct list_page *page = view->page;
    const struct cursor before = open_cursor(edges, page);
    struct cursor end = before;
    bool weighted = extent == EDGES_ALL && edges->weights != EDGES_UNWEIGHTED;
    uint64_t origin = page->first_vertex;
    uint64_t first = origin + first_slot;
    uint64_t stop = origin + end_slot;
    /* When every list is decoded in full, the weights are contiguous and are copied at once. */
    bool whole = !active && !(weighted && first < edges->half_below);
    if (whole) {
        for (uint64_t owner = first; owner < stop; owner++) {
            add_list(edges, &end, extent, page, owner - origin, (vertex_t)owner);
        }
        if (weighted) {
            add_weights(edges, view, page->slots[first_slot].end, end.entries - before.entries,
                        before.entries);
        }
    }
    for (uint64_t base = first & ~(uint64_t)63; !whole && base < stop; base += 64) {
        uint64_t word = bitmap_clip(active ? active[base / 64] : UINT64_MAX, base, first, stop);
        for (; word; word &= word - 1) {
            uint64_t owner = base + (uint64_t)__builtin_ctzll(word);
            uint32_t place = end.entries;
            add_list(edges, &end, extent, page, owner - origin, (vertex_t)owner);
            if (weighted) {
                add_weights(edges, view, page->slots[owner - origin].end, end.entries - place,
                            place);
            }
        }
    }
    if (page->flags && end.lists > before.lists) {
        mark_piece(edges, before.lists, view);
        mark_piece(edges, end.lists - 1, view);
    }
    edges->lists = (uint32_t)end.lists;
}

static void add_slots(struct edges *edges, const struct page_view *view, const uint64_t *active,
                      uint32_t first, uint32_t end)
{
    if (edges->extent == EDGES_ALL) {
        add_slots_as(edges, view, active, first, end, EDGES_ALL);
    } else if (edges->extent == EDGES_HEAD) {
        add_slots_as(edges, view, active, first, end, EDGES_HEAD);
    } else if (edges->extent == EDGES_FIRST) {
        add_slots_as(edges, view, active, first, end, EDGES_FIRST);
    } else {
        add_slots_as(edges, view, active, first, end, EDGES_LENGTHS);
    }
}

static void add_patched(struct edges *edges, const struct page_view *view,
                        const struct patch *patch)
{
    static const struct page_slot absent[2];
    const struct list_page *page = view->page;
    const struct cursor end = open_cursor(edges, page);
    uint64_t slot = patch->owner - page->first_vertex;
    const struct page_slot *slots = slot < page->lists ? page->slots + slot : absent;
    uint32_t stored = (uint32_t)(slots[1].end - slots[0].end);
    size_t list = edges->lists++;
    edges->owner[list] = patch->owner;
    edges->length[list] = stored + patch->added - patch->removed;
    edges->piece[list] = EDGES_WHOLE;
    edges->packed[list] = NULL;
    edges->patched[list] = (struct patched){(const uint8_t *)page + slots[1].offset, patch};
    mark_piece(edges, list, view);

    bool all = edges->extent == EDGES_ALL;
    uint32_t wanted = MIN(edges->length[list], edges_most(edges->extent));
    if (wanted > 0) {
        struct splice splice =
            open_patched(edges, list, wanted, all && patch->owner < end.half_below, end.entries);
        splice.weights = all ? edges->weights : EDGES_UNWEIGHTED;
        if (splice.weights != EDGES_UNWEIGHTED) {
            add_weights(edges, view, slots[0].end, splice.count, end.entries + patch->added);
        }
        uint32_t merged = apply_patch(edges, splice);
        wanted = MIN(wanted, merged);
    }
    edges->start[list + 1] = end.entries + wanted;
}

static size_t add_lists(struct edges *edges, const struct list_view *views, size_t count)
{
    enum edge_extent extent = edges->extent;
    bool weighted = extent == EDGES_ALL && edges->weights != EDGES_UNWEIGHTED;
    /* Scattered lists miss the cache, so all are prefetched before the first is decoded. */
    for (size_t i = 0; i < count; i++) {
        const struct page_slot *slots = views[i].page.page->slots + views[i].slot;
        __builtin_prefetch((const uint8_t *)views[i].page.page + slots[1].offset);
        if (weighted && slots[1].end > slots[0].end) {
            uint64_t skip = slots[0].end * facts_weight_size(edges->stored_type);
            __builtin_prefetch(
                find_weight(edges, &views[i].page, views[i].page.weight_offset + skip));
        }
    }
    struct cursor end = open_cursor(edges, views[0].page.page);
    size_t done = 0;
    for (; done < count && !codec_full(edges); done++) {
        const struct list_view *view = &views[done];
        const struct list_page *page = view->page.page;
        uint32_t place = end.entries;
        add_list(edges, &end, extent, page, view->slot, view->owner);
        if (weighted) {
            add_weights(edges, &view->page, page->slots[view->slot].end, end.entries - place,
                        place);
        }
        if (page->flags) {
            mark_piece(edges, end.lists - 1, &view->page);
        }
        edges->lists = (uint32_t)end.lists;
    }
    return done;
}

static void begin(struct edges *edges, enum edge_extent extent, enum edge_weights weights,
                  enum weight_type stored_type, const uint8_t *frames)
{
    edges->lists = 0;
    edges->start[0] = 0;
    edges->half_below = 0;
    edges->unpack = unpack;
    edges->extent = extent;
    edges->weights = weights;
    edges->stored_type = stored_type;
    edges->frames = frames;
}

const struct codec SIMD_NAME(codec) = {hash, begin, add_slots, add_patched, add_lists};
