/* Weakly connected components with a union-find forest on disk.
 *
 * Union-find first joins each window's vertices into groups. A bitmap marks the vertices that are
 * known to be connected to vertex 0, which is a hub or the start of the import's traversal. That
 * settles most of the graph in one pass. Three stages then join the other groups through the log:
 *
 *   1. A group takes one of its neighbours in other windows as its parent, and passes its other
 *      edges on to that parent.
 *   2. Each tree's least id rises to its root.
 *   3. Each group asks its ancestors for that id.
 *
 * The windows are ranked at random, and edges and parents always lead to a window of better rank.
 * So a message passes through each window at most once, and through a logarithmic number of windows
 * on average, whatever the graph's shape and vertex order. That bounds the rounds of a stage.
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
    /* A group's leader is its first vertex. The leader's parent is in another window, or is the
     * leader itself if it is a root. Any other member's parent is in the group. */
    gs_vertex parent;
    uint32_t label; /* only a leader's counts */
};

struct note {
    uint32_t number;    /* a vertex, a label or a size, depending on the stage */
    uint32_t is_answer; /* in the third stage: the number is a label, and not the asking vertex */
};

struct message {
    gs_vertex target;
    struct note note;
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

static void send_number(struct gs_worker *worker, gs_vertex target, uint32_t number)
{
    const struct state *state = worker->data;
    gs_log_send(worker, state->log, target, &(struct note){.number = number});
}

/* --- Groups within a window --- */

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

/* Each marked vertex is a root, since its label is known. */
static void find_groups(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct state *state = worker->data;
    for (uint64_t place = first; place < end; place++) {
        uint32_t root = union_find_find(state->numbers, (uint32_t)place + 1);
        gs_vertex vertex = (gs_vertex)(state->window.first + place);
        if (root == 0) {
            bitmap_set(state->giant, vertex);
        }
        state->members[place] =
            root ? (struct member){(gs_vertex)(state->window.first + root - 1), UINT32_MAX}
                 : (struct member){vertex, GIANT};
    }
}

static void form_groups(struct state *state, struct window window)
{
    struct gs_job *job = state->job;
    state->window = window;
    state->numbers[0] = 0;
    gs_step_sweep(job, window_size(window), make_singletons, state);
    visit_active(state, link_lists);
    gs_step_sweep(job, window_size(window), find_groups, state);
    spill_column_write(state->column, window, state->members);
}

static struct member *member_of(const struct state *state, gs_vertex vertex)
{
    return &state->members[vertex - state->window.first];
}

/* Whoever sees that a group has become a root also sees the label that it was given. */
static gs_vertex parent_of(const struct state *state, gs_vertex vertex)
{
    return __atomic_load_n(&member_of(state, vertex)->parent, __ATOMIC_ACQUIRE);
}

/* Finds the leader of a vertex in the window, with path halving as in union_find_find. */
static gs_vertex find_leader(const struct state *state, gs_vertex vertex)
{
    for (;;) {
        gs_vertex parent = parent_of(state, vertex);
        if (parent == vertex || !window_has(state->window, parent)) {
            return vertex;
        }
        gs_vertex grandparent = parent_of(state, parent);
        if (grandparent == parent || !window_has(state->window, grandparent)) {
            return parent;
        }
        __atomic_store_n(&member_of(state, vertex)->parent, grandparent, __ATOMIC_RELAXED);
        vertex = grandparent;
    }
}

static uint32_t label_of(const struct state *state, gs_vertex vertex)
{
    return __atomic_load_n(&member_of(state, find_leader(state, vertex))->label, __ATOMIC_RELAXED);
}

/* Runs a stage. `begin` sends each window's first messages, and `take` receives messages until none
 * are left. */
static void run_stage(struct state *state, void (*begin)(struct state *), hosting_records_fn *take)
{
    struct gs_job *job = state->job;
    for (bool first = true; hosting_begin_delivery(state->log) || first; first = false) {
        gs_job_progress(job, -1);
        WINDOWS_EACH (window, job, 0, job->graph->vertices, state->span) {
            if (!first && !hosting_has_messages(state->log, window.first, window.end)) {
                continue;
            }
            state->window = window;
            spill_column_read(state->column, window, state->members);
            if (first) {
                begin(state);
            } else {
                hosting_drain(state->log, window.first, window.end, take, state);
            }
            spill_column_write(state->column, window, state->members);
        }
    }
}

/* --- Stage 1: linking the groups --- */

/* A parent's key is less than its child's. The hash leaves the first window first. */
static uint64_t key_of(const struct state *state, gs_vertex vertex)
{
    uint32_t hash = vertex / (uint32_t)(state->span / COLUMN_BLOCK) / COLUMN_BLOCK;
    hash = (hash ^ hash >> 16) * 0x85ebca6bU;
    hash = (hash ^ hash >> 13) * 0xc2b2ae35U;
    return (uint64_t)(hash ^ hash >> 16) << 32 | vertex;
}

/* Records that two vertices are connected. Neither may be in a window of worse rank than this one.
 * Each turn of the loop replaces the pair by one that connects the same vertices. */
static void unite(struct gs_worker *worker, gs_vertex one, gs_vertex other)
{
    const struct state *state = worker->data;
    for (;;) {
        one = window_has(state->window, one) ? find_leader(state, one) : one;
        other = window_has(state->window, other) ? find_leader(state, other) : other;
        if (one == other) {
            return;
        }
        bool ascending = key_of(state, one) < key_of(state, other);
        gs_vertex child = ascending ? other : one;
        gs_vertex offered = ascending ? one : other;
        if (!window_has(state->window, child)) {
            send_number(worker, child, offered);
            return;
        }
        gs_vertex parent = parent_of(state, child);
        if (parent != child && window_has(state->window, parent)) {
            continue; /* another worker has just joined the child's group to another */
        }
        bool replaces =
            window_has(state->window, offered) || key_of(state, offered) < key_of(state, parent);
        if (replaces &&
            !__atomic_compare_exchange_n(&member_of(state, child)->parent, &parent, offered, false,
                                         __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
            continue;
        }
        if (parent == child) {
            return;
        }
        one = parent;
        other = offered;
    }
}

/* An edge between windows is taken up at the end of worse rank. A marked vertex's list is not read,
 * so its edges are taken up at their other ends. */
static void link_windows(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct state *state = worker->data;
    uint64_t own_key = key_of(state, (gs_vertex)state->window.first);
    for (size_t list = 0; list < lists->count; list++) {
        for (uint32_t entry = lists->start[list]; entry < lists->start[list + 1]; entry++) {
            gs_vertex other = lists->neighbor[entry];
            if (bitmap_test(state->giant, other)) {
                unite(worker, lists->owner[list], 0);
            } else if (key_of(state, other) < own_key) {
                unite(worker, lists->owner[list], other);
            }
        }
    }
}

static void activate_unmarked(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct state *state = worker->data;
    for (uint64_t vertex = state->window.first + first; vertex < state->window.first + end;
         vertex++) {
        if (!bitmap_test(state->giant, vertex)) {
            gs_set_add(worker, state->active, (gs_vertex)vertex);
        }
    }
}

static void begin_linking(struct state *state)
{
    gs_step_sweep(state->job, window_size(state->window), activate_unmarked, state);
    visit_active(state, link_windows);
}

static void take_edges(struct gs_worker *worker, const void *records, size_t count)
{
    const struct state *state = worker->data;
    for (const struct message *message = records; count > 0; count--, message++) {
        if (window_has(state->window, message->target)) {
            unite(worker, message->target, message->note.number);
        }
    }
}

/* --- Stage 2: raising the least labels to the roots --- */

/* Lowers the leader's label to `label`, and returns whether it changed. */
static bool lower_label(const struct state *state, gs_vertex leader, uint32_t label)
{
    uint32_t *kept = &member_of(state, leader)->label;
    uint32_t old = __atomic_load_n(kept, __ATOMIC_RELAXED);
    while (label < old && !__atomic_compare_exchange_n(kept, &old, label, true, __ATOMIC_RELAXED,
                                                       __ATOMIC_RELAXED)) {
    }
    return label < old;
}

static void label_groups(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct state *state = worker->data;
    for (uint64_t place = first; place < end; place++) {
        gs_vertex leader = find_leader(state, (gs_vertex)(state->window.first + place));
        lower_label(state, leader, state->numbers[place] + 1);
    }
}

/* A group whose parent is vertex 0 knows its label already, and so counts as a root. */
static void send_labels(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct state *state = worker->data;
    for (uint64_t place = first; place < end; place++) {
        struct member *member = &state->members[place];
        if (member->parent == 0) {
            *member = (struct member){(gs_vertex)(state->window.first + place), GIANT};
        } else if (!window_has(state->window, member->parent)) {
            send_number(worker, member->parent, member->label);
        }
    }
}

static void begin_raising(struct state *state)
{
    struct window window = state->window;
    gs_graph_read_ranks(state->job, window.first, window_size(window), state->numbers);
    gs_step_sweep(state->job, window_size(window), label_groups, state);
    gs_step_sweep(state->job, window_size(window), send_labels, state);
}

static void take_labels(struct gs_worker *worker, const void *records, size_t count)
{
    const struct state *state = worker->data;
    for (const struct message *message = records; count > 0; count--, message++) {
        if (!window_has(state->window, message->target)) {
            continue;
        }
        gs_vertex leader = find_leader(state, message->target);
        gs_vertex parent = parent_of(state, leader);
        if (lower_label(state, leader, message->note.number) && parent != leader) {
            send_number(worker, parent, message->note.number);
        }
    }
}

/* --- Stage 3: fetching the roots' labels --- */

static void ask_parents(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct state *state = worker->data;
    for (uint64_t place = first; place < end; place++) {
        gs_vertex parent = state->members[place].parent;
        if (!window_has(state->window, parent)) {
            send_number(worker, parent, (gs_vertex)(state->window.first + place));
        }
    }
}

static void begin_asking(struct state *state)
{
    gs_step_sweep(state->job, window_size(state->window), ask_parents, state);
}

/* A group that has its answer becomes a root, and answers further questions itself. */
static void take_questions(struct gs_worker *worker, const void *records, size_t count)
{
    const struct state *state = worker->data;
    for (const struct message *message = records; count > 0; count--, message++) {
        if (!window_has(state->window, message->target)) {
            continue;
        }
        gs_vertex leader = find_leader(state, message->target);
        gs_vertex parent = parent_of(state, leader);
        struct member *member = member_of(state, leader);
        if (message->note.is_answer) {
            member->label = message->note.number;
            __atomic_store_n(&member->parent, leader, __ATOMIC_RELEASE);
        } else if (parent == leader) {
            gs_log_send(worker, state->log, message->note.number,
                        &(struct note){member->label, .is_answer = true});
        } else {
            send_number(worker, parent, message->note.number);
        }
    }
}

/* --- The result --- */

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
    state->window = window;
    spill_column_read(state->column, window, state->members);
    gs_graph_read_ranks(job, window.first, window_size(window), numbers);
    /* A leader comes before its members, so its id index has been read by the time its count takes
     * that element. */
    for (uint64_t place = 0; place < window_size(window); place++) {
        uint64_t leader = find_leader(state, (gs_vertex)(window.first + place)) - window.first;
        bool inside = state->members[leader].label == GIANT;
        giant->size += inside;
        giant->least = inside ? MIN(giant->least, numbers[place]) : giant->least;
        numbers[place] = 0;
        numbers[leader] += !inside;
        if (place % COLUMN_BLOCK == 0) {
            gs_job_yield(job);
        }
    }
    for (uint64_t place = 0; place < window_size(window); place++) {
        if (numbers[place] > 0) {
            gs_log_send(gs_job_worker(job), state->log, state->members[place].label - 1,
                        &(struct note){.number = numbers[place]});
        }
        if (place % COLUMN_BLOCK == 0) {
            gs_job_yield(job);
        }
    }
}

static void take_sizes(struct gs_worker *worker, const void *records, size_t count)
{
    const struct state *state = worker->data;
    for (const struct message *message = records; count > 0; count--, message++) {
        if (window_has(state->window, message->target)) {
            state->numbers[message->target - state->window.first] += message->note.number;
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

static void write_labels(struct state *state, id_index_t giant, struct gs_file *file)
{
    struct gs_job *job = state->job;
    WINDOWS_EACH (window, job, 0, job->graph->vertices, state->span) {
        state->window = window;
        spill_column_read(state->column, window, state->members);
        WINDOWS_EACH (block, job, window.first, window.end, COLUMN_BLOCK) {
            for (uint64_t i = 0; i < window_size(block); i++) {
                uint32_t label = label_of(state, (gs_vertex)(block.first + i));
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
    state.log = gs_log_create(job, sizeof(struct note));
    state.active = gs_set_create(job);
    state.giant = gs_job_alloc(job, bitmap_bytes(vertices), 1);
    state.span = window_span(job, gs_job_room(job), WINDOW_BYTES);
    state.members = gs_job_alloc(job, state.span, sizeof *state.members);
    state.numbers = gs_job_alloc(job, state.span + 1, sizeof *state.numbers);

    WINDOWS_EACH (window, job, 0, vertices, state.span) {
        form_groups(&state, window);
    }
    run_stage(&state, begin_linking, take_edges);
    run_stage(&state, begin_raising, take_labels);
    run_stage(&state, begin_asking, take_questions);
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
