/* Implements the public API's steps over vertices and edges as steps of the engine. */
#include <xxhash.h>

#include "scheduler/host/set.h"
#include "storage/graph/graph.h"

#define MEMBERS 256U
#define ID_INDEXES_AT_ONCE (1U << 18)
#define NAMES 64U /* ids read at once; each may be long */

static void sweep_range(const struct work *work, uint64_t first, uint64_t end,
                        const id_index_t *id_indexes)
{
    struct host_worker worker = host_worker_for(work);
    worker.id_indexes = id_indexes;
    if (!worker.host->failed) {
        worker.host->callback.range(&worker.api, first, end);
    }
}

void host_sweep(struct host *host, uint64_t count, enum host_grain grain, gs_range_fn *sweep,
                void *data)
{
    host->callback.range = sweep;
    host->data = data;
    host->step->needs_id_indexes = grain == HOST_ID_INDEXES;
    host->step->one_item_per_range = grain == HOST_SINGLE_ITEMS;
    step_sweep(host->step, sweep_range, count);
    host_await(host);
}

void gs_step_sweep(struct gs_job *job, uint64_t count, gs_range_fn *sweep, void *data)
{
    host_sweep(host_of(job), count, HOST_VERTICES, sweep, data);
    host_flush(host_of(job));
}

struct walk {
    const struct frontier *frontier;
    gs_members_fn *each;
    void *data;
};

static void walk_members(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct walk *walk = worker->data;
    const struct frontier *frontier = walk->frontier;
    worker->data = walk->data;
    if (frontier && frontier_is_listed(frontier)) {
        walk->each(worker, frontier->list + first, end - first);
        return;
    }
    vertex_t members[MEMBERS];
    size_t count = 0;
    for (uint64_t base = first; base < end; base += 64) {
        uint64_t word = frontier ? frontier->bits[base / 64] : UINT64_MAX;
        for (word = bitmap_clip(word, base, first, end); word; word &= word - 1) {
            members[count++] = (vertex_t)(base + (uint64_t)__builtin_ctzll(word));
        }
        if (count > MEMBERS - 64 || (count > 0 && base + 64 >= end)) {
            walk->each(worker, members, count);
            count = 0;
        }
    }
}

void gs_step_each(struct gs_job *job, struct gs_set *set, gs_members_fn *each, void *data)
{
    struct walk walk = {set ? set_flush(set) : NULL, each, data};
    gs_step_sweep(job, set ? frontier_span(walk.frontier) : job->graph->vertices, walk_members,
                  &walk);
}

static void visit_block(const struct work *work, struct edges *edges)
{
    struct host_worker worker = host_worker_for(work);
    const struct host *host = worker.host;
    bool whole[EDGES_MAX_LISTS];
    for (uint32_t list = 0; list < edges->lists; list++) {
        whole[list] = edges->piece[list] == EDGES_WHOLE && host->visiting != GS_BOTH;
    }
    struct gs_lists lists = {
        .count = edges->lists,
        .owner = edges->owner,
        .start = edges->start,
        .neighbor = edges->neighbor,
        .weight = edges->weights == EDGES_REALS ? edges->weight.real : NULL,
        .whole = whole,
        .incoming = host->step->side == SIDE_IN,
    };
    if (!host->failed) {
        host->callback.lists(&worker.api, &lists);
    }
}

/* Runs a step for each direction in `what`. `model` is the step, complete except for its side. */
static void visit_sides(struct host *host, unsigned what, struct step model)
{
    host->visiting = host->graph.directed ? what & GS_BOTH : GS_OUT;
    /* After two full scans of the same side, a third is likely. */
    model.again = !model.active && host->scanned == host->visiting && host->visiting != GS_BOTH;
    host->scanned = model.active || model.extent != EDGES_ALL ? 0 : host->visiting;
    for (enum side side = SIDE_OUT; side <= SIDE_IN; side++) {
        if (host->visiting & (side == SIDE_OUT ? GS_OUT : GS_IN)) {
            model.side = side;
            *host->step = model;
            host_await(host);
        }
    }
}

