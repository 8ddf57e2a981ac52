/* Weakly connected components with their labels on disk. Union-find first joins each window's
 * vertices into groups. A bitmap marks the vertices that are known to be connected to vertex 0,
 * which is a hub or the start of the import's traversal. That settles most of the graph in one
 * pass. The other groups then send labels through the log, until each has the least label of its
 * component.
 *
 * A "place" is a vertex's offset in its window. */
#include "algorithms/common/spill_column.h"
#include "algorithms/common/union_find.h"
#include "algorithms/wcc/wcc.h"
#include "storage/result/top_ten.h"

/* The label of vertex 0's component, whose least id is found at the end. Any other label is an id
 * index plus one. */
#define GIANT 0U

struct member {
    uint32_t root; /* the first place of its group */
    uint32_t label;
};

struct number_message {
    gs_vertex target;
    uint32_t number;
} __attribute__((may_alias));

struct state {
    struct gs_job *job;
    struct spill_column *column;
    struct gs_log *log;
    struct gs_set *active;
    uint64_t *giant; /* a bit for each vertex */

    uint64_t span;
    struct window window;
    struct member *members;
    /* Working space that each stage uses in its own way. It has an element for each place, and one
     * more. */
    uint32_t *numbers;
};

#define WINDOW_BYTES (sizeof(struct member) + sizeof(uint32_t))

static void visit_active(struct state *state, gs_lists_fn *visit)
{
    if (gs_set_count(state->active) > 0) {
        gs_step_visit(state->job, state->active, GS_BOTH, visit, state);
        gs_set_clear(state->active);
    }
}

/* In the union-find array, place p is node p + 1, and node 0 stands for all marked vertices. */
static void make_singletons(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct state *state = worker->data;
    for (uint64_t place = first; place < end; place++) {
        gs_vertex vertex = (gs_vertex)(state->window.first + place);
        state->numbers[place + 1] = vertex ? (uint32_t)place + 1 : 0;
        gs_set_add(worker, state->active, vertex);
    }
}

/* Once a vertex is joined to the marked ones, the rest of its list can be skipped, because each
 * edge is also seen from its other end. */
static void link_lists(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct state *state = worker->data;
    uint32_t base = (uint32_t)state->window.first - 1;
    for (size_t list = 0; list < lists->count; list++) {
        uint32_t node = lists->owner[list] - base;
        for (uint32_t entry = lists->start[list];
             entry < lists->start[list + 1] && union_find_parent(state->numbers, node) != 0;
             entry++) {
            gs_vertex other = lists->neighbor[entry];
            if (window_has(state->window, other)) {
                union_find_unite(state->numbers, node, other - base);
            } else if (bitmap_test(state->giant, other)) {
                union_find_unite(state->numbers, node, 0);
            }
        }
    }
}

static void find_roots(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct state *state = worker->data;
    for (uint64_t place = first; place < end; place++) {
        uint32_t root = union_find_find(state->numbers, (uint32_t)place + 1);
        if (root == 0) {
            bitmap_set(state->giant, state->window.first + place);
        }
        state->members[place] =
            root ? (struct member){root - 1, UINT32_MAX} : (struct member){(uint32_t)place, GIANT};
    }
}

/* Lowers the label of the place's group to `label`, and returns whether it changed. */
static bool lower_label(struct member *members, uint64_t place, uint32_t label)
{
    uint32_t *kept = &members[members[place].root].label;
    uint32_t old = __atomic_load_n(kept, __ATOMIC_RELAXED);
    while (label < old && !__atomic_compare_exchange_n(kept, &old, label, true, __ATOMIC_RELAXED,
                                                       __ATOMIC_RELAXED)) {
    }
    return label < old;
}

static void set_initial_labels(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct state *state = worker->data;
    for (uint64_t place = first; place < end; place++) {
        lower_label(state->members, place, state->numbers[place] + 1);
    }
}

