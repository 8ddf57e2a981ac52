/* Lock-free union-find over an array of parents, in which no parent has a greater number than its
 * child. Any thread. */
#pragma once

#include "base/util.h"
#include "storage/format/facts.h"

ALWAYS_INLINE vertex_t union_find_parent(const vertex_t *parents, vertex_t vertex)
{
    return __atomic_load_n(&parents[vertex], __ATOMIC_RELAXED);
}

/* Finds the root, with path halving. A stale write still names an ancestor, so races do no harm. */
ALWAYS_INLINE vertex_t union_find_find(vertex_t *parents, vertex_t vertex)
{
    for (;;) {
        vertex_t parent = union_find_parent(parents, vertex);
        vertex_t grandparent = union_find_parent(parents, parent);
        if (parent == grandparent) {
            return parent;
        }
        __atomic_store_n(&parents[vertex], grandparent, __ATOMIC_RELAXED);
        vertex = grandparent;
    }
}

ALWAYS_INLINE void union_find_unite(vertex_t *parents, vertex_t a, vertex_t b)
{
    while ((a = union_find_find(parents, a)) != (b = union_find_find(parents, b))) {
        vertex_t high = MAX(a, b);
        if (__atomic_compare_exchange_n(&parents[high], &high, MIN(a, b), false, __ATOMIC_RELAXED,
                                        __ATOMIC_RELAXED)) {
            return;
        }
    }
}
