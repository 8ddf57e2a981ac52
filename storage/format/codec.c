/* Fills blocks with decoded lists. This file is compiled once for each SIMD level. */
#include "storage/format/codec.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/bitmap.h"
#include "storage/format/decode.h"
#include "storage/format/decode_weights.h"

static uint64_t hash(const void *payload)
{
    return XXH3_64bits(payload, PAGE_PAYLOAD);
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
    const struct page_view view = codec_view(edges->patched[list].page);
    const struct patch *patch = edges->patched[list].patch;
    uint32_t stored = edges->length[list] + patch->removed - patch->added;
    uint32_t count = MIN(stored, wanted + patch->removed);
    if (count > 0) {
        count = decode_list(&view, view.coding, patch->owner - view.first_vertex, patch->owner,
                            count, half, edges->neighbor + place + patch->added);
    }
    return (struct splice){patch, place, count, half ? patch->owner : VERTEX_NONE,
                           EDGES_UNWEIGHTED};
}

static size_t unpack(struct edges *edges, const uint16_t *lists, size_t count, uint32_t wanted)
{
    uint32_t entries = 0;
    size_t done = 0;
    for (; done < count && entries <= EDGES_MAX_ENTRIES - EDGES_MAX_LENGTH; done++) {
        size_t list = lists[done];
        const struct list_page *page = edges->packed[list];
        vertex_t owner = edges->owner[list];
        uint32_t part = MIN(edges->length[list], wanted);
        if (LIKELY(page)) {
            const struct page_view view = codec_view(page);
            DECODE_SPECIALISED(&view, decode_list(&view, coding, owner - view.first_vertex, owner,
                                                  part, false, edges->neighbor + entries))
        } else {
            apply_patch(edges, open_patched(edges, list, part, false, entries));
        }
        edges->start[done + 1] = entries += part;
    }
    return done;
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

/* Decodes as much of a stored list as `extent` asks for, to the block's entry `place`, and sets its
 * length. Returns the place after it. */
ALWAYS_INLINE uint32_t add_list(struct edges *edges, size_t list, uint32_t place,
                                const struct page_view *view, enum list_coding coding,
                                enum edge_extent extent, vertex_t owner)
{
    size_t slot = owner - view->first_vertex;
    uint32_t length = edges->length[list] = decode_length(view, coding, slot);
    uint32_t count = MIN(length, edges_most(extent));
    vertex_t *out = edges->neighbor + place;
    if (extent == EDGES_FIRST) {
        *out = decode_first(view, coding, slot, owner);
    } else if (extent == EDGES_HEAD) {
        decode_list(view, coding, slot, owner, count, false, out);
    } else if (extent == EDGES_ALL) {
        count = UNLIKELY(owner < edges->half_below)
                    ? decode_list(view, coding, slot, owner, length, true, out)
                    : decode_list(view, coding, slot, owner, length, false, out);
        if (edges->weights != EDGES_UNWEIGHTED) {
            decode_weights(edges, view, decode_entries_before(view, coding, slot), count, place);
        }
    }
    return edges->start[list + 1] = place + count;
}

/* Adds the lists [first, end) of the block, whose owners are set, one by one. */
ALWAYS_INLINE void add_each(struct edges *edges, size_t first, size_t end,
                            const struct page_view *view, enum list_coding coding,
                            enum edge_extent extent)
{
    const struct page_view copy = *view;
    uint32_t place = edges->start[first];
    for (size_t list = first; list < end; list++) {
        place = add_list(edges, list, place, &copy, coding, extent, edges->owner[list]);
    }
}

/* Does what add_each does for consecutive lists that are wanted whole, or not at all. Their entries
 * then lie in the block as they do on the page, so most of the work vectorises. */
ALWAYS_INLINE void add_run(struct edges *edges, size_t first, size_t end,
                           const struct page_view *view, enum list_coding coding, bool whole)
{
    const struct page_view copy = *view;
    view = &copy;
    vertex_t owner = edges->owner[first];
    size_t slot = owner - view->first_vertex;
    uint32_t place = edges->start[first];
    uint32_t skipped = decode_entries_before(view, coding, slot);
    uint32_t *start = edges->start + first;
    uint32_t *length = edges->length + first;
#pragma omp simd
    for (size_t i = 0; i < end - first; i++) {
        uint32_t before = decode_entries_before(view, coding, slot + i);
        uint32_t after = decode_entries_before(view, coding, slot + i + 1);
        length[i] = after - before;
        start[i + 1] = place + (whole ? after - skipped : 0);
    }
    if (!whole) {
        return;
    }
    uint32_t entries = edges->start[end] - place;
    if (coding >= CODING_FLAT_2) {
        /* The next frame usually holds the next page, but the CPU does not prefetch across pages.
         */
        for (size_t offset = 0; slot == 0 && offset < PAGE_BYTES; offset += CACHE_LINE) {
            __builtin_prefetch((const char *)view->page + PAGE_BYTES + offset, 0, 2);
        }
        decode_flat(view, coding, skipped, entries, edges->neighbor + place);
    } else {
        for (size_t i = 0; i < end - first; i++) {
            decode_list(view, coding, slot + i, owner + (vertex_t)i, length[i], false,
                        edges->neighbor + start[i]);
        }
    }
    if (edges->weights != EDGES_UNWEIGHTED) {
        decode_weights(edges, view, skipped, entries, place);
    }
}

ALWAYS_INLINE void add_selected(struct edges *edges, size_t first, size_t end,
                                const struct page_view *view, enum list_coding coding)
{
    bool run = edges->owner[end - 1] - edges->owner[first] == end - first - 1;
    if (edges->extent == EDGES_FIRST) {
        add_each(edges, first, end, view, coding, EDGES_FIRST);
    } else if (edges->extent == EDGES_HEAD) {
        add_each(edges, first, end, view, coding, EDGES_HEAD);
    } else if (edges->extent == EDGES_LENGTHS) {
        run ? add_run(edges, first, end, view, coding, false)
            : add_each(edges, first, end, view, coding, EDGES_LENGTHS);
    } else if (run && edges->owner[first] >= edges->half_below) {
        add_run(edges, first, end, view, coding, true);
    } else {
        add_each(edges, first, end, view, coding, EDGES_ALL);
    }
}

/* Writes the vertices of [first, end) that are in `active`, and returns their number. */
ALWAYS_INLINE size_t select_owners(const uint64_t *active, uint64_t first, uint64_t end,
                                   vertex_t *owners)
{
    if (active) {
        return bitmap_list(active, first, end, owners);
    }
#pragma omp simd
    for (uint32_t i = 0; i < (uint32_t)(end - first); i++) {
        owners[i] = (vertex_t)first + i;
    }
    return end - first;
}

static void add_slots(struct edges *edges, const struct page_view *view, const uint64_t *active,
                      uint32_t first_slot, uint32_t end_slot)
{
    const struct list_page *page = view->page;
    size_t first = edges->lists;
    size_t end = first + select_owners(active, page->first_vertex + first_slot,
                                       page->first_vertex + end_slot, edges->owner + first);
    if (end == first) {
        return;
    }
    DECODE_SPECIALISED(view, add_selected(edges, first, end, view, coding))
    for (size_t list = first; list < end; list++) {
        edges->piece[list] = EDGES_WHOLE;
    }
    for (size_t list = first; edges->extent != EDGES_ALL && list < end; list++) {
        edges->packed[list] = page;
    }
    if (page->flags) {
        mark_piece(edges, first, view);
        mark_piece(edges, end - 1, view);
    }
    edges->lists = (uint32_t)end;
}

static void add_patched(struct edges *edges, const struct page_view *view,
                        const struct patch *patch)
{
    const struct list_page *page = view->page;
    uint64_t slot = patch->owner - page->first_vertex;
    uint32_t stored = slot < page->lists ? decode_length(view, view->coding, slot) : 0;
    size_t list = edges->lists++;
    uint32_t place = edges->start[list];
    edges->owner[list] = patch->owner;
    edges->length[list] = stored + patch->added - patch->removed;
    edges->piece[list] = EDGES_WHOLE;
    edges->packed[list] = NULL;
    edges->patched[list] = (struct patched){page, patch};
    mark_piece(edges, list, view);

    bool all = edges->extent == EDGES_ALL;
    uint32_t wanted = MIN(edges->length[list], edges_most(edges->extent));
    if (wanted > 0) {
        struct splice splice =
            open_patched(edges, list, wanted, all && patch->owner < edges->half_below, place);
        splice.weights = all ? edges->weights : EDGES_UNWEIGHTED;
        if (splice.weights != EDGES_UNWEIGHTED && splice.count > 0) {
            decode_weights(edges, view, format_entries_before(page, slot), splice.count,
                           place + patch->added);
        }
        uint32_t merged = apply_patch(edges, splice);
        wanted = MIN(wanted, merged);
    }
    edges->start[list + 1] = place + wanted;
}

ALWAYS_INLINE size_t add_short_lists_as(struct edges *edges, const struct directory directory,
                                        const struct view_cache *cache, const vertex_t *vertices,
                                        size_t count, vertex_t *others, bool weighted)
{
    size_t list = edges->lists;
    uint32_t place = edges->start[list];
    vertex_t *other = others;
    /* In a loop of their own, the cache misses of many lists overlap. */
    struct found {
        const struct page_view *view;
        vertex_t owner;
        uint16_t first;
        uint16_t end;
    } found[64];
    struct found *found_end = found;
    for (const vertex_t *end = vertices + count; vertices < end; vertices++) {
        vertex_t owner = *vertices;
        const struct cached_view *cached =
            &cache->entries[directory_guess(&directory, owner) % VIEW_CACHE_SIZE];
        uint32_t slot = owner - cached->view.first_vertex;
        if (UNLIKELY(slot >= cached->flat)) {
            *other++ = owner;
            continue;
        }
        const uint16_t *starts = ((const struct flat_page *)cached->view.page)->starts + slot;
        __builtin_prefetch(decode_codes_at(&cached->view, CODING_FLAT_2, starts[0]));
        *found_end++ = (struct found){&cached->view, owner, starts[0], starts[1]};
    }
    for (const struct found *next = found; next < found_end; next++) {
        const struct page_view *view = next->view;
        vertex_t owner = next->owner;
        uint32_t first = next->first;
        uint32_t length = next->end - first;
        unsigned far = unpack_codes(decode_codes_at(view, CODING_FLAT_2, first), CODING_FLAT_2,
                                    view->base, edges->neighbor + place);
        if (UNLIKELY(length > (unsigned)__builtin_ctz(far | 1U << UNPACK_CODES))) {
            *other++ = owner;
            continue;
        }
        if (weighted) {
            decode_weights(edges, view, first, length, place);
        }
        edges->owner[list] = owner;
        edges->length[list] = length;
        edges->piece[list] = EDGES_WHOLE;
        edges->start[++list] = place += length;
    }
    edges->lists = (uint32_t)list;
    return (size_t)(other - others);
}

static size_t add_short_lists(struct edges *edges, const struct directory *directory,
                              const struct view_cache *cache, const vertex_t *vertices,
                              size_t count, vertex_t *others)
{
    return edges->weights == EDGES_UNWEIGHTED
               ? add_short_lists_as(edges, *directory, cache, vertices, count, others, false)
               : add_short_lists_as(edges, *directory, cache, vertices, count, others, true);
}

ALWAYS_INLINE void prefetch_list(const struct edges *edges, const struct list_view *list,
                                 enum list_coding coding)
{
    const struct page_view *view = list->page;
    size_t slot = list->owner - view->first_vertex;
    __builtin_prefetch(decode_locate(view, coding, slot));
    if (edges->weights != EDGES_UNWEIGHTED && decode_length(view, coding, slot) > 0) {
        uint32_t skip = decode_entries_before(view, coding, slot) << edges->weight_shift;
        __builtin_prefetch(codec_locate_weight(edges->frames, view, view->weight_offset + skip));
    }
}

ALWAYS_INLINE size_t add_lists_as(struct edges *edges, const struct list_view *views, size_t count,
                                  enum edge_extent extent)
{
    size_t first = edges->lists;
    size_t list = first;
    uint32_t place = edges->start[list];
    for (count = MIN(count, EDGES_MAX_LISTS - first);
         list < first + count && place <= EDGES_MAX_ENTRIES - EDGES_MAX_LENGTH; list++, views++) {
        vertex_t owner = edges->owner[list] = views->owner;
        edges->piece[list] = EDGES_WHOLE;
        if (extent != EDGES_ALL) {
            edges->packed[list] = views->page->page;
        }
        DECODE_SPECIALISED(views->page,
                           place = add_list(edges, list, place, views->page, coding, extent, owner))
        if (UNLIKELY(views->page->flags)) {
            mark_piece(edges, list, views->page);
        }
    }
    edges->lists = (uint32_t)list;
    return list - first;
}

static void prefetch_lists(const struct edges *edges, const struct list_view *views, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        DECODE_SPECIALISED(views[i].page, prefetch_list(edges, &views[i], coding))
    }
}

static size_t add_lists(struct edges *edges, const struct list_view *views, size_t count)
{
    return edges->extent == EDGES_ALL ? add_lists_as(edges, views, count, EDGES_ALL)
                                      : add_lists_as(edges, views, count, edges->extent);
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
    edges->weight_shift = util_bit_length(facts_weight_size(stored_type) / 2);
    edges->frames = frames;
}

const struct codec SIMD_NAME(codec) = {
    hash, begin, add_slots, add_patched, add_short_lists, prefetch_lists, add_lists};
