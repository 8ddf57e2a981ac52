/* The pull over all lists, in which each list's owner collects from all its neighbours. Include it
 * as you would traverse.h, and define two more parts of the rule.
 *
 * On short lists the time goes to mispredicted branches and to the work for each vertex. So entries
 * are taken four at a time even past a list's end, where their messages are masked. And the totals
 * of many lists are applied together, in a loop that can be vectorised. */
#pragma once

#include "scheduler/program/traverse.h"

#define SCAN_GROUP 4U
#define SCAN_TILE 128U
#define SCAN_LISTS_AHEAD 64U
#define SCAN_AHEAD 4096U /* vertices */

/* Returns the message if `place` is below SCAN_GROUP, and otherwise one that changes no total.
 * `place` is below twice that, so it can index a table. */
ALWAYS_INLINE message_t rule_mask(message_t message, size_t place);
/* Does what rule_apply does, for consecutive vertices that no other thread updates. */
ALWAYS_INLINE void rule_apply_run(struct kernel *kernel, vertex_t first, size_t count,
                                  const message_t *totals);

ALWAYS_INLINE message_t scan_receive(const struct kernel *kernel, const struct edges *edges,
                                     size_t entry, size_t place, bool scattered)
{
    return rule_mask(scattered ? traverse_receive(kernel, edges, entry)
                               : rule_cross_edge(kernel, rule_send(kernel, edges->neighbor[entry]),
                                                 edges, entry),
                     place);
}

/* Combines SCAN_GROUP entries, of which the last `masked` are not the list's. */
LARGE_INLINE message_t scan_receive_group(const struct kernel *kernel, const struct edges *edges,
                                          size_t entry, size_t masked, bool scattered)
{
    message_t first = scan_receive(kernel, edges, entry, masked, scattered);
    message_t second = scan_receive(kernel, edges, entry + 1, masked + 1, scattered);
    message_t third = scan_receive(kernel, edges, entry + 2, masked + 2, scattered);
    message_t fourth = scan_receive(kernel, edges, entry + 3, masked + 3, scattered);
    return rule_combine(rule_combine(first, second), rule_combine(third, fourth));
}

LARGE_INLINE message_t scan_collect(const struct kernel *kernel, const struct edges *edges,
                                    size_t list, bool scattered)
{
    size_t entry = edges->start[list];
    size_t end = edges->start[list + 1];
    if (end - entry <= SCAN_GROUP) {
        return scan_receive_group(kernel, edges, entry, entry + SCAN_GROUP - end, scattered);
    }
    message_t total = scan_receive_group(kernel, edges, entry, 0, scattered);
    for (entry += SCAN_GROUP; entry + SCAN_GROUP < end; entry += SCAN_GROUP) {
        total = rule_combine(total, scan_receive_group(kernel, edges, entry, 0, scattered));
    }
    return rule_combine(
        total, scan_receive_group(kernel, edges, entry, entry + SCAN_GROUP - end, scattered));
}

/* Where edges are local, the state that is needed next is that of the owners that follow. The CPU
 * cannot tell, since it is read in no order. */
ALWAYS_INLINE void scan_prefetch_tile(const struct kernel *kernel, vertex_t owner)
{
    const char *state = (const char *)rule_state(kernel, owner) + SCAN_AHEAD * sizeof(sent_t);
    for (size_t offset = 0; offset < SCAN_TILE * sizeof(sent_t); offset += CACHE_LINE) {
        __builtin_prefetch(state + offset, 0, 2);
    }
}

ALWAYS_INLINE void scan_lists(struct kernel *kernel, const struct edges *edges, size_t first,
                              size_t end, bool scattered)
{
    for (; first < end; first += SCAN_TILE) {
        message_t totals[SCAN_TILE];
        size_t count = MIN(SCAN_TILE, end - first);
        if (!scattered) {
            scan_prefetch_tile(kernel, edges->owner[first]);
        }
        for (size_t i = 0; i < count; i++) {
            if (!scattered) {
                /* A list's greatest neighbour is the one most likely to lie beyond that. */
                uint32_t later = edges->start[MIN(first + i + SCAN_LISTS_AHEAD, edges->lists)];
                traverse_prefetch(kernel, edges->neighbor[later - (later > 0)]);
            }
            rule_store(&totals[i], scan_collect(kernel, edges, first + i, scattered));
        }
        rule_apply_run(kernel, edges->owner[first], count, totals);
    }
}

/* For a visit whose `active` is NULL. A total does not include rule_initial_total. */
ALWAYS_INLINE void scan_pull(struct kernel *kernel, const struct work *work, struct edges *edges)
{
    /* The masked entries after the last list must be harmless to read. */
    uint32_t entries = edges->start[edges->lists];
    memset(edges->neighbor + entries, 0, SCAN_GROUP * sizeof(vertex_t));
    if (edges->weights == EDGES_REALS) {
        memset(edges->weight.real + entries, 0, SCAN_GROUP * sizeof(double));
    }
    bool scattered = work->context->graph->order == ORDER_DEGREE;
    if (scattered) {
        traverse_prefetch_first(kernel, edges);
    }
    /* Whole lists are consecutive, and only the last list can be a piece that follows them. */
    for (size_t list = 0; list < edges->lists;) {
        if (edges->piece[list] != EDGES_WHOLE) {
            message_t total = scattered ? scan_collect(kernel, edges, list, true)
                                        : scan_collect(kernel, edges, list, false);
            traverse_apply(kernel, edges, list, total, work->alone);
            list++;
            continue;
        }
        size_t end = edges->lists;
        while (edges->piece[end - 1] != EDGES_WHOLE) {
            end--;
        }
        if (scattered) {
            scan_lists(kernel, edges, list, end, true);
        } else {
            scan_lists(kernel, edges, list, end, false);
        }
        list = end;
    }
}

/* Drops the entries of a weighted block whose flags are 0 rather than 1. */
ALWAYS_INLINE void scan_filter_entries(struct edges *edges, const uint8_t *flags, bool real_weights)
{
    uint64_t words[EDGES_MAX_ENTRIES / 64 + 1];
    uint32_t before[COUNT_OF(words)];
    size_t entries = edges->start[edges->lists];
    words[entries / 64] = 0;
    bitmap_pack(words, flags, entries);
    uint32_t kept = 0;
    for (size_t i = 0; i <= entries / 64; i++) {
        before[i] = kept;
        for (uint64_t word = words[i]; word; word &= word - 1, kept++) {
            size_t entry = 64 * i + (size_t)__builtin_ctzll(word);
            edges->neighbor[kept] = edges->neighbor[entry];
            if (real_weights) {
                edges->weight.real[kept] = edges->weight.real[entry];
            } else {
                edges->weight.integer[kept] = edges->weight.integer[entry];
            }
        }
    }
    /* Zeroed padding keeps prefetches past the end from loading anything new. */
    memset(edges->neighbor + kept, 0, EDGES_AHEAD * sizeof(vertex_t));
    for (size_t list = 1; list <= edges->lists; list++) {
        uint32_t end = edges->start[list];
        uint64_t earlier = words[end / 64] & ~(UINT64_MAX << end % 64);
        edges->start[list] = before[end / 64] + (uint32_t)__builtin_popcountll(earlier);
    }
}
