/* List entries as the sort handles them: a key, and the code of a weight. If both fit they share a
 * word, the key on top; otherwise each has its own. Any thread. */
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

/* Sorts entries whose keys differ only in their low `bits`, and are fewer than 2^32. `spare` is as
 * large as `entries`. Returns the one that holds the result. */
uint64_t *entries_sort(struct entry_shape shape, uint64_t *entries, uint64_t *spare, size_t count,
                       unsigned bits);
/* Keeps the lightest of each key among sorted entries, and returns how many that leaves. */
size_t entries_keep_least(struct entry_shape shape, uint64_t *entries, size_t count);
