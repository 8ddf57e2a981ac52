/* The edge loops. A kernel defines the three types below, includes this file, and then defines the
 * rule: what a vertex sends, how messages combine, and how a vertex applies them. The loops inline
 * the rule, so one text runs as push or as pull over whatever lists the engine hands it.
 *
 *   struct kernel   what the rule needs, on the caller's stack
 *   message_t       what crosses an edge
 *   total_t         what a vertex collects; it may be wider than a message
 */
#pragma once

#include "scheduler/program.h"

ALWAYS_INLINE message_t rule_send(const struct kernel *kernel, vertex_t source);
/* The message as it arrives over the block's edge `entry`. */
ALWAYS_INLINE message_t rule_carry(const struct kernel *kernel, message_t message,
                                   const struct edges *edges, size_t entry);
ALWAYS_INLINE message_t rule_combine(message_t a, message_t b);
/* The total of no messages, and one with a message added. */
ALWAYS_INLINE total_t rule_open(const struct kernel *kernel, vertex_t target);
ALWAYS_INLINE total_t rule_absorb(total_t total, message_t message);
/* Whether no further message could change the total. */
ALWAYS_INLINE bool rule_is_saturated(const struct kernel *kernel, total_t total);
/* `shared` says that other threads may apply to this vertex too. In a pull that is so only for a
 * piece of a split list, which `piece` then numbers. */
ALWAYS_INLINE void rule_apply(struct kernel *kernel, vertex_t target, total_t total, bool shared,
                              uint64_t piece);
/* Asks for the state that sending from, or applying to, the vertex will touch. */
ALWAYS_INLINE void rule_prefetch(const struct kernel *kernel, vertex_t vertex);

ALWAYS_INLINE void traverse_warm_up(const struct kernel *kernel, const struct edges *edges)
{
    for (size_t entry = 0; entry < MIN(EDGES_AHEAD, edges->start[edges->lists]); entry++) {
        rule_prefetch(kernel, edges->neighbor[entry]);
    }
}

ALWAYS_INLINE message_t traverse_receive(const struct kernel *kernel, const struct edges *edges,
                                         size_t entry)
{
    rule_prefetch(kernel, edges->neighbor[entry + EDGES_AHEAD]);
    return rule_carry(kernel, rule_send(kernel, edges->neighbor[entry]), edges, entry);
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

ALWAYS_INLINE total_t traverse_collect(const struct kernel *kernel, const struct edges *edges,
                                       size_t entry, size_t end, total_t total)
{
    for (; entry + 4 <= end; entry += 4) {
        total = rule_absorb(total, traverse_receive_four(kernel, edges, entry));
    }
    for (; entry < end; entry++) {
        total = rule_absorb(total, traverse_receive(kernel, edges, entry));
    }
    return total;
}

/* Each list's owner collects from its neighbours. */
ALWAYS_INLINE void traverse_pull(struct kernel *kernel, const struct edges *edges, bool alone)
{
    traverse_warm_up(kernel, edges);
    for (size_t list = 0; list < edges->lists; list++) {
        vertex_t target = edges->owner[list];
        total_t total = traverse_collect(kernel, edges, edges->start[list], edges->start[list + 1],
                                         rule_open(kernel, target));
        rule_apply(kernel, target, total, !alone && edges->piece[list] != EDGES_WHOLE,
                   edges->piece[list]);
    }
}

ALWAYS_INLINE total_t traverse_collect_until(const struct kernel *kernel, const vertex_t *neighbors,
                                             size_t first, size_t end, total_t total)
{
    for (; first < end && !rule_is_saturated(kernel, total); first++) {
        total = rule_absorb(total, rule_send(kernel, neighbors[first]));
    }
    return total;
}

/* The same for EDGES_HEAD: a list is left, and mostly never decoded, once its total is saturated.
 */
ALWAYS_INLINE void traverse_pull_heads(struct kernel *kernel, struct edges *edges, bool alone)
{
    for (size_t list = 0; list < edges->lists; list++) {
        vertex_t target = edges->owner[list];
        total_t total = traverse_collect_until(kernel, edges->neighbor, edges->start[list],
                                               edges->start[list + 1], rule_open(kernel, target));
        if (edges->length[list] > EDGES_HEAD_SIZE && !rule_is_saturated(kernel, total)) {
            total = traverse_collect_until(kernel, edges->unpack(edges, (uint32_t)list),
                                           EDGES_HEAD_SIZE, edges->length[list], total);
        }
        rule_apply(kernel, target, total, !alone && edges->piece[list] != EDGES_WHOLE,
                   edges->piece[list]);
    }
}

/* Each list's owner sends to its neighbours. */
ALWAYS_INLINE void traverse_push(struct kernel *kernel, const struct edges *edges, bool alone)
{
    traverse_warm_up(kernel, edges);
    for (size_t list = 0; list < edges->lists; list++) {
        message_t message = rule_send(kernel, edges->owner[list]);
        for (size_t entry = edges->start[list], end = edges->start[list + 1]; entry < end;
             entry++) {
            vertex_t target = edges->neighbor[entry];
            rule_prefetch(kernel, edges->neighbor[entry + EDGES_AHEAD]);
            total_t total =
                rule_absorb(rule_open(kernel, target), rule_carry(kernel, message, edges, entry));
            rule_apply(kernel, target, total, !alone, EDGES_WHOLE);
        }
    }
}
