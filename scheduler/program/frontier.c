#include "scheduler/program/frontier.h"

#include <string.h>

void frontier_lay_out(struct frontier *frontier, uint64_t vertices, struct arena *arena)
{
    frontier->vertices = vertices;
    frontier->capacity = vertices / 32 + 8;
    frontier->bits = arena_take(arena, bitmap_bytes(vertices), 1);
    frontier->list = arena_take(arena, frontier->capacity, sizeof(vertex_t));
}

void frontier_clear(struct frontier *frontier)
{
    if (frontier_is_listed(frontier)) {
        for (uint64_t i = 0; i < frontier->count; i++) {
            frontier->bits[frontier->list[i] / 64] = 0;
        }
    } else {
        memset(frontier->bits, 0, bitmap_bytes(frontier->vertices));
    }
    frontier->count = 0;
}

/* This function and set_shared set the vertices' bits, move the vertices that were new to the front
 * of the array, and return their number. */
static size_t set_alone(uint64_t *bits, vertex_t *vertices, size_t count)
{
    size_t added = 0;
    /* With two loops, no store's address depends on a load, so later loads need not wait for it. */
    for (size_t first = 0; first < count; first += 64) {
        uint64_t fresh = 0;
        for (size_t i = 0; i < MIN(64, count - first); i++) {
            fresh |= (uint64_t)!bitmap_test(bits, vertices[first + i]) << i;
            bitmap_set(bits, vertices[first + i]);
        }
        for (; fresh; fresh &= fresh - 1) {
            vertices[added++] = vertices[first + (size_t)__builtin_ctzll(fresh)];
        }
    }
    return added;
}

/* A pull adds vertices in ascending order, so one atomic operation often serves many of them. */
static size_t set_shared(uint64_t *bits, vertex_t *vertices, size_t count)
{
    size_t added = 0;
    for (size_t i = 0; i < count;) {
        vertex_t word = vertices[i] / 64;
        uint64_t mask = 0;
        for (; i < count && vertices[i] / 64 == word; i++) {
            mask |= (uint64_t)1 << (vertices[i] % 64);
        }
        if (mask & ~__atomic_load_n(&bits[word], __ATOMIC_RELAXED)) {
            mask &= ~__atomic_fetch_or(&bits[word], mask, __ATOMIC_RELAXED);
            for (; mask; mask &= mask - 1) {
                vertices[added++] = word * 64 + (vertex_t)__builtin_ctzll(mask);
            }
        }
    }
    return added;
}

void frontier_add(struct frontier *frontier, vertex_t *vertices, size_t count, bool alone)
{
    size_t added = (alone ? set_alone : set_shared)(frontier->bits, vertices, count);
    uint64_t place = __atomic_fetch_add(&frontier->count, added, __ATOMIC_RELAXED);
    if (place + added <= frontier->capacity) {
        memcpy(frontier->list + place, vertices, added * sizeof *vertices);
    }
}

void frontier_drop_list(struct frontier *frontier)
{
    frontier->count = frontier->capacity + 1;
}
