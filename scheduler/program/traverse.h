/* The edge loops. A kernel defines the three types below, includes this file, and then defines the
 * rule: what a vertex sends, how messages combine, and how a vertex applies them. The loops inline
 * the rule, so the same rule runs as a push or a pull over any lists that the engine provides.
 *
 *   struct kernel   what the rule needs, on the caller's stack
 *   message_t       what crosses an edge, and what a vertex collects
 *   sent_t          the state of a vertex from which its message is made
 */
#pragma once

#include "scheduler/program/program.h"

ALWAYS_INLINE message_t rule_send(const struct kernel *kernel, vertex_t source);
/* Returns the message as it arrives over the block's edge `entry`, for example with the edge's
 * weight applied. */
ALWAYS_INLINE message_t rule_cross_edge(const struct kernel *kernel, message_t message,
                                        const struct edges *edges, size_t entry);
ALWAYS_INLINE message_t rule_combine(message_t a, message_t b);
/* These load and store a message. Plain assignment would copy a vector in small pieces. */
ALWAYS_INLINE message_t rule_load(const message_t *from);
ALWAYS_INLINE void rule_store(message_t *to, message_t message);
/* The total of a vertex that has received no messages yet. */
ALWAYS_INLINE message_t rule_initial_total(const struct kernel *kernel, vertex_t target);
/* Whether no further message could change the total. */
ALWAYS_INLINE bool rule_is_saturated(const struct kernel *kernel, message_t total);
/* Updates the vertex with the total of its messages. `shared` says that other threads may update it
 * at the same time. In a pull that happens only for a piece of a split list, and `piece` is then
 * that piece's number. */
ALWAYS_INLINE void rule_apply(struct kernel *kernel, vertex_t target, message_t total, bool shared,
                              uint64_t piece);
/* The address to prefetch before sending from the vertex or updating it, or always NULL. */
ALWAYS_INLINE const sent_t *rule_state(const struct kernel *kernel, vertex_t vertex);

ALWAYS_INLINE void traverse_prefetch(const struct kernel *kernel, vertex_t vertex)
{
    for (size_t offset = 0; rule_state(kernel, vertex) && offset < sizeof(sent_t);
         offset += CACHE_LINE) {
        __builtin_prefetch((const char *)rule_state(kernel, vertex) + offset);
    }
}

ALWAYS_INLINE void traverse_apply(struct kernel *kernel, const struct edges *edges, size_t list,
                                  message_t total, bool alone)
{
    rule_apply(kernel, edges->owner[list], total, !alone && edges->piece[list] != EDGES_WHOLE,
               edges->piece[list]);
}

/* How many entries are collected between two checks of whether a total is saturated. */
#define TRAVERSE_STRIDE 16U

ALWAYS_INLINE void traverse_prefetch_first(const struct kernel *kernel, const struct edges *edges)
{
    for (size_t entry = 0; entry < MIN(EDGES_AHEAD, edges->start[edges->lists]); entry++) {
        traverse_prefetch(kernel, edges->neighbor[entry]);
    }
}

ALWAYS_INLINE message_t traverse_receive(const struct kernel *kernel, const struct edges *edges,
                                         size_t entry)
{
    traverse_prefetch(kernel, edges->neighbor[entry + EDGES_AHEAD]);
    return rule_cross_edge(kernel, rule_send(kernel, edges->neighbor[entry]), edges, entry);
}

ALWAYS_INLINE message_t traverse_receive_four(const struct kernel *kernel,
                                              const struct edges *edges, size_t entry)
{
    message_t first = traverse_receive(kernel, edges, entry);
    message_t second = traverse_receive(kernel, edges, entry + 1);
    message_t third = traverse_receive(kernel, edges, entry + 2);
    message_t fourth = traverse_receive(kernel, edges, entry + 3);
    return rule_combine(rule_combine(first, second), rule_combine(third, fourth));
}

ALWAYS_INLINE message_t traverse_collect(const struct kernel *kernel, const struct edges *edges,
                                         size_t entry, size_t end, message_t total)
{
    for (; entry + 4 <= end; entry += 4) {
        total = rule_combine(total, traverse_receive_four(kernel, edges, entry));
    }
    for (; entry < end; entry++) {
        total = rule_combine(total, traverse_receive(kernel, edges, entry));
    }
    return total;
}

/* Continues each of the `pending` lists, from entry `seen` up to entry `wanted`. Keeps in `pending`
 * the lists that have more entries and an unsaturated total, and returns their number. */
