/* Adjacency-list entries as the sort handles them: a key and a weight's sort code (weight.h). If
 * both fit in one 64-bit word, the key takes the high bits. Otherwise each has its own word. Any
 * thread. */
#pragma once

#include "base/util.h"

struct entry_shape {
    unsigned words;     /* 1 or 2 */
    unsigned key_shift; /* within the first word */
};

ALWAYS_INLINE uint64_t entries_key(struct entry_shape shape, const uint64_t *entry)
{
    return entry[0] >> shape.key_shift;
}

ALWAYS_INLINE uint64_t entries_code(struct entry_shape shape, const uint64_t *entry)
{
    return shape.words == 2 ? entry[1] : entry[0] & ~(UINT64_MAX << shape.key_shift);
}

ALWAYS_INLINE void entries_set(struct entry_shape shape, uint64_t *entry, uint64_t key,
                               uint64_t code)
{
    if (shape.words == 2) {
        entry[0] = key;
        entry[1] = code;
    } else {
        entry[0] = key << shape.key_shift | code;
    }
}

/* Sorts fewer than 2^32 entries, whose keys differ only in their low `bits`. `spare` is as large as
 * `entries`. Returns whichever of the two buffers holds the result. */
uint64_t *entries_sort(struct entry_shape shape, uint64_t *entries, uint64_t *spare, size_t count,
                       unsigned bits);
/* Keeps only the lightest entry of each key among sorted entries, and returns how many are left. */
size_t entries_keep_least(struct entry_shape shape, uint64_t *entries, size_t count);
