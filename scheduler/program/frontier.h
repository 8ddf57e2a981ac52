/* A set of vertices. It is always a bitmap. While it is small it is also a list ("listed"), so that
 * iterating and clearing take time in proportion to its size. Its arrays belong to an arena. Many
 * threads may add at once, each through its own frontier_buffer, but no other use may overlap with
 * adding. */
#pragma once

#include "base/bitmap.h"
#include "scheduler/program/arena.h"
#include "storage/format/facts.h"

struct frontier {
    uint64_t *bits;
    vertex_t *list; /* in no order; complete only while count <= capacity */
    uint64_t capacity;
    uint64_t vertices; /* of the graph */
    _Alignas(CACHE_LINE) uint64_t count;
};

void frontier_lay_out(struct frontier *frontier, uint64_t vertices, struct arena *arena);
void frontier_clear(struct frontier *frontier);
/* Adds vertices, which may repeat, and overwrites the array. `alone` promises that no other thread
 * is adding. */
void frontier_add(struct frontier *frontier, vertex_t *vertices, size_t count, bool alone);

/* Gives up the list, for a caller that writes the bitmap itself. `count` then means nothing until
 * the frontier is cleared. */
void frontier_drop_list(struct frontier *frontier);

static inline bool frontier_is_listed(const struct frontier *frontier)
{
    return frontier->count <= frontier->capacity;
}

#define FRONTIER_BUFFER_SIZE 256U

/* Collects one thread's additions, which reach the frontier when the buffer is full or flushed. */
struct frontier_buffer {
    struct frontier *frontier;
    bool alone;
    uint32_t count;
    vertex_t vertices[FRONTIER_BUFFER_SIZE];
};

ALWAYS_INLINE void frontier_buffer_open(struct frontier_buffer *buffer, struct frontier *frontier,
                                        bool alone)
{
    buffer->frontier = frontier;
    buffer->alone = alone;
    buffer->count = 0;
}

ALWAYS_INLINE void frontier_buffer_flush(struct frontier_buffer *buffer)
{
    if (buffer->count > 0) {
        frontier_add(buffer->frontier, buffer->vertices, buffer->count, buffer->alone);
        buffer->count = 0;
    }
}

/* Adds the vertex if `wanted`, without a branch on that, since it is often unpredictable. */
ALWAYS_INLINE void frontier_buffer_add_if(struct frontier_buffer *buffer, vertex_t vertex,
                                          bool wanted)
{
    buffer->vertices[buffer->count] = vertex;
    buffer->count += wanted;
    if (UNLIKELY(buffer->count == FRONTIER_BUFFER_SIZE)) {
        frontier_buffer_flush(buffer);
    }
}

/* Moves the members for which `chosen` is true into `to`, which must be empty. `from` must be
 * listed. No other thread may use either frontier meanwhile. */
ALWAYS_INLINE void frontier_move(struct frontier *from, struct frontier *to,
                                 bool (*chosen)(void *context, vertex_t vertex), void *context)
{
    vertex_t *kept = from->list;
    vertex_t *moved = to->list;
    for (uint64_t first = 0; first < from->count; first += 64) {
        const vertex_t *members = from->list + first;
        uint64_t count = MIN(64, from->count - first);
        uint64_t picks = 0;
        for (uint64_t i = 0; i < count; i++) {
            picks |= (uint64_t)chosen(context, members[i]) << i;
        }
        for (uint64_t word = picks; word; word &= word - 1) {
            vertex_t vertex = *moved++ = members[__builtin_ctzll(word)];
            bitmap_clear(from->bits, vertex);
            bitmap_set(to->bits, vertex);
        }
        for (uint64_t word = bitmap_clip(~picks, 0, 0, count); word; word &= word - 1) {
            *kept++ = members[__builtin_ctzll(word)];
        }
    }
    from->count = (uint64_t)(kept - from->list);
    to->count = (uint64_t)(moved - to->list);
}

/* A sweep that passes the ranges of [0, frontier_span) to frontier_each visits each member once. */
static inline uint64_t frontier_span(const struct frontier *frontier)
{
    return frontier_is_listed(frontier) ? frontier->count : frontier->vertices;
}

ALWAYS_INLINE void frontier_each(const struct frontier *frontier, uint64_t first, uint64_t end,
                                 void (*visit)(void *context, vertex_t vertex), void *context)
{
    if (frontier_is_listed(frontier)) {
        for (uint64_t i = first; i < end; i++) {
            visit(context, frontier->list[i]);
        }
        return;
    }
    for (uint64_t base = first; base < end; base += 64) {
        for (uint64_t word = frontier->bits[base / 64]; word; word &= word - 1) {
            visit(context, (vertex_t)(base + (uint64_t)__builtin_ctzll(word)));
        }
    }
}