ALWAYS_INLINE size_t traverse_continue(const struct kernel *kernel, struct edges *edges,
                                       message_t *totals, uint16_t *pending, size_t count,
                                       uint32_t seen, uint32_t wanted)
{
    size_t kept = 0;
    for (size_t done = 0; done < count;) {
        size_t unpacked = edges->unpack(edges, pending + done, count - done, wanted);
        for (size_t place = 0; place < unpacked; place++) {
            uint16_t list = pending[kept] = pending[done++];
            message_t total = rule_load(&totals[list]);
            size_t entry = edges->start[place] + seen;
            size_t end = edges->start[place + 1];
            for (; entry + TRAVERSE_STRIDE < end && !rule_is_saturated(kernel, total);
                 entry += TRAVERSE_STRIDE) {
                total = traverse_collect(kernel, edges, entry, entry + TRAVERSE_STRIDE, total);
            }
            totals[list] = total =
                traverse_collect(kernel, edges, entry, MIN(end, entry + TRAVERSE_STRIDE), total);
            kept += !rule_is_saturated(kernel, total) & (edges->length[list] > wanted);
        }
    }
    return kept;
}

/* Each list's owner collects from its neighbours, in a block of the extent EDGES_FIRST. Once a
 * list's total is saturated, the rest of the list is skipped, and usually never decoded. Which
 * lists continue is unpredictable, so each round filters them without a branch. */
ALWAYS_INLINE void traverse_pull_lazily(struct kernel *kernel, struct edges *edges, bool alone)
{
    message_t totals[EDGES_MAX_LISTS];
    uint16_t pending[EDGES_MAX_LISTS];
    size_t count = 0;
    for (size_t list = 0; list < edges->lists; list++) {
        message_t total = rule_initial_total(kernel, edges->owner[list]);
        if (LIKELY(edges->length[list] > 0)) {
            total = rule_combine(total, rule_send(kernel, edges->neighbor[edges->start[list]]));
        }
        rule_store(&totals[list], total);
        pending[count] = (uint16_t)list;
        count += !rule_is_saturated(kernel, total) & (edges->length[list] > 1);
    }
    count = traverse_continue(kernel, edges, totals, pending, count, 1, EDGES_HEAD_SIZE);
    traverse_continue(kernel, edges, totals, pending, count, EDGES_HEAD_SIZE, UINT32_MAX);
    for (size_t list = 0; list < edges->lists; list++) {
        traverse_apply(kernel, edges, list, totals[list], alone);
    }
}

ALWAYS_INLINE void traverse_send(struct kernel *kernel, const struct edges *edges, size_t entry,
                                 message_t message, bool alone)
{
    vertex_t target = edges->neighbor[entry];
    traverse_prefetch(kernel, edges->neighbor[entry + EDGES_AHEAD]);
    message_t total = rule_combine(rule_initial_total(kernel, target),
                                   rule_cross_edge(kernel, message, edges, entry));
    rule_apply(kernel, target, total, !alone, EDGES_WHOLE);
}

/* Up to this mean length, the mispredicted end of each list would cost more than its entries. */
#define TRAVERSE_SHORT 8U

typedef vertex_t traverse_run
    __attribute__((vector_size(TRAVERSE_SHORT * sizeof(vertex_t)), aligned(4), may_alias));

/* Pushes in one loop over all entries, after writing each entry's owner beside it. */
ALWAYS_INLINE void traverse_push_short(struct kernel *kernel, const struct edges *edges, bool alone)
{
    vertex_t sources[(EDGES_MAX_LISTS + 1) * TRAVERSE_SHORT];
    for (size_t list = 0; list < edges->lists; list++) {
        vertex_t owner = edges->owner[list];
        size_t first = edges->start[list];
        *(traverse_run *)(sources + first) = (traverse_run){0} + owner;
        if (UNLIKELY(edges->start[list + 1] - first > TRAVERSE_SHORT)) {
            for (size_t entry = first + TRAVERSE_SHORT; entry < edges->start[list + 1];
                 entry += TRAVERSE_SHORT) {
                *(traverse_run *)(sources + entry) = (traverse_run){0} + owner;
            }
        }
    }
    for (size_t entry = 0, end = edges->start[edges->lists]; entry < end; entry++) {
        /* NOLINTNEXTLINE(clang-analyzer-core.CallAndMessage): every entry lies in some list */
        traverse_send(kernel, edges, entry, rule_send(kernel, sources[entry]), alone);
    }
}

/* Each list's owner sends to its neighbours. */
ALWAYS_INLINE void traverse_push(struct kernel *kernel, const struct edges *edges, bool alone)
{
    traverse_prefetch_first(kernel, edges);
    if (edges->start[edges->lists] <= edges->lists * TRAVERSE_SHORT) {
        traverse_push_short(kernel, edges, alone);
        return;
    }
    for (size_t list = 0; list < edges->lists; list++) {
        message_t message = rule_send(kernel, edges->owner[list]);
        for (size_t entry = edges->start[list], end = edges->start[list + 1]; entry < end;
             entry++) {
            traverse_send(kernel, edges, entry, message, alone);
        }
    }
}
