/* Copies stored weights into a block, widened to the type that the block asks for. Only codec.c
 * includes this. */
#pragma once

#include "storage/format/codec.h"
#include "storage/format/unpack.h"

#define WIDEN_GROUP 8U

/* Converts whole groups, which is faster than stopping at `count`. */
#define WIDEN(from_type, to_type, out, in, count)                                                  \
    for (size_t done = 0; done < (count); done += WIDEN_GROUP) {                                   \
        from_type narrow __attribute__((vector_size(WIDEN_GROUP * sizeof(from_type))));            \
        typedef to_type wide_t __attribute__((vector_size(WIDEN_GROUP * sizeof(to_type))));        \
        memcpy(&narrow, (in) + done * sizeof(from_type), sizeof narrow);                           \
        wide_t wide = __builtin_convertvector(narrow, wide_t);                                     \
        memcpy((out) + done, &wide, sizeof wide);                                                  \
    }

ALWAYS_INLINE void widen_integers(unsigned shift, uint32_t *out, const uint8_t *in, uint32_t count)
{
#ifdef __AVX2__
    size_t done = 0;
    do {
        const void *from = in + (done << shift);
        _mm256_storeu_si256((__m256i *)(out + done),
                            shift == 0   ? _mm256_cvtepu8_epi32(_mm_loadl_epi64(from))
                            : shift == 1 ? _mm256_cvtepu16_epi32(_mm_loadu_si128(from))
                                         : _mm256_loadu_si256(from));
        done += WIDEN_GROUP;
    } while (done < count);
#else
    if (shift == 0) {
        WIDEN(uint8_t, uint32_t, out, in, count)
    } else if (shift == 1) {
        WIDEN(uint16_t, uint32_t, out, in, count)
    } else {
        WIDEN(uint32_t, uint32_t, out, in, count)
    }
#endif
}

ALWAYS_INLINE void widen_reals(enum weight_type type, double *out, const uint8_t *in,
                               uint32_t count)
{
    if (type == WEIGHT_F64) {
        WIDEN(double, double, out, in, count)
    } else if (type == WEIGHT_F32) {
        WIDEN(float, double, out, in, count)
    } else {
        unsigned shift = type - WEIGHT_U8;
        for (size_t first = 0; first < count; first += WIDEN_GROUP) {
            uint32_t whole[WIDEN_GROUP];
            widen_integers(shift, whole, in + (first << shift), WIDEN_GROUP);
            WIDEN(uint32_t, double, out + first, (const uint8_t *)whole, WIDEN_GROUP)
        }
    }
}

/* `offset` is as for codec_locate_weight. */
static void decode_any_weights(struct edges *edges, const struct page_view *view, uint32_t offset,
                               uint32_t count, uint32_t place)
{
    unsigned shift = edges->weight_shift;
    while (count > 0) {
        const uint8_t *in = codec_locate_weight(edges->frames, view, offset);
        uint32_t part = MIN(count, (PAGE_PAYLOAD - offset % PAGE_PAYLOAD) >> shift);
        if (edges->weights == EDGES_REALS) {
            widen_reals(edges->stored_type, edges->weight.real + place, in, part);
        } else if (shift == 0) {
            widen_integers(0, edges->weight.integer + place, in, part);
        } else {
            widen_integers(shift, edges->weight.integer + place, in, part);
        }
        offset += part << shift;
        place += part;
        count -= part;
    }
}

/* Copies `count` weights, from the page's entry `first` to the block's entry `place`. */
ALWAYS_INLINE void decode_weights(struct edges *edges, const struct page_view *view, uint32_t first,
                                  uint32_t count, uint32_t place)
{
    unsigned shift = edges->weight_shift;
    uint32_t offset = view->weight_offset + (first << shift);
    if (UNLIKELY(count - 1 >= WIDEN_GROUP ||
                 offset % PAGE_PAYLOAD + (count << shift) > PAGE_PAYLOAD)) {
        decode_any_weights(edges, view, offset, count, place);
        return;
    }
    const uint8_t *in = codec_locate_weight(edges->frames, view, offset);
    if (edges->weights == EDGES_INTEGERS) {
        widen_integers(shift, edges->weight.integer + place, in, WIDEN_GROUP);
    } else {
        widen_reals(edges->stored_type, edges->weight.real + place, in, WIDEN_GROUP);
    }
}