static void form_groups(struct state *state, struct window window)
{
    struct gs_job *job = state->job;
    state->window = window;
    state->numbers[0] = 0;
    gs_step_sweep(job, window_size(window), make_singletons, state);
    visit_active(state, link_lists);
    gs_step_sweep(job, window_size(window), find_roots, state);
    gs_graph_read_ranks(job, window.first, window_size(window), state->numbers);
    gs_step_sweep(job, window_size(window), set_initial_labels, state);
    spill_column_write(state->column, window, state->members);
}

static uint32_t label_at(const struct state *state, uint64_t place)
{
    return state->members[state->members[place].root].label;
}

/* A marked vertex sends no labels, so a neighbour of one sends GIANT to itself. */
static void send_labels(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct state *state = worker->data;
    for (size_t list = 0; list < lists->count; list++) {
        uint32_t label = label_at(state, lists->owner[list] - state->window.first);
        for (uint32_t entry = lists->start[list]; entry < lists->start[list + 1]; entry++) {
            gs_vertex other = lists->neighbor[entry];
            bool marked = bitmap_test(state->giant, other);
            if (marked && label != GIANT) {
                gs_log_send(worker, state->log, lists->owner[list], &(uint32_t){GIANT});
                break;
            }
            if (!marked && !window_has(state->window, other)) {
                gs_log_send(worker, state->log, other, &label);
            }
        }
    }
}

/* In this stage `numbers` flags the roots whose labels have changed. */
static void take_labels(struct gs_worker *worker, const void *records, size_t count)
{
    const struct state *state = worker->data;
    for (const struct number_message *message = records; count > 0; count--, message++) {
        uint64_t place = message->target - state->window.first;
        if (window_has(state->window, message->target) &&
            lower_label(state->members, place, message->number)) {
            __atomic_store_n(&state->numbers[state->members[place].root], 1, __ATOMIC_RELAXED);
        }
    }
}

static void activate_changed(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct state *state = worker->data;
    for (uint64_t place = first; place < end; place++) {
        gs_vertex vertex = (gs_vertex)(state->window.first + place);
        if (state->numbers[state->members[place].root] && !bitmap_test(state->giant, vertex)) {
            gs_set_add(worker, state->active, vertex);
        }
    }
}

static void propagate_labels(struct state *state, struct window window, bool first_round)
{
    state->window = window;
    spill_column_read(state->column, window, state->members);
    memset(state->numbers, first_round, window_size(window) * sizeof *state->numbers);
    hosting_drain(state->log, window.first, window.end, take_labels, state);
    gs_step_sweep(state->job, window_size(window), activate_changed, state);
    visit_active(state, send_labels);
    spill_column_write(state->column, window, state->members);
}

struct giant {
    uint64_t size;
    id_index_t least;
};

/* Counts the window's members of the giant component. The size of every other group is sent to the
 * id index that is its label. */
static void count_groups(struct state *state, struct window window, struct giant *giant)
{
    struct gs_job *job = state->job;
    uint32_t *numbers = state->numbers;
    spill_column_read(state->column, window, state->members);
    gs_graph_read_ranks(job, window.first, window_size(window), numbers);
    /* A root comes before its members, so its id index has been read by the time its count takes
     * that element. */
    for (uint64_t place = 0; place < window_size(window); place++) {
        bool inside = label_at(state, place) == GIANT;
        giant->size += inside;
        giant->least = inside ? MIN(giant->least, numbers[place]) : giant->least;
        numbers[place] = 0;
        numbers[state->members[place].root] += !inside;
        if (place % COLUMN_BLOCK == 0) {
            gs_job_yield(job);
        }
    }
    for (uint64_t place = 0; place < window_size(window); place++) {
        if (numbers[place] > 0) {
            gs_log_send(gs_job_worker(job), state->log, label_at(state, place) - 1,
                        &numbers[place]);
        }
        if (place % COLUMN_BLOCK == 0) {
            gs_job_yield(job);
        }
    }
}

