#include "storage/import/sort/entries.h"

#include <string.h>

#define DIGIT_BITS 11

/* One stable pass of a radix sort. `words` is a constant in each caller. */
ALWAYS_INLINE void sort_digit(const uint64_t *from, uint64_t *to, size_t count, unsigned shift,
                              unsigned width, size_t words)
{
    uint32_t next[1 << DIGIT_BITS] = {0};
    uint64_t mask = ((uint64_t)1 << width) - 1;
    for (size_t i = 0; i < count; i++) {
        next[from[i * words] >> shift & mask]++;
    }
    for (uint32_t digit = 0, start = 0; digit <= mask; digit++) {
        uint32_t size = next[digit];
        next[digit] = start;
        start += size;
    }
    for (size_t i = 0; i < count; i++) {
        const uint64_t *entry = &from[i * words];
        memcpy(&to[next[*entry >> shift & mask]++ * words], entry, words * sizeof *entry);
    }
}

/* In both shapes, entries with equal keys compare by their last word as their weights do. */
ALWAYS_INLINE size_t merge_duplicates(uint64_t *entries, size_t count, unsigned key_shift,
                                      size_t words)
{
    uint64_t *kept = entries;
    for (size_t i = 1; i < count; i++) {
        const uint64_t *entry = &entries[i * words];
        if ((*entry ^ *kept) >> key_shift) {
            kept += words;
            memmove(kept, entry, words * sizeof *entry);
        } else {
            kept[words - 1] = MIN(kept[words - 1], entry[words - 1]);
        }
    }
    return count ? (size_t)(kept - entries) / words + 1 : 0;
}

uint64_t *entries_sort(struct entry_shape shape, uint64_t *entries, uint64_t *spare, size_t count,
                       unsigned bits)
{
    unsigned shift = shape.key_shift;
    for (unsigned passes = (unsigned)util_divide_up(bits, DIGIT_BITS); passes > 0; passes--) {
        unsigned width = bits / passes;
        if (shape.words == 1) {
            sort_digit(entries, spare, count, shift, width, 1);
        } else {
            sort_digit(entries, spare, count, shift, width, 2);
        }
        uint64_t *sorted = spare;
        spare = entries;
        entries = sorted;
        shift += width;
        bits -= width;
    }
    return entries;
}

size_t entries_keep_least(struct entry_shape shape, uint64_t *entries, size_t count)
{
    return shape.words == 1 ? merge_duplicates(entries, count, shape.key_shift, 1)
                            : merge_duplicates(entries, count, 0, 2);
}
