/* Copies stored weights into a block, widened to the type that the block asks for. Only codec.c
 * includes this. */
#pragma once

#include "storage/format/codec.h"
#include "storage/format/unpack.h"

/* Converts whole groups, which is faster than stopping at `count`. */
#define WIDEN(from_type, out, in, count)                                                           \
    for (size_t group = 0; group < (count); group += GROUP_SIZE) {                                 \
        const from_type *narrow = (const from_type *)(in) + group;                                 \
        _Pragma("omp simd") for (size_t i = 0; i < GROUP_SIZE; i++)                                \
        {                                                                                          \
            (out)[group + i] = narrow[i];                                                          \
        }                                                                                          \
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
        done += 8;
    } while (done < count);
#else
    if (shift == 0) {
        WIDEN(uint8_t, out, in, count)
    } else if (shift == 1) {
        WIDEN(uint16_t, out, in, count)
    } else {
        WIDEN(uint32_t, out, in, count)
    }
#endif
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
    if (LIKELY(count - 1 < 8 && edges->weights == EDGES_INTEGERS &&
               offset % PAGE_PAYLOAD + (count << shift) <= PAGE_PAYLOAD)) {
        widen_integers(shift, edges->weight.integer + place,
                       codec_locate_weight(edges->frames, view, offset), 8);
    } else {
        decode_any_weights(edges, view, offset, count, place);
    }
}