void gs_step_visit(struct gs_job *job, struct gs_set *set, unsigned what, gs_lists_fn *visit,
                   void *data)
{
    struct host *host = host_of(job);
    if (!(what & GS_BOTH)) {
        host_blame(host, "visited lists without a direction");
    }
    host->callback.lists = visit;
    host->data = data;
    visit_sides(
        host, what,
        (struct step){
            .visit = visit_block,
            .active = set ? set_flush(set) : NULL,
            .weights = what & GS_WEIGHTS && job->graph->weighted ? EDGES_REALS : EDGES_UNWEIGHTED,
        });
    host_flush(host);
}

static void zero_degrees(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    memset((uint32_t *)worker->data + first, 0, (end - first) * sizeof(uint32_t));
}

static void add_degrees(const struct work *work, struct edges *edges)
{
    uint32_t *degrees = ((const struct host *)work->state)->data;
    for (uint32_t list = 0; list < edges->lists; list++) {
        if (edges->piece[list] == EDGES_WHOLE) {
            degrees[edges->owner[list]] += edges->length[list];
        } else {
            __atomic_fetch_add(&degrees[edges->owner[list]], edges->length[list], __ATOMIC_RELAXED);
        }
    }
}

void gs_graph_degrees(struct gs_job *job, unsigned direction, uint32_t *degrees)
{
    struct host *host = host_of(job);
    host_sweep(host, job->graph->vertices, HOST_VERTICES, zero_degrees, degrees);
    visit_sides(host, direction, (struct step){.visit = add_degrees, .extent = EDGES_LENGTHS});
}

static void copy_id_indexes(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    memcpy((id_index_t *)worker->data + first, host_worker_of(worker)->id_indexes,
           (end - first) * sizeof(id_index_t));
}

void gs_graph_ranks(struct gs_job *job, uint32_t *ranks)
{
    host_sweep(host_of(job), job->graph->vertices, HOST_ID_INDEXES, copy_id_indexes, ranks);
}

void gs_graph_read_ranks(struct gs_job *job, uint64_t first, uint64_t count, uint32_t *ranks)
{
    struct host *host = host_of(job);
    if (first > job->graph->vertices || count > job->graph->vertices - first) {
        host_blame(host, "asked for the rank of a vertex that does not exist");
    }
    for (uint64_t done = 0; done < count; done += ID_INDEXES_AT_ONCE) {
        struct error error;
        if (!host->failed &&
            !ids_read_id_indexes(graph_ids(host->context->source), (vertex_t)(first + done),
                                 MIN(ID_INDEXES_AT_ONCE, count - done), ranks + done, &error)) {
            host_fail(host, &error);
        }
        gs_job_yield(job);
    }
}

struct key_sweep {
    uint64_t seed;
    uint64_t *keys;
};

/* [first, end) is a range of id indexes, because the ids are stored in that order. */
static void hash_ids(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    struct host *host = host_of(worker->job);
    const struct key_sweep *sweep = worker->data;
    const struct ids *ids = graph_ids(host->context->source);
    vertex_t vertices[SWEEP_BLOCK];
    struct text names = {0};
    struct error error;
    bool ok = ids_read_vertices(ids, (id_index_t)first, end - first, vertices, &error);
    for (uint64_t id_index = first; ok && id_index < end; id_index += NAMES) {
        size_t ends[NAMES];
        size_t count = MIN(NAMES, end - id_index);
        names.length = 0;
        ok = ids_read_names(ids, (id_index_t)id_index, count, &names, ends, &error);
        for (size_t i = 0, start = 0; ok && i < count; start = ends[i++]) {
            uint64_t hash = XXH3_64bits_withSeed(names.data + start, ends[i] - start, sweep->seed);
            sweep->keys[vertices[id_index - first + i]] = hash << 32 | (id_index + i);
        }
    }
    text_free(&names);
    if (!ok) {
        host_fail(host, &error);
    }
}

void gs_graph_keys(struct gs_job *job, uint64_t seed, uint64_t *keys)
{
    host_sweep(host_of(job), job->graph->vertices, HOST_VERTICES, hash_ids,
               &(struct key_sweep){seed, keys});
}
