/* Decodes the neighbours of single lists, from pages of any coding. Only codec.c includes this. A
 * function may write up to GROUP_SIZE places past the neighbours that it decodes.
 *
 * `coding` is the page's, and a constant where the caller's loop is specialised for it. */
#pragma once

#include "base/bitmap.h"
#include "storage/format/codec.h"
#include "storage/format/unpack.h"

ALWAYS_INLINE vertex_t decode_first_gap(const uint8_t *in, vertex_t owner, bool relative)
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
ALWAYS_INLINE uint32_t decode_gaps(const uint8_t *in, vertex_t owner, bool relative,
                                   uint32_t length, uint32_t wanted, bool half, vertex_t *out)
{
    size_t size = (in[0] >> TAG_SIZE_SHIFT) + 1;
    vertex_t first = out[0] = decode_first_gap(in, owner, relative);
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

ALWAYS_INLINE const uint8_t *decode_codes_at(const struct page_view *view, unsigned size,
                                             size_t entry)
{
    return (const uint8_t *)view->page + view->codes + entry * size;
}

ALWAYS_INLINE vertex_t decode_far(const struct page_view *view, unsigned size, uint32_t code)
{
    vertex_t neighbor;
    memcpy(&neighbor,
           (const uint8_t *)view->page + (code - format_flat_window(size)) * sizeof neighbor,
           sizeof neighbor);
    return neighbor;
}

/* Decodes `count` entries of a flat page, which may belong to several lists. */
ALWAYS_INLINE void decode_flat(const struct page_view *view, unsigned size, size_t first,
                               size_t count, vertex_t *out)
{
    const uint8_t *in = decode_codes_at(view, size, first);
    vertex_t base = view->base;
    size_t done = 0;
    do {
        /* Far entries are unpredictable, so they are gathered over many groups and mended together.
         */
        size_t part = MIN(count - done, 64);
        uint64_t far = 0;
        size_t group = 0;
        do {
            far |=
                (uint64_t)unpack_codes(in + (done + group) * size, size, base, out + done + group)
                << group;
            group += UNPACK_CODES;
        } while (group < part);
        for (far = bitmap_clip(far, 0, 0, part); far; far &= far - 1) {
            vertex_t *neighbor = out + done + __builtin_ctzll(far);
            *neighbor = decode_far(view, size, *neighbor - base);
        }
        done += part;
    } while (done < count);
}

ALWAYS_INLINE uint32_t decode_entries_before(const struct page_view *view, enum list_coding coding,
                                             size_t slot)
{
    return coding >= CODING_FLAT_2 ? ((const struct flat_page *)view->page)->starts[slot]
                                   : view->page->slots[slot].end;
}

ALWAYS_INLINE uint32_t decode_length(const struct page_view *view, enum list_coding coding,
                                     size_t slot)
{
    return decode_entries_before(view, coding, slot + 1) -
           decode_entries_before(view, coding, slot);
}

/* Where a list's bytes begin. */
ALWAYS_INLINE const uint8_t *decode_locate(const struct page_view *view, enum list_coding coding,
                                           size_t slot)
{
    return coding >= CODING_FLAT_2
               ? decode_codes_at(view, coding, decode_entries_before(view, coding, slot))
               : (const uint8_t *)view->page + view->page->slots[slot + 1].offset;
}

/* Returns the least neighbour of a list, or any number if the list is empty. */
ALWAYS_INLINE vertex_t decode_first(const struct page_view *view, enum list_coding coding,
                                    size_t slot, vertex_t owner)
{
    const uint8_t *in = decode_locate(view, coding, slot);
    if (coding < CODING_FLAT_2) {
        return decode_first_gap(in, owner, coding == CODING_RELATIVE);
    }
    __builtin_prefetch(in + PAGE_BYTES);
    uint32_t code;
    memcpy(&code, in, sizeof code);
    code &= unpack_masks[8 * coding];
    return LIKELY(code < format_flat_window(coding)) ? view->base + code
                                                     : decode_far(view, coding, code);
}

/* Decodes the first `wanted` neighbours of a list, which has at least so many, and returns how many
 * it decoded. With `half`, it also stops before any neighbour greater than the owner. */
ALWAYS_INLINE uint32_t decode_list(const struct page_view *view, enum list_coding coding,
                                   size_t slot, vertex_t owner, uint32_t wanted, bool half,
                                   vertex_t *out)
{
    if (coding < CODING_FLAT_2) {
        return wanted == 0 ? 0
                           : decode_gaps(decode_locate(view, coding, slot), owner,
                                         coding == CODING_RELATIVE,
                                         decode_length(view, coding, slot), wanted, half, out);
    }
    decode_flat(view, coding, decode_entries_before(view, coding, slot), wanted, out);
    while (half && wanted > 0 && out[wanted - 1] > owner) {
        wanted--;
    }
    return wanted;
}

/* Runs `statement` with `coding` declared as a constant that equals the page's coding. */
#define DECODE_AS(value, statement)                                                                \
    case value: {                                                                                  \
        const enum list_coding coding = value;                                                     \
        statement;                                                                                 \
        break;                                                                                     \
    }
#define DECODE_SPECIALISED(view, statement)                                                        \
    switch ((view)->coding) {                                                                      \
    default:                                                                                       \
        DECODE_AS(CODING_ABSOLUTE, statement)                                                      \
        DECODE_AS(CODING_RELATIVE, statement)                                                      \
        DECODE_AS(CODING_FLAT_2, statement)                                                        \
        DECODE_AS(CODING_FLAT_3, statement)                                                        \
    }
