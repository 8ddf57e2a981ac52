/* A set of vertices. It is always a bitmap. While it is small it is also a list ("listed"), so that
 * iterating and clearing take time in proportion to its size. Its arrays belong to an arena. Many
 * threads may add at once, each through its own frontier_buffer, but no other use may overlap with
 * adding. */
#pragma once

#include "base/bitmap.h"
#include "scheduler/program/arena.h"
#include "storage/format/facts.h"

#define FRONTIER_LONG_LIST (1U << 17)

struct frontier {
    uint64_t *bits;
    vertex_t *list; /* in no order; complete only while count <= capacity */
    uint64_t capacity;
    uint64_t vertices; /* of the graph */
    _Alignas(CACHE_LINE) uint64_t count;
};

void frontier_lay_out(struct frontier *frontier, uint64_t vertices, struct arena *arena);
/* The same, but with a list of up to FRONTIER_LONG_LIST vertices on a graph where one thread is the
 * quickest way through so many. */
void frontier_lay_out_long(struct frontier *frontier, const struct graph_facts *graph,
                           struct arena *arena);
void frontier_clear(struct frontier *frontier);

/* Adds vertices, which may repeat, while other threads may be adding. It overwrites the array. */
void frontier_add_shared(struct frontier *frontier, vertex_t *vertices, size_t count);

/* The same where no other thread is adding. It is inline, to be built for each SIMD level. */
static inline void frontier_add_alone(struct frontier *frontier, const vertex_t *vertices,
                                      size_t count)
{
    uint64_t *bits = frontier->bits;
    vertex_t *list = frontier->list;
    uint64_t capacity = frontier->capacity;
    uint64_t members = frontier->count;
    for (size_t i = 0; i < count; i++) {
        vertex_t vertex = list[MIN(members, capacity)] = vertices[i];
        members += !bitmap_test(bits, vertex);
        bitmap_set(bits, vertex);
    }
    frontier->count = members;
}

static inline void frontier_add(struct frontier *frontier, vertex_t *vertices, size_t count,
                                bool alone)
{
    if (alone) {
        frontier_add_alone(frontier, vertices, count);
    } else {
        frontier_add_shared(frontier, vertices, count);
    }
}

/* Adds the members of `from`, if both frontiers are listed. Otherwise it only drops the list of
 * `into`, whose bitmap is then the caller's to complete. No other thread may use either. */
void frontier_unite(struct frontier *into, const struct frontier *from);

/* Gives up the list, for a caller that writes the bitmap itself. `count` then means nothing until
 * the frontier is cleared. */
void frontier_drop_list(struct frontier *frontier);

static inline bool frontier_is_listed(const struct frontier *frontier)
{
    return frontier->count <= frontier->capacity;
}

#define FRONTIER_BUFFER_SIZE 256U

/* Collects one thread's additions, which reach the frontier when the buffer is full or flushed.
 * The FRONTIER_BUFFER_SIZE vertices are borrowed, so that the struct itself can live in registers.
 */
struct frontier_buffer {
    struct frontier *frontier;
    bool alone;
    size_t count;
    vertex_t *vertices;
};

ALWAYS_INLINE void frontier_buffer_open(struct frontier_buffer *buffer, struct frontier *frontier,
                                        bool alone, vertex_t *vertices)
{
    *buffer = (struct frontier_buffer){frontier, alone, 0, vertices};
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

/* Sets flags[i] to 1 if members[i] is to move, and otherwise to 0. There are at most 64. */
typedef void frontier_choose_fn(void *context, const vertex_t *members, size_t count,
                                uint8_t *flags);

/* Appends the members whose bits are set in `picks` to `out`, which may be `members` or before it.
 */
ALWAYS_INLINE vertex_t *frontier_pick(const vertex_t *members, uint64_t picks, vertex_t *out)
{
#ifdef __AVX512F__
    for (unsigned first = 0; first < 64; first += 16) {
        __mmask16 part = (__mmask16)(picks >> first);
        unsigned count = (unsigned)__builtin_popcount(part);
        __m512i picked =
            _mm512_maskz_compress_epi32(part, _mm512_maskz_loadu_epi32(part, members + first));
        _mm512_mask_storeu_epi32(out, (__mmask16)((1U << count) - 1), picked);
        out += count;
    }
#else
    for (; picks; picks &= picks - 1) {
        *out++ = members[__builtin_ctzll(picks)];
    }
#endif
    return out;
}

/* Moves the chosen members into `to`, which must be empty. `from` must be listed. No other thread
 * may use either frontier meanwhile. */
ALWAYS_INLINE void frontier_move(struct frontier *from, struct frontier *to,
                                 frontier_choose_fn *choose, void *context)
{
    vertex_t *kept = from->list;
    vertex_t *moved = to->list;
    for (uint64_t first = 0; first < from->count; first += 64) {
        const vertex_t *members = from->list + first;
        size_t count = MIN(64, from->count - first);
        uint8_t flags[64];
        uint64_t picks;
        choose(context, members, count, flags);
        bitmap_pack(&picks, flags, count);
        moved = frontier_pick(members, picks, moved);
        kept = frontier_pick(members, bitmap_clip(~picks, 0, 0, count), kept);
    }
    uint64_t *from_bits = from->bits;
    uint64_t *to_bits = to->bits;
    for (const vertex_t *member = to->list; member < moved; member++) {
        bitmap_clear(from_bits, *member);
        bitmap_set(to_bits, *member);
    }
    from->count = (uint64_t)(kept - from->list);
    to->count = (uint64_t)(moved - to->list);
}

/* Sets the members' bits in another bitmap, and returns how many were set already. */
uint64_t frontier_mark(const struct frontier *frontier, uint64_t *bits);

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
