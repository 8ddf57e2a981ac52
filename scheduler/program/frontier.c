#include "scheduler/program/frontier.h"

#include <string.h>

static void lay_out(struct frontier *frontier, uint64_t vertices, uint64_t capacity,
                    struct arena *arena)
{
    frontier->vertices = vertices;
    frontier->capacity = MAX(capacity, vertices / 32) + 8;
    frontier->bits = arena_take(arena, bitmap_bytes(vertices), 1);
    frontier->list = arena_take(arena, frontier->capacity + 1, sizeof(vertex_t));
}

void frontier_lay_out(struct frontier *frontier, uint64_t vertices, struct arena *arena)
{
    lay_out(frontier, vertices, 0, arena);
}

void frontier_lay_out_long(struct frontier *frontier, const struct graph_facts *graph,
                           struct arena *arena)
{
    uint64_t capacity = graph->order == ORDER_ID ? MIN(graph->vertices / 4, FRONTIER_LONG_LIST) : 0;
    lay_out(frontier, graph->vertices, capacity, arena);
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

/* Sets the vertices' bits, and returns how many were new. If `listing`, those are moved to the
 * front of the array. A pull adds vertices in ascending order, so one atomic operation often serves
 * many of them. */
static size_t set_shared(uint64_t *bits, vertex_t *vertices, size_t count, bool listing)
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
            added += listing ? 0 : (size_t)__builtin_popcountll(mask);
            for (; listing && mask; mask &= mask - 1) {
                vertices[added++] = word * 64 + (vertex_t)__builtin_ctzll(mask);
            }
        }
    }
    return added;
}

void frontier_add_shared(struct frontier *frontier, vertex_t *vertices, size_t count)
{
    bool listing = __atomic_load_n(&frontier->count, __ATOMIC_RELAXED) <= frontier->capacity;
    size_t added = set_shared(frontier->bits, vertices, count, listing);
    uint64_t place = __atomic_fetch_add(&frontier->count, added, __ATOMIC_RELAXED);
    if (place + added <= frontier->capacity) {
        memcpy(frontier->list + place, vertices, added * sizeof *vertices);
    }
}

void frontier_unite(struct frontier *into, const struct frontier *from)
{
    if (!frontier_is_listed(into) || !frontier_is_listed(from)) {
        frontier_drop_list(into);
        return;
    }
    frontier_add_alone(into, from->list, from->count);
}

uint64_t frontier_mark(const struct frontier *frontier, uint64_t *bits)
{
    uint64_t marked = 0;
    if (frontier_is_listed(frontier)) {
        for (const vertex_t *member = frontier->list, *end = member + frontier->count; member < end;
             member++) {
            marked += bitmap_test(bits, *member);
            bitmap_set(bits, *member);
        }
        return marked;
    }
    for (uint64_t word = 0; word < util_divide_up(frontier->vertices, 64); word++) {
        marked += (uint64_t)__builtin_popcountll(bits[word] & frontier->bits[word]);
        bits[word] |= frontier->bits[word];
    }
    return marked;
}

void frontier_drop_list(struct frontier *frontier)
{
    frontier->count = frontier->capacity + 1;
}
