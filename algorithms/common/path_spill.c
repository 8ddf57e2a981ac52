/* Finds the same path as path.c, a window at a time. Starting from the target, each vertex offers
 * itself as the next hop to its in-neighbours. A neighbour whose edge lies on a shortest path keeps
 * the best offer: the one with the fewest edges left, and then the least id. */
#include "algorithms/common/search_spill.h"

struct offer {
    double distance; /* of the sender */
    double weight;
    uint64_t hop;
} __attribute__((packed, aligned(4), may_alias));

struct record {
    gs_vertex target;
    struct offer offer;
} __attribute__((packed, aligned(4), may_alias));

struct trace {
    struct gs_log *log;
    struct gs_set *changed;
    struct gs_set *active;
    struct window window;
    uint64_t *distances;
    uint64_t *hops;
    id_index_t *id_indexes;
};

/* Encodes a next hop, and the number of edges left to the target, as a cell. A better hop gives a
 * greater cell, and 0 means none. */
static uint64_t hop_encode(uint64_t edges, id_index_t next_hop)
{
    return ~(edges << 32 | next_hop);
}

static uint64_t hop_edges_left(uint64_t hop)
{
    return ~hop >> 32;
}

static void consider_offer(struct gs_worker *worker, const struct trace *trace, gs_vertex vertex,
                           struct offer offer)
{
    uint64_t place = vertex - trace->window.first;
    if (distance_decode(trace->distances[place]) + offer.weight == offer.distance &&
        hop_edges_left(cell_atomic_max(&trace->hops[place], offer.hop)) >
            hop_edges_left(offer.hop)) {
        gs_set_add(worker, trace->changed, vertex);
    }
}

static void take_offers(struct gs_worker *worker, const void *messages, size_t count)
{
    const struct trace *trace = worker->data;
    const struct record *records = messages;
    for (size_t i = 0; i < count; i++) {
        if (window_has(trace->window, records[i].target)) {
            consider_offer(worker, trace, records[i].target, records[i].offer);
        }
    }
}

static void search_backward(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct trace *trace = worker->data;
    for (size_t list = 0; list < lists->count; list++) {
        uint64_t place = lists->owner[list] - trace->window.first;
        uint64_t edges = hop_edges_left(__atomic_load_n(&trace->hops[place], __ATOMIC_RELAXED));
        struct offer offer = {distance_decode(trace->distances[place]),
                              .hop = hop_encode(edges + 1, trace->id_indexes[place])};
        for (uint32_t entry = lists->start[list]; entry < lists->start[list + 1]; entry++) {
            gs_vertex from = lists->neighbor[entry];
            offer.weight = lists->weight ? lists->weight[entry] : 1;
            if (window_has(trace->window, from)) {
                consider_offer(worker, trace, from, offer);
            } else if (offer.weight <= offer.distance) {
                gs_log_send(worker, trace->log, from, &offer);
            }
        }
    }
}

static void search_window(struct gs_job *job, struct trace *trace, unsigned visit_flags)
{
    if (gs_set_count(trace->changed) > 0) {
        gs_graph_read_ranks(job, trace->window.first, window_size(trace->window),
                            trace->id_indexes);
    }
    while (gs_set_count(trace->changed) > 0) {
        struct gs_set *active = trace->changed;
        trace->changed = trace->active;
        trace->active = active;
        gs_step_visit(job, active, visit_flags, search_backward, trace);
        gs_set_clear(active);
    }
}

/* `block` has room for a block's cells. */
static uint64_t read_cell(struct gs_job *job, struct spill_column *column, gs_vertex vertex,
                          uint64_t *block)
{
    spill_column_read(column, window_at(job, vertex - vertex % COLUMN_BLOCK, COLUMN_BLOCK), block);
    return block[vertex % COLUMN_BLOCK];
}

static uint64_t longest_path_bytes(const struct gs_job *job)
{
    return MIN(job->graph->vertices, SEARCH_MAX_PATH) * (sizeof(double) + sizeof(id_index_t));
}

/* The path's bytes are planned but never taken from gs_job_alloc, since the result allocates its
 * summary itself. */
void path_spill_plan(const struct gs_job *job, struct gs_plan *plan)
{
    plan->bytes += longest_path_bytes(job);
    plan->message_size = sizeof(struct offer);
}

static void list_path(struct gs_job *job, const struct search *search, struct spill_column *hops,
                      uint64_t *block, struct memory_result *result)
{
    gs_vertex vertex = search->source;
    uint64_t hop = read_cell(job, hops, vertex, block);
    uint64_t length = hop ? hop_edges_left(hop) + 1 : 0;
    struct summary_item *path =
        memory_result_add_item(result, "path", SUMMARY_VERTICES, MIN(length, SEARCH_MAX_PATH));
    hosting_check_memory(job, path);
    gs_graph_read_ranks(job, vertex, length > 0, path->id_indexes);
    for (size_t i = 1; i < path->count; i++) {
        path->id_indexes[i] = (id_index_t)~hop;
        gs_vertex next_hop = hosting_vertex_of(job, path->id_indexes[i]);
        hop = next_hop / COLUMN_BLOCK == vertex / COLUMN_BLOCK
                  ? block[next_hop % COLUMN_BLOCK]
                  : read_cell(job, hops, next_hop, block);
        vertex = next_hop;
    }
    hosting_check_memory(
        job, memory_result_add_flag(result, "path_complete", length <= SEARCH_MAX_PATH));
}

void path_spill_trace(struct gs_job *job, const struct search *search,
                      struct spill_column *distances)
{
    struct spill_column *hops = spill_column_create(job);
    struct trace trace = {.log = gs_log_create(job, sizeof(struct offer))};
    trace.changed = gs_set_create(job);
    trace.active = gs_set_create(job);
    uint64_t room = gs_job_room(job);
    uint64_t span =
        window_span(job, room - MIN(room, longest_path_bytes(job)), PATH_SPILL_WINDOW_BYTES);
    trace.distances = gs_job_alloc(job, span, COLUMN_CELL);
    trace.hops = gs_job_alloc(job, span, COLUMN_CELL);
    trace.id_indexes = gs_job_alloc(job, span, sizeof(id_index_t));

    double distance = distance_decode(read_cell(job, distances, search->target, trace.distances));
    if (!isinf(distance)) {
        gs_log_send(gs_job_worker(job), trace.log, search->target,
                    &(struct offer){distance, 0, hop_encode(0, 0)});
    }
    while (hosting_begin_delivery(trace.log)) {
        WINDOWS_EACH (window, job, 0, job->graph->vertices, span) {
            if (hosting_has_messages(trace.log, window.first, window.end)) {
                trace.window = window;
                spill_column_read(distances, window, trace.distances);
                spill_column_read(hops, window, trace.hops);
                hosting_drain(trace.log, window.first, window.end, take_offers, &trace);
                search_window(job, &trace, search->weighted ? GS_IN | GS_WEIGHTS : GS_IN);
                spill_column_write(hops, window, trace.hops);
            }
        }
    }

    struct memory_result *result = hosting_list_rows(job, VALUE_F64, 1);
    result->vertices[0] = search->target;
    search_store_distance(result->type, result->values, 0, distance);
    hosting_check_memory(job, memory_result_add_number(result, "distance", distance));
    list_path(job, search, hops, trace.hops, result);
    gs_job_free(job, hops);
}