static void take_sizes(struct gs_worker *worker, const void *records, size_t count)
{
    const struct state *state = worker->data;
    for (const struct number_message *message = records; count > 0; count--, message++) {
        if (window_has(state->window, message->target)) {
            state->numbers[message->target - state->window.first] += message->number;
        }
    }
}

/* Here the windows are ranges of id indexes, not of vertices. */
static void summarise(struct state *state, struct giant giant)
{
    struct gs_job *job = state->job;
    struct top_ten top_ten = {0};
    uint64_t components = 1;
    uint64_t singletons = giant.size == 1;
    top_ten_offer(&top_ten, (double)giant.size, giant.least);
    hosting_begin_delivery(state->log);
    WINDOWS_EACH (window, job, 0, job->graph->vertices, state->span) {
        state->window = window;
        memset(state->numbers, 0, window_size(window) * sizeof *state->numbers);
        hosting_drain(state->log, window.first, window.end, take_sizes, state);
        for (uint64_t id_index = window.first; id_index < window.end; id_index++) {
            uint32_t size = state->numbers[id_index - window.first];
            if (size > 0) {
                components++;
                singletons += size == 1;
                top_ten_offer(&top_ten, size, (id_index_t)id_index);
            }
            if (id_index % COLUMN_BLOCK == 0) {
                gs_job_yield(job);
            }
        }
    }
    gs_summary_number(job, "components", (double)components);
    gs_summary_number(job, "singletons", (double)singletons);
    hosting_check_memory(job, top_ten_report(&top_ten, hosting_result(job), "largest"));
}

static void write_labels(const struct state *state, id_index_t giant, struct gs_file *file)
{
    struct gs_job *job = state->job;
    WINDOWS_EACH (window, job, 0, job->graph->vertices, state->span) {
        spill_column_read(state->column, window, state->members);
        WINDOWS_EACH (block, job, window.first, window.end, COLUMN_BLOCK) {
            for (uint64_t i = 0; i < window_size(block); i++) {
                uint32_t label = label_at(state, block.first - window.first + i);
                state->numbers[i] = label == GIANT ? giant : label - 1;
            }
            gs_file_write(job, file, block.first * sizeof(id_index_t), state->numbers,
                          window_size(block) * sizeof(id_index_t));
        }
    }
}

static void run(struct gs_job *job)
{
    uint64_t vertices = job->graph->vertices;
    struct gs_file *file = gs_file_create(job, vertices * sizeof(id_index_t));
    struct state state = {job, .column = spill_column_create(job)};
    state.log = gs_log_create(job, sizeof(uint32_t));
    state.active = gs_set_create(job);
    state.giant = gs_job_alloc(job, bitmap_bytes(vertices), 1);
    state.span = window_span(job, gs_job_room(job), WINDOW_BYTES);
    state.members = gs_job_alloc(job, state.span, sizeof *state.members);
    state.numbers = gs_job_alloc(job, state.span + 1, sizeof *state.numbers);

    WINDOWS_EACH (window, job, 0, vertices, state.span) {
        form_groups(&state, window);
    }
    for (bool first = true; hosting_begin_delivery(state.log) || first; first = false) {
        gs_job_progress(job, -1);
        WINDOWS_EACH (window, job, 0, vertices, state.span) {
            if (first || hosting_has_messages(state.log, window.first, window.end)) {
                propagate_labels(&state, window, first);
            }
        }
    }
    struct giant giant = {0, UINT32_MAX};
    WINDOWS_EACH (window, job, 0, vertices, state.span) {
        count_groups(&state, window, &giant);
    }
    summarise(&state, giant);
    write_labels(&state, giant.least, file);
    gs_job_free(job, state.column);
    gs_file_give_values(job, file);
}

static void plan(const struct gs_job *job, struct gs_plan *plan)
{
    plan->sets = 1;
    plan->bytes = bitmap_bytes(job->graph->vertices);
    spill_column_plan(job, plan, 1, WINDOW_BYTES, 0);
}

const struct gs_algorithm wcc_spilling = {
    .name = "wcc",
    .value_type = GS_VALUE_RANK,
    .plan = plan,
    .run = run,
};
