/* Traces the path to a search's target, given the distances. It runs a BFS backward from the
 * target, over only the edges that lie on some shortest path. So it finds a shortest path with the
 * fewest edges, and cycles of weight 0 cannot trap it. Where several next hops are equally good, it
 * takes the one with the least id. */
#include "algorithms/common/search.h"

struct state {
    id_index_t *id_indexes;
    /* Used only on a graph that is spread over ranks, since only rank 0 has the lane's input. */
    double *distances;
    vertex_t *next_hop; /* the next vertex towards the target, plus one; 0 for none */
    uint64_t *settled;
    struct frontier frontiers[2];
    unsigned current;
};

static double distance_of(const struct context *context, vertex_t vertex)
{
    const struct memory_result *input = context->lanes[0].input;
    return input ? memory_result_value(input->type, input->values, vertex)
                 : ((const struct state *)context->state)->distances[vertex];
}

static void copy_id_indexes(const struct work *work, uint64_t first, uint64_t end,
                            const id_index_t *id_indexes)
{
    const struct state *state = work->state;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        state->id_indexes[vertex] = id_indexes[vertex - first];
        if (work->context->graph->ranks > 1) {
            state->distances[vertex] = distance_of(work->context, (vertex_t)vertex);
        }
    }
}

static void offer_next_hop(const struct state *state, vertex_t from, vertex_t to)
{
    vertex_t old = __atomic_load_n(&state->next_hop[from], __ATOMIC_RELAXED);
    while ((old == 0 || state->id_indexes[to] < state->id_indexes[old - 1]) &&
           !__atomic_compare_exchange_n(&state->next_hop[from], &old, to + 1, true,
                                        __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
    }
}

static void search_backward(const struct work *work, struct edges *edges)
{
    struct state *state = work->state;
    const struct search *search = work->context->lanes[0].arguments;
    struct frontier_buffer buffer;
    frontier_buffer_open(&buffer, &state->frontiers[!state->current], work->alone,
                         work->buffers[0]);
    for (uint32_t list = 0; list < edges->lists; list++) {
        vertex_t to = edges->owner[list];
        double distance = distance_of(work->context, to);
        for (uint32_t entry = edges->start[list]; entry < edges->start[list + 1]; entry++) {
            vertex_t from = edges->neighbor[entry];
            double weight = search->weighted ? edges->weight.real[entry] : 1;
            if (distance_of(work->context, from) + weight == distance &&
                !bitmap_test(state->settled, from)) {
                offer_next_hop(state, from, to);
                frontier_buffer_add_if(&buffer, from, true);
            }
        }
    }
    frontier_buffer_flush(&buffer);
}

static void merge(const struct work *work, const struct rows *rows)
{
    struct state *state = work->state;
    const vertex_t *next_hop = rows->values;
    struct frontier_buffer buffer;
    frontier_buffer_open(&buffer, &state->frontiers[!state->current], work->alone,
                         work->buffers[0]);
    for (size_t i = 0; i < rows->count; i++) {
        vertex_t from = rows_place(rows, i);
        if (next_hop[i] && !bitmap_test(state->settled, from)) {
            offer_next_hop(state, from, next_hop[i] - 1);
            frontier_buffer_add_if(&buffer, from, true);
        }
    }
    frontier_buffer_flush(&buffer);
}

static void settle(void *settled, vertex_t vertex)
{
    bitmap_set(settled, vertex);
}

static void end_level(struct context *context)
{
    struct state *state = context->state;
    const struct search *search = context->lanes[0].arguments;
    frontier_clear(&state->frontiers[state->current]);
    state->current = !state->current;
    const struct frontier *level = &state->frontiers[state->current];
    frontier_each(level, 0, frontier_span(level), settle, state->settled);
    context->finished = level->count == 0 || bitmap_test(state->settled, search->source);
}

static bool join(struct context *context, unsigned stage, struct step *step)
{
    struct state *state = context->state;
    vertex_t target = ((const struct search *)context->lanes[0].arguments)->target;
    uint64_t vertices = context->graph->vertices;
    if ((context->graph->ranks == 1 || stage == 3) && isinf(distance_of(context, target))) {
        context->finished = 1;
        return false;
    }
    if (stage == 0) {
        step->needs_id_indexes = true;
        return step_sweep(step, copy_id_indexes, vertices);
    }
    if (stage < 3) {
        return stage == 1 ? step_broadcast(step, state->id_indexes, vertices, sizeof(id_index_t))
                          : step_broadcast(step, state->distances, vertices, sizeof(double));
    }
    frontier_add(&state->frontiers[!state->current], &target, 1, true);
    end_level(context);
    return false;
}

static bool iterate(struct context *context, unsigned stage, struct step *step)
{
    const struct state *state = context->state;
    if (stage == 1) {
        return step_merge(step, state->next_hop, context->graph->vertices, sizeof(vertex_t), merge,
                          &state->frontiers[!state->current]);
    }
    if (stage > 1) {
        end_level(context);
        return false;
    }
    const struct search *search = context->lanes[0].arguments;
    step->weights = search->weighted ? EDGES_REALS : EDGES_UNWEIGHTED;
    return step_visit(step, search_backward, SIDE_IN, &state->frontiers[state->current]);
}

static bool summarise(const struct context *context, struct memory_result *result)
{
    const struct state *state = context->state;
    const struct search *search = context->lanes[0].arguments;
    double distance = distance_of(context, search->target);
    result->vertices[0] = search->target;
    search_store_distance(result->type, result->values, 0, distance);

    uint64_t length = bitmap_test(state->settled, search->source) ? context->lanes[0].steps + 1 : 0;
    struct summary_item *path =
        memory_result_add_number(result, "distance", distance)
            ? memory_result_add_item(result, "path", SUMMARY_VERTICES, MIN(length, SEARCH_MAX_PATH))
            : NULL;
    vertex_t vertex = search->source;
    for (size_t i = 0; path && i < path->count; i++, vertex = state->next_hop[vertex] - 1) {
        path->id_indexes[i] = state->id_indexes[vertex];
    }
    return path && memory_result_add_flag(result, "path_complete", length <= SEARCH_MAX_PATH);
}

static bool finish(struct context *context, unsigned stage, struct step *step)
{
    (void)stage;
    (void)step;
    struct lane *lane = &context->lanes[0];
    lane->result = memory_result_create(lane->input->type, RESULT_LISTED, 1);
    algorithm_keep_result_if(lane, lane->result && summarise(context, lane->result));
    return false;
}

static void lay_out(const struct context *context, struct arena *arena)
{
    struct state *state = context->state;
    uint64_t vertices = context->graph->vertices;
    state->id_indexes = arena_take(arena, vertices, sizeof *state->id_indexes);
    state->distances = arena_take(arena, context->graph->ranks > 1 ? vertices : 0, sizeof(double));
    state->next_hop = arena_take(arena, vertices, sizeof *state->next_hop);
    state->settled = arena_take(arena, bitmap_bytes(vertices), 1);
    frontier_lay_out(&state->frontiers[0], vertices, arena);
    frontier_lay_out(&state->frontiers[1], vertices, arena);
}

static const struct program program = {
    .state_size = sizeof(struct state),
    .result_size = sizeof(double) + sizeof(id_index_t),
    .row_size = sizeof(double),
    .lay_out = lay_out,
    .join = join,
    .iterate = iterate,
    .finish = finish,
};

const struct kernel_variants path_variants = {"route", SCALAR_WIDTHS(program)};
