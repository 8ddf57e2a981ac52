/* A pull over all of an undirected graph for half the work. Include it after traverse.h.
 *
 * A pull crosses each edge twice, and from a hub's end it mostly misses the cache. Here an edge
 * that touches one of the first `count` vertices, the hubs, is crossed once, from its end of lower
 * degree: that end reads what the hub sends, and on the same cache line leaves what it sends
 * itself. Each worker has a table of the hubs to itself, so nothing is atomic. Other edges are
 * pulled.
 *
 * A pass is a sweep of hubs_open, a visit of hubs_pull with step->fold set to the count, and a
 * sweep of hubs_apply. What vertices send must not change meanwhile. */
#pragma once

#include "scheduler/program/traverse.h"

/* What a worker's table may take: about its part of a last-level cache. */
#define HUBS_MAX_BYTES (16 * MIB)
/* Each row of each table is visited once a pass, which so many list entries must pay for. */
#define HUBS_ENTRIES_A_ROW 64U

struct hub {
    message_t sends;
    message_t got;
};

/* A longer row takes more cache lines than the two pulls that it saves. */
#define HUBS_PAY (sizeof(struct hub) <= CACHE_LINE)

/* Leaves a count of 0 where hubs would not pay. All tables together take at most `most_bytes`. */
static inline void hubs_lay_out(struct hubs *hubs, const struct context *context,
                                uint64_t most_bytes, struct arena *arena)
{
    const struct graph_facts *graph = context->graph;
    uint64_t rows = MIN(graph->entries / HUBS_ENTRIES_A_ROW, most_bytes / sizeof(struct hub));
    rows = MIN(rows / context->workers, HUBS_MAX_BYTES / sizeof(struct hub));
    bool suited =
        (graph->compact || (HUBS_PAY && !graph->directed)) && graph->order == ORDER_DEGREE;
    hubs->count = suited ? (vertex_t)MIN(rows, graph->vertices) : 0;
    hubs->workers = context->workers;
    hubs->rows = arena_take(arena, (uint64_t)hubs->count * hubs->workers, sizeof(struct hub));
}

ALWAYS_INLINE void hubs_open(const struct kernel *kernel, const struct hubs *hubs, uint64_t first,
                             uint64_t end)
{
    for (uint64_t worker = 0; worker < hubs->workers; worker++) {
        struct hub *table = hubs->rows + worker * hubs->count;
        for (uint64_t hub = first; hub < end; hub++) {
            rule_store(&table[hub].sends, rule_send(kernel, (vertex_t)hub));
            rule_store(&table[hub].got, rule_open(kernel, (vertex_t)hub));
        }
    }
}

/* `piece` is EDGES_FRAGMENT after hubs_cross, and otherwise EDGES_WHOLE. */
ALWAYS_INLINE void hubs_apply(struct kernel *kernel, const struct hubs *hubs, uint64_t first,
                              uint64_t end, uint64_t piece)
{
    for (uint64_t hub = first; hub < end; hub++) {
        message_t total = rule_load(&hubs->rows[hub].got);
        for (uint64_t worker = 1; worker < hubs->workers; worker++) {
            total = rule_combine(total, rule_load(&hubs->rows[worker * hubs->count + hub].got));
        }
        rule_apply(kernel, (vertex_t)hub, total, false, piece);
    }
}

/* For an exchange of what the hubs have got: moves it all into the first worker's table. */
ALWAYS_INLINE void hubs_gather(const struct kernel *kernel, const struct hubs *hubs, uint64_t first,
                               uint64_t end)
{
    for (uint64_t worker = 1; worker < hubs->workers; worker++) {
        struct hub *table = hubs->rows + worker * hubs->count;
        for (uint64_t hub = first; hub < end; hub++) {
            message_t *total = &hubs->rows[hub].got;
            rule_store(total, rule_combine(rule_load(total), rule_load(&table[hub].got)));
            rule_store(&table[hub].got, rule_open(kernel, (vertex_t)hub));
        }
    }
}

/* One thread's view of a block. */
struct crossing {
    const struct kernel *kernel;
    const struct edges *edges;
    struct hub *table;
    vertex_t count;
};

ALWAYS_INLINE void hubs_prefetch(struct crossing crossing, size_t entry, bool only_hubs)
{
    vertex_t vertex = crossing.edges->neighbor[entry];
    const char *row = (const char *)&crossing.table[vertex];
    /* Chosen by a mask, since a branch would be as good as random. */
    ptrdiff_t elsewhere = only_hubs ? 0 : -(ptrdiff_t)(vertex >= crossing.count);
    const char *state = (const char *)rule_state(crossing.kernel, vertex);
    __builtin_prefetch(row + ((state - row) & elsewhere));
}

