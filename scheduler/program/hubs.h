/* A pull over all of an undirected graph for half the work. Include it as you would traverse.h.
 *
 * A plain pull visits each edge twice, and from a hub's end it mostly misses the cache. The hubs
 * are the first `count` vertices. Here an edge that touches a hub is visited once, from its end of
 * lower degree. That end reads the hub's message, and combines its own message into the hub's
 * total, which is on the same cache line. Each worker has its own table of the hubs, so nothing is
 * atomic. All other edges are pulled as usual.
 *
 * A pass is a sweep of hubs_begin_pass, a visit of hubs_pull with step->half_below set to the
 * count, and a sweep of hubs_apply. The messages that vertices send must not change meanwhile. */
#pragma once

#include "scheduler/program/traverse.h"

/* The size limit of a worker's table, which is about its share of a last-level cache. */
#define HUBS_MAX_BYTES (16 * MIB)
/* A pass touches every row of every table. To repay that, the graph must have this many list
 * entries for each row. */
#define HUBS_ENTRIES_PER_ROW 64U

struct hub {
    message_t sent;
    message_t received;
};

/* A row longer than a cache line would touch more lines than the two pulls that it replaces. */
#define HUBS_WORTHWHILE (sizeof(struct hub) <= CACHE_LINE)

/* Sets a count of 0 where the tables would not save time. Together they take at most
 * `most_bytes`. */
static inline void hubs_lay_out(struct hubs *hubs, const struct context *context,
                                uint64_t most_bytes, struct arena *arena)
{
    const struct graph_facts *graph = context->graph;
    uint64_t rows = MIN(graph->entries / HUBS_ENTRIES_PER_ROW, most_bytes / sizeof(struct hub));
    rows = MIN(rows / context->workers, HUBS_MAX_BYTES / sizeof(struct hub));
    bool suited =
        (graph->compact || (HUBS_WORTHWHILE && !graph->directed)) && graph->order == ORDER_DEGREE;
    hubs->count = suited ? (vertex_t)MIN(rows, graph->vertices) : 0;
    hubs->workers = context->workers;
    hubs->rows = arena_take(arena, (uint64_t)hubs->count * hubs->workers, sizeof(struct hub));
}

ALWAYS_INLINE void hubs_begin_pass(const struct kernel *kernel, const struct hubs *hubs,
                                   uint64_t first, uint64_t end)
{
    for (uint64_t worker = 0; worker < hubs->workers; worker++) {
        struct hub *table = hubs->rows + worker * hubs->count;
        for (uint64_t hub = first; hub < end; hub++) {
            rule_store(&table[hub].sent, rule_send(kernel, (vertex_t)hub));
            rule_store(&table[hub].received, rule_initial_total(kernel, (vertex_t)hub));
        }
    }
}

/* Applies each hub's total over all workers. `piece` is EDGES_FRAGMENT after hubs_visit_stored, and
 * otherwise EDGES_WHOLE. */
ALWAYS_INLINE void hubs_apply(struct kernel *kernel, const struct hubs *hubs, uint64_t first,
                              uint64_t end, uint64_t piece)
{
    for (uint64_t hub = first; hub < end; hub++) {
        message_t total = rule_load(&hubs->rows[hub].received);
        for (uint64_t worker = 1; worker < hubs->workers; worker++) {
            total =
                rule_combine(total, rule_load(&hubs->rows[worker * hubs->count + hub].received));
        }
        rule_apply(kernel, (vertex_t)hub, total, false, piece);
    }
}

/* Moves all workers' totals into the first worker's table, so that ranks can exchange them. */
ALWAYS_INLINE void hubs_reduce(const struct kernel *kernel, const struct hubs *hubs, uint64_t first,
                               uint64_t end)
{
    for (uint64_t worker = 1; worker < hubs->workers; worker++) {
        struct hub *table = hubs->rows + worker * hubs->count;
        for (uint64_t hub = first; hub < end; hub++) {
            message_t *total = &hubs->rows[hub].received;
            rule_store(total, rule_combine(rule_load(total), rule_load(&table[hub].received)));
            rule_store(&table[hub].received, rule_initial_total(kernel, (vertex_t)hub));
        }
    }
}

/* What one worker needs to visit a block of lists. */
struct hub_view {
    const struct kernel *kernel;
    const struct edges *edges;
    struct hub *table;
    vertex_t count;
};

ALWAYS_INLINE void hubs_prefetch(struct hub_view view, size_t entry, bool only_hubs)
{
    vertex_t vertex = view.edges->neighbor[entry];
    const char *row = (const char *)&view.table[vertex];
    /* A mask chooses the address, since a branch would be unpredictable. */
    ptrdiff_t elsewhere = only_hubs ? 0 : -(ptrdiff_t)(vertex >= view.count);
    const char *state = (const char *)rule_state(view.kernel, vertex);
    __builtin_prefetch(row + ((state - row) & elsewhere));
}

