/* Divides one mapping into arrays. The same calls run twice: first without memory, to learn the
 * size to reserve, and then with it. Every array starts zeroed. Only one thread may use an
 * arena. */
#pragma once

#include "base/util.h"

struct arena {
    char *base; /* NULL while measuring */
    uint64_t size;
};

static inline void *arena_take(struct arena *arena, uint64_t count, uint64_t size)
{
    uint64_t offset = arena->size;
    arena->size += util_round_up(count * size, CACHE_LINE);
    return arena->base ? arena->base + offset : NULL;
}
