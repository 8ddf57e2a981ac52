/* Finds the maximal independent set that a greedy pass in order of key would choose.
 *
 * In each round, every undecided vertex that has no undecided neighbour with a lesser key joins the
 * set, and excludes its neighbours. With random keys that takes O(log n) rounds, each over fewer
 * lists than the last. */
#include "shared.h"

#define EXCLUDED UINT64_MAX /* replaces an excluded vertex's key, and is less than no other key */

enum {
    SEED,
};

struct mis {
    uint64_t *keys;
    /* For an undecided vertex, this is 1 until the round finds a neighbour with a lesser key. */
    uint32_t *chosen;
    struct gs_set *joined;
    struct gs_set *still_undecided;
};

static void choose_all(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct mis *mis = worker->data;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        mis->chosen[vertex] = 1;
    }
}

static void drop_if_not_least(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct mis *mis = worker->data;
    for (size_t i = 0; i < lists->count; i++) {
        uint64_t key = mis->keys[lists->owner[i]];
        for (uint32_t at = lists->start[i]; at < lists->start[i + 1]; at++) {
            if (mis->keys[lists->neighbor[at]] < key) {
                RELAXED_STORE(&mis->chosen[lists->owner[i]], 0);
                break;
            }
        }
    }
}

static void join(struct gs_worker *worker, const gs_vertex *vertices, size_t count)
{
    const struct mis *mis = worker->data;
    for (size_t i = 0; i < count; i++) {
        if (mis->chosen[vertices[i]]) {
            gs_set_add(worker, mis->joined, vertices[i]);
        }
    }
}

static void exclude_neighbors(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct mis *mis = worker->data;
    for (uint32_t at = lists->start[0]; at < lists->start[lists->count]; at++) {
        uint64_t *key = &mis->keys[lists->neighbor[at]];
        /* Reading first keeps the many writers to a hub from contending for its cache line. */
        if (RELAXED_LOAD(key) != EXCLUDED) {
            RELAXED_STORE(key, EXCLUDED);
        }
    }
}

static void keep_undecided(struct gs_worker *worker, const gs_vertex *vertices, size_t count)
{
    const struct mis *mis = worker->data;
    for (size_t i = 0; i < count; i++) {
        if (!mis->chosen[vertices[i]] && mis->keys[vertices[i]] != EXCLUDED) {
            mis->chosen[vertices[i]] = 1;
            gs_set_add(worker, mis->still_undecided, vertices[i]);
        }
    }
}

static void run(struct gs_job *job)
{
    uint64_t vertices = job->graph->vertices;
    struct mis mis = {.chosen = job->values};
    mis.keys = gs_job_alloc(job, vertices, sizeof *mis.keys);
    mis.joined = gs_set_create(job);
    struct gs_set *sets[] = {gs_set_create(job), gs_set_create(job)};
    gs_graph_keys(job, (uint64_t)gs_param_number(job, SEED), mis.keys);
    gs_step_sweep(job, vertices, choose_all, &mis);

    uint64_t members = 0;
    uint64_t rounds = 0;
    for (struct gs_set *undecided = NULL; !undecided || gs_set_count(undecided) > 0;
         undecided = mis.still_undecided) {
        mis.still_undecided = sets[rounds++ % 2];
        gs_set_clear(mis.still_undecided);
        gs_set_clear(mis.joined);
        gs_step_visit(job, undecided, GS_BOTH, drop_if_not_least, &mis);
        gs_step_each(job, undecided, join, &mis);
        gs_step_visit(job, mis.joined, GS_BOTH, exclude_neighbors, &mis);
        gs_step_each(job, undecided, keep_undecided, &mis);
        members += gs_set_count(mis.joined);
        gs_job_progress(job, 1 - (double)gs_set_count(mis.still_undecided) / (double)vertices);
    }
    gs_summary_number(job, "members", (double)members);
    gs_summary_number(job, "rounds", (double)rounds);
}

static void make_plan(const struct gs_job *job, struct gs_plan *plan)
{
    plan->bytes = job->graph->vertices * sizeof(uint64_t);
    plan->sets = 3;
}

static const struct gs_param params[] = {[SEED] = SEED_PARAM};

const struct gs_algorithm mis_algorithm = {
    .version = GS_VERSION,
    .name = "mis",
    .help = "1 for the vertices of a maximal independent set, else 0",
    .value_name = "member",
    .value_type = GS_VALUE_COUNT,
    .params = params,
    .param_count = COUNT_OF(params),
    .plan = make_plan,
    .run = run,
};
