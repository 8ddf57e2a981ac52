/* Sums over the neighbours of each vertex of an undirected graph, with half the work of a pull.
 *
 * A pull crosses each edge twice, and from a hub's end it mostly misses the cache. Here an edge
 * that touches one of the first `count` vertices, the hubs, is crossed once, from its end of lower
 * degree: that end reads what the hub sends, and on the same cache line adds what it sends itself.
 * Each worker has a table of the hubs to itself, so nothing is atomic. Other edges are pulled.
 *
 * Everything is added in doubles, so the number of hubs and of workers hardly shows in a sum. */
#pragma once

#include "algorithms/sums.h"

/* What a worker's table may take: about its part of a last-level cache. */
#define HUBS_MAX_BYTES (16 * MIB)
/* Each row of each table is visited once a pass, which so many list entries must pay for. */
#define HUBS_ENTRIES_A_ROW 64U

struct hub {
    sums_t sends;
    sums_t got;
};

/* With more lanes a row takes more cache lines than the two pulls that it saves. */
#define HUBS_PAY (sizeof(struct hub) <= CACHE_LINE)

struct hubs {
    struct hub *tables; /* by worker, then vertex */
    vertex_t count;
};

/* All the tables take no more than two values a vertex do. */
static inline void hubs_lay_out(struct hubs *hubs, const struct context *context,
                                struct arena *arena)
{
    const struct graph_facts *graph = context->graph;
    uint64_t rows = MIN(graph->entries / HUBS_ENTRIES_A_ROW,
                        graph->vertices * 2 * sizeof(lanes_t) / sizeof(struct hub));
    rows *= HUBS_PAY && !graph->directed && graph->order == ORDER_DEGREE;
    hubs->count = (vertex_t)MIN(rows / context->workers, HUBS_MAX_BYTES / sizeof(struct hub));
    hubs->tables = arena_take(arena, (uint64_t)hubs->count * context->workers, sizeof(struct hub));
}

/* Sets what a hub sends in the next pass. */
ALWAYS_INLINE void hubs_set(const struct hubs *hubs, unsigned workers, uint64_t hub,
                            const lanes_t *sends)
{
    for (uint64_t worker = 0; worker < workers; worker++) {
        struct hub *row = &hubs->tables[worker * hubs->count + hub];
        sums_store(&row->sends, sums_load_narrow(sends));
        sums_store(&row->got, (sums_t){0});
    }
}

/* A hub's sum, once the pass is over. */
ALWAYS_INLINE sums_t hubs_sum(const struct hubs *hubs, unsigned workers, uint64_t hub)
{
    sums_t sum = {0};
    for (uint64_t worker = 0; worker < workers; worker++) {
        sum = sums_add(sum, hubs->tables[worker * hubs->count + hub].got);
    }
    return sum;
}

/* One thread's view of a pass over lists that are folded at `count`. */
struct crossing {
    struct hub *table;
    vertex_t count;
    const lanes_t *sends; /* of every vertex */
    const struct edges *edges;
    bool weighted;
};

ALWAYS_INLINE sums_t hubs_weigh(struct crossing crossing, sums_t value, size_t entry)
{
    return crossing.weighted ? sums_scale(value, crossing.edges->weight.real[entry]) : value;
}

ALWAYS_INLINE void hubs_prefetch(struct crossing crossing, size_t entry, bool only_hubs)
{
    size_t vertex = crossing.edges->neighbor[entry];
    const char *row = (const char *)&crossing.table[vertex];
    /* Chosen by a mask, since a branch would be as good as random. */
    ptrdiff_t elsewhere = only_hubs ? 0 : -(ptrdiff_t)(vertex >= crossing.count);
    __builtin_prefetch(row + (((const char *)&crossing.sends[vertex] - row) & elsewhere));
}

ALWAYS_INLINE void hubs_warm_up(struct crossing crossing)
{
    const struct edges *edges = crossing.edges;
    for (size_t entry = 0; entry < MIN(EDGES_AHEAD, edges->start[edges->lists]); entry++) {
        hubs_prefetch(crossing, entry, false);
    }
}

ALWAYS_INLINE sums_t hubs_swap(struct crossing crossing, sums_t own, size_t entry, bool only_hubs)
{
    hubs_prefetch(crossing, entry + EDGES_AHEAD, only_hubs);
    struct hub *hub = &crossing.table[crossing.edges->neighbor[entry]];
    sums_store(&hub->got, sums_add(sums_load(&hub->got), hubs_weigh(crossing, own, entry)));
    return hubs_weigh(crossing, sums_load(&hub->sends), entry);
}

ALWAYS_INLINE sums_t hubs_swap_all(struct crossing crossing, sums_t own, size_t entry, size_t end,
                                   sums_t sum, bool only_hubs)
{
    for (; entry + 4 <= end; entry += 4) {
        sums_t first = hubs_swap(crossing, own, entry, only_hubs);
        sums_t second = hubs_swap(crossing, own, entry + 1, only_hubs);
        sums_t third = hubs_swap(crossing, own, entry + 2, only_hubs);
        sums_t fourth = hubs_swap(crossing, own, entry + 3, only_hubs);
        sum = sums_add(sum, sums_add(sums_add(first, second), sums_add(third, fourth)));
    }
    for (; entry < end; entry++) {
        sum = sums_add(sum, hubs_swap(crossing, own, entry, only_hubs));
    }
    return sum;
}

/* Crosses the edges of a list that a hub owns. */
ALWAYS_INLINE void hubs_cross_own(struct crossing crossing, size_t list)
{
    const struct edges *edges = crossing.edges;
    struct hub *owner = &crossing.table[edges->owner[list]];
    sums_t own = sums_load(&owner->sends);
    sums_t sum = sums_load(&owner->got);
    size_t first = edges->start[list];
    size_t end = edges->start[list + 1];
    if (UNLIKELY(end > first && edges->neighbor[end - 1] == edges->owner[list])) {
        sum = sums_add(sum, hubs_weigh(crossing, own, --end));
    }
    sums_store(&owner->got, hubs_swap_all(crossing, own, first, end, sum, true));
}

/* Crosses the edges of any other list, and returns its sum. */
ALWAYS_INLINE sums_t hubs_cross_other(struct crossing crossing, size_t list)
{
    const struct edges *edges = crossing.edges;
    sums_t own = sums_load_narrow(&crossing.sends[edges->owner[list]]);
    sums_t sum = {0};
    size_t first = edges->start[list];
    size_t end = edges->start[list + 1];
    for (; end > first && edges->neighbor[end - 1] >= crossing.count; end--) {
        hubs_prefetch(crossing, end - 1 + EDGES_AHEAD, false);
        sums_t sent = sums_load_narrow(&crossing.sends[edges->neighbor[end - 1]]);
        sum = sums_add(sum, hubs_weigh(crossing, sent, end - 1));
    }
    return hubs_swap_all(crossing, own, first, end, sum, false);
}