/* Adds `own` to the total of the hub at `entry`, and returns that hub's message. */
ALWAYS_INLINE message_t hubs_visit_edge(struct hub_view view, message_t own, size_t entry,
                                        bool only_hubs)
{
    hubs_prefetch(view, entry + EDGES_AHEAD, only_hubs);
    struct hub *hub = &view.table[view.edges->neighbor[entry]];
    message_t given = rule_cross_edge(view.kernel, own, view.edges, entry);
    rule_store(&hub->received, rule_combine(rule_load(&hub->received), given));
    return rule_cross_edge(view.kernel, rule_load(&hub->sent), view.edges, entry);
}

ALWAYS_INLINE message_t hubs_visit_edges(struct hub_view view, message_t own, size_t entry,
                                         size_t end, message_t total, bool only_hubs)
{
    for (; entry + 4 <= end; entry += 4) {
        message_t first = hubs_visit_edge(view, own, entry, only_hubs);
        first = rule_combine(first, hubs_visit_edge(view, own, entry + 1, only_hubs));
        message_t second = hubs_visit_edge(view, own, entry + 2, only_hubs);
        second = rule_combine(second, hubs_visit_edge(view, own, entry + 3, only_hubs));
        total = rule_combine(total, rule_combine(first, second));
    }
    for (; entry < end; entry++) {
        total = rule_combine(total, hubs_visit_edge(view, own, entry, only_hubs));
    }
    return total;
}

/* Visits the edges in a hub's list. */
ALWAYS_INLINE void hubs_visit_hub_list(struct hub_view view, size_t list)
{
    const struct edges *edges = view.edges;
    struct hub *owner = &view.table[edges->owner[list]];
    message_t own = rule_load(&owner->sent);
    message_t total = rule_load(&owner->received);
    size_t first = edges->start[list];
    size_t end = edges->start[list + 1];
    if (UNLIKELY(end > first && edges->neighbor[end - 1] == edges->owner[list])) {
        total = rule_combine(total, rule_cross_edge(view.kernel, own, edges, --end));
    }
    rule_store(&owner->received, hubs_visit_edges(view, own, first, end, total, true));
}

/* Visits the edges in any other vertex's list, and returns that list's total. */
ALWAYS_INLINE message_t hubs_visit_other_list(struct hub_view view, size_t list)
{
    const struct kernel *kernel = view.kernel;
    const struct edges *edges = view.edges;
    message_t total = rule_initial_total(kernel, edges->owner[list]);
    size_t first = edges->start[list];
    size_t end = edges->start[list + 1];
    for (; end > first && edges->neighbor[end - 1] >= view.count; end--) {
        hubs_prefetch(view, end - 1 + EDGES_AHEAD, false);
        message_t sent = rule_send(kernel, edges->neighbor[end - 1]);
        total = rule_combine(total, rule_cross_edge(kernel, sent, edges, end - 1));
    }
    return hubs_visit_edges(view, rule_send(kernel, edges->owner[list]), first, end, total, false);
}

ALWAYS_INLINE void hubs_pull(struct kernel *kernel, const struct hubs *hubs,
                             const struct work *work, const struct edges *edges)
{
    struct hub_view view = {kernel, edges, hubs->rows + (size_t)work->worker * hubs->count,
                            hubs->count};
    for (size_t entry = 0; entry < MIN(EDGES_AHEAD, edges->start[edges->lists]); entry++) {
        hubs_prefetch(view, entry, false);
    }
    size_t list = 0;
    for (; list < edges->lists && edges->owner[list] < view.count; list++) {
        hubs_visit_hub_list(view, list);
    }
    for (; list < edges->lists; list++) {
        traverse_apply(kernel, edges, list, hubs_visit_other_list(view, list), work->alone);
    }
}

/* Replaces hubs_pull on a compact graph, as the step's `visit_stored`. A stored edge carries a
 * message to its neighbour and, if it is undirected, one back. Messages to hubs go into the table,
 * and all others are applied as fragments. */
ALWAYS_INLINE void hubs_visit_stored(struct kernel *kernel, const struct hubs *hubs,
                                     const struct work *work, const struct edges *edges)
{
    struct hub_view view = {kernel, edges, hubs->rows + (size_t)work->worker * hubs->count,
                            hubs->count};
    bool directed = work->context->graph->directed;
    for (size_t list = 0; list < edges->lists; list++) {
        vertex_t owner = edges->owner[list];
        message_t own = rule_send(kernel, owner);
        message_t total = rule_initial_total(kernel, owner);
        size_t first = edges->start[list];
        size_t end = edges->start[list + 1];
        for (; end > first &&
               (edges->neighbor[end - 1] >= hubs->count || edges->neighbor[end - 1] == owner);
             end--) {
            vertex_t neighbor = edges->neighbor[end - 1];
            rule_apply(kernel, neighbor, rule_cross_edge(kernel, own, edges, end - 1), !work->alone,
                       EDGES_FRAGMENT);
            if (!directed && neighbor != owner) {
                total = rule_combine(
                    total, rule_cross_edge(kernel, rule_send(kernel, neighbor), edges, end - 1));
            }
        }
        total = hubs_visit_edges(view, own, first, end, total, false);
        if (!directed) {
            rule_apply(kernel, owner, total, !work->alone, EDGES_FRAGMENT);
        }
    }
}
