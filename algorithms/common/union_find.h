/* Lock-free union-find over an array in which no parent is above its child. Any thread. */
#pragma once

#include "base/util.h"
#include "storage/format/facts.h"

ALWAYS_INLINE vertex_t forest_parent(const vertex_t *parents, vertex_t vertex)
{
    return __atomic_load_n(&parents[vertex], __ATOMIC_RELAXED);
}

/* Halves the path on the way. A stale write still names an ancestor, so races do no harm. */
ALWAYS_INLINE vertex_t forest_find(vertex_t *parents, vertex_t vertex)
{
    for (;;) {
        vertex_t parent = forest_parent(parents, vertex);
        vertex_t grandparent = forest_parent(parents, parent);
        if (parent == grandparent) {
            return parent;
        }
        __atomic_store_n(&parents[vertex], grandparent, __ATOMIC_RELAXED);
        vertex = grandparent;
    }
}

ALWAYS_INLINE void forest_unite(vertex_t *parents, vertex_t a, vertex_t b)
{
    while ((a = forest_find(parents, a)) != (b = forest_find(parents, b))) {
        vertex_t high = MAX(a, b);
        if (__atomic_compare_exchange_n(&parents[high], &high, MIN(a, b), false, __ATOMIC_RELAXED,
                                        __ATOMIC_RELAXED)) {
            return;
        }
    }
}
