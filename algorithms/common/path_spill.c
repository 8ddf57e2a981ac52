/* Finds the same path as path.c, a window at a time. Starting from the target, each vertex offers
 * itself as the next hop to its in-neighbours. A neighbour whose edge lies on a shortest path keeps
 * the best offer: the one with the fewest edges left, and then the least id. */
#include "algorithms/common/search_spill.h"
#include "algorithms/common/spill_queue.h"

struct offer {
    uint64_t hop;
    double distance; /* of the sender */
    double weight;
} __attribute__((packed, aligned(4), may_alias));

_Static_assert(sizeof(struct offer) <= SPILL_QUEUE_MAX_MESSAGE, "an offer must fit the queue");

struct record {
    gs_vertex target;
    struct offer offer;
} __attribute__((packed, aligned(4), may_alias));

struct trace {
    struct spill_queue *queue;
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
        struct offer offer = {hop_encode(edges + 1, trace->id_indexes[place]),
                              .distance = distance_decode(trace->distances[place])};
        for (uint32_t entry = lists->start[list]; entry < lists->start[list + 1]; entry++) {
            gs_vertex from = lists->neighbor[entry];
            offer.weight = lists->weight ? lists->weight[entry] : 1;
            if (window_has(trace->window, from)) {
                consider_offer(worker, trace, from, offer);
            } else if (offer.weight <= offer.distance) {
                spill_queue_send(worker, trace->queue, from, &offer);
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
        trace->queue->visited += gs_set_count(active);
        gs_step_visit(job, active, visit_flags, search_backward, trace);
        gs_set_clear(active);
    }
}

static uint64_t read_cell(struct gs_job *job, struct spill_column *column, gs_vertex vertex)
{
    uint64_t cell;
    spill_column_read(column, window_at(job, vertex, 1), &cell);
    return cell;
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
                      struct memory_result *result)
{
    uint64_t hop = read_cell(job, hops, search->source);
    uint64_t length = hop ? hop_edges_left(hop) + 1 : 0;
    struct summary_item *path =
        memory_result_add_item(result, "path", SUMMARY_VERTICES, MIN(length, SEARCH_MAX_PATH));
    hosting_check_memory(job, path);
    gs_graph_read_ranks(job, search->source, length > 0, path->id_indexes);
    for (size_t i = 1; i < path->count; i++) {
        path->id_indexes[i] = (id_index_t)~hop;
        hop = read_cell(job, hops, hosting_vertex_of(job, path->id_indexes[i]));
    }
    hosting_check_memory(
        job, memory_result_add_flag(result, "path_complete", length <= SEARCH_MAX_PATH));
}

void path_spill_trace(struct gs_job *job, const struct search *search,
                      struct spill_column *distances)
{
    struct spill_column *hops = spill_column_create(job);
    struct trace trace = {.queue = spill_queue_create(job, sizeof(struct offer))};
    trace.changed = gs_set_create(job);
    trace.active = gs_set_create(job);
    uint64_t room = gs_job_room(job);
    uint64_t span =
        window_span(job, room - MIN(room, longest_path_bytes(job)), PATH_SPILL_WINDOW_BYTES);
    trace.distances = gs_job_alloc(job, span, COLUMN_CELL);
    trace.hops = gs_job_alloc(job, span, COLUMN_CELL);
    trace.id_indexes = gs_job_alloc(job, span, sizeof(id_index_t));
    trace.queue->span = span;

    double distance = distance_decode(read_cell(job, distances, search->target));
    if (!isinf(distance)) {
        spill_queue_send(gs_job_worker(job), trace.queue, search->target,
                         &(struct offer){hop_encode(0, 0), distance, 0});
    }
    while (spill_queue_next(trace.queue, &trace.window)) {
        spill_column_read(distances, trace.window, trace.distances);
        spill_column_read(hops, trace.window, trace.hops);
        spill_queue_drain(trace.queue, take_offers, &trace);
        search_window(job, &trace, search->weighted ? GS_IN | GS_WEIGHTS : GS_IN);
        spill_column_write(hops, trace.window, trace.hops);
    }

    struct memory_result *result = hosting_list_rows(job, VALUE_F64, 1);
    result->vertices[0] = search->target;
    search_store_distance(result->type, result->values, 0, distance);
    hosting_check_memory(job, memory_result_add_number(result, "distance", distance));
    list_path(job, search, hops, result);
    gs_job_free(job, hops);
}