ALWAYS_INLINE message_t hubs_swap(struct crossing crossing, message_t own, size_t entry,
                                  bool only_hubs)
{
    hubs_prefetch(crossing, entry + EDGES_AHEAD, only_hubs);
    struct hub *hub = &crossing.table[crossing.edges->neighbor[entry]];
    message_t given = rule_carry(crossing.kernel, own, crossing.edges, entry);
    rule_store(&hub->got, rule_combine(rule_load(&hub->got), given));
    return rule_carry(crossing.kernel, rule_load(&hub->sends), crossing.edges, entry);
}

ALWAYS_INLINE message_t hubs_swap_all(struct crossing crossing, message_t own, size_t entry,
                                      size_t end, message_t total, bool only_hubs)
{
    for (; entry + 4 <= end; entry += 4) {
        message_t first = hubs_swap(crossing, own, entry, only_hubs);
        first = rule_combine(first, hubs_swap(crossing, own, entry + 1, only_hubs));
        message_t second = hubs_swap(crossing, own, entry + 2, only_hubs);
        second = rule_combine(second, hubs_swap(crossing, own, entry + 3, only_hubs));
        total = rule_combine(total, rule_combine(first, second));
    }
    for (; entry < end; entry++) {
        total = rule_combine(total, hubs_swap(crossing, own, entry, only_hubs));
    }
    return total;
}

/* Crosses the edges of a list that a hub owns. */
ALWAYS_INLINE void hubs_cross_own(struct crossing crossing, size_t list)
{
    const struct edges *edges = crossing.edges;
    struct hub *owner = &crossing.table[edges->owner[list]];
    message_t own = rule_load(&owner->sends);
    message_t total = rule_load(&owner->got);
    size_t first = edges->start[list];
    size_t end = edges->start[list + 1];
    if (UNLIKELY(end > first && edges->neighbor[end - 1] == edges->owner[list])) {
        total = rule_combine(total, rule_carry(crossing.kernel, own, edges, --end));
    }
    rule_store(&owner->got, hubs_swap_all(crossing, own, first, end, total, true));
}

/* Crosses the edges of any other list, and returns its total. */
ALWAYS_INLINE message_t hubs_cross_other(struct crossing crossing, size_t list)
{
    const struct kernel *kernel = crossing.kernel;
    const struct edges *edges = crossing.edges;
    message_t total = rule_open(kernel, edges->owner[list]);
    size_t first = edges->start[list];
    size_t end = edges->start[list + 1];
    for (; end > first && edges->neighbor[end - 1] >= crossing.count; end--) {
        hubs_prefetch(crossing, end - 1 + EDGES_AHEAD, false);
        message_t sent = rule_send(kernel, edges->neighbor[end - 1]);
        total = rule_combine(total, rule_carry(kernel, sent, edges, end - 1));
    }
    return hubs_swap_all(crossing, rule_send(kernel, edges->owner[list]), first, end, total, false);
}

ALWAYS_INLINE void hubs_pull(struct kernel *kernel, const struct hubs *hubs,
                             const struct work *work, const struct edges *edges)
{
    struct crossing crossing = {kernel, edges, hubs->rows + (size_t)work->worker * hubs->count,
                                hubs->count};
    for (size_t entry = 0; entry < MIN(EDGES_AHEAD, edges->start[edges->lists]); entry++) {
        hubs_prefetch(crossing, entry, false);
    }
    size_t list = 0;
    for (; list < edges->lists && edges->owner[list] < crossing.count; list++) {
        hubs_cross_own(crossing, list);
    }
    for (; list < edges->lists; list++) {
        traverse_apply(kernel, edges, list, hubs_cross_other(crossing, list), work->alone);
    }
}

/* The visit of such a pass on a compact graph, for step->cross. A stored edge carries a message to
 * its neighbour and, if it is undirected, one back. All but the hubs apply theirs as loose pieces.
 */
ALWAYS_INLINE void hubs_cross(struct kernel *kernel, const struct hubs *hubs,
                              const struct work *work, const struct edges *edges)
{
    struct crossing crossing = {kernel, edges, hubs->rows + (size_t)work->worker * hubs->count,
                                hubs->count};
    bool directed = work->context->graph->directed;
    for (size_t list = 0; list < edges->lists; list++) {
        vertex_t owner = edges->owner[list];
        message_t own = rule_send(kernel, owner);
        message_t total = rule_open(kernel, owner);
        size_t first = edges->start[list];
        size_t end = edges->start[list + 1];
        for (; end > first &&
               (edges->neighbor[end - 1] >= hubs->count || edges->neighbor[end - 1] == owner);
             end--) {
            vertex_t neighbor = edges->neighbor[end - 1];
            rule_apply(kernel, neighbor, rule_carry(kernel, own, edges, end - 1), !work->alone,
                       EDGES_FRAGMENT);
            if (!directed && neighbor != owner) {
                total = rule_combine(
                    total, rule_carry(kernel, rule_send(kernel, neighbor), edges, end - 1));
            }
        }
        total = hubs_swap_all(crossing, own, first, end, total, false);
        if (!directed) {
            rule_apply(kernel, owner, total, !work->alone, EDGES_FRAGMENT);
        }
    }
}
