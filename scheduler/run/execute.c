#include "scheduler/run/execute.h"

#include "scheduler/chunks/chunk_request.h"
#include "scheduler/chunks/open_store.h"
#include "scheduler/run/transpose.h"
#include "storage/format/merge.h"

static struct work work_for(const struct worker *worker, const struct batch *batch, bool alone)
{
    return (struct work){&batch->context, batch->context.state, worker->number, alone};
}

bool execute_sweep(struct worker *worker, struct batch *batch, uint64_t first, uint64_t end,
                   bool alone, struct error *error)
{
    const struct step *step = &batch->step;
    struct work work = work_for(worker, batch, alone);
    for (; first < end; first += SWEEP_BLOCK) {
        uint64_t count = MIN(SWEEP_BLOCK, end - first);
        if (step->needs_id_indexes && !ids_read_id_indexes(graph_ids(batch->graph), (vertex_t)first,
                                                           count, worker->ranks, error)) {
            return false;
        }
        step->sweep(&work, first, first + count, step->needs_id_indexes ? worker->ranks : NULL);
    }
    return true;
}

static void begin_block(struct worker *worker, const struct batch *batch)
{
    const struct engine *engine = worker->engine;
    const struct step *step = &batch->step;
    bool mirrored = mirror_is_needed(batch);
    engine->codec->begin(&worker->edges, mirrored ? EDGES_ALL : step->extent,
                         step->extent == EDGES_ALL ? step->weights : EDGES_UNWEIGHTED,
                         batch->site->store->facts.weight_type, engine->buffer.frames);
    worker->edges.half_below = mirrored ? 0 : step->half_below;
}

static void run_block(struct worker *worker, const struct batch *batch, const struct work *work)
{
    if (worker->edges.lists == 0) {
        return;
    }
    if (mirror_is_needed(batch)) {
        mirror_visit(worker, batch, work);
    } else {
        batch->step.visit(work, &worker->edges);
    }
    worker->edges.lists = 0;
}

ALWAYS_INLINE struct page_view view_page(const struct engine *engine,
                                         const struct chunk_table *table, const struct chunk *chunk,
                                         uint64_t page)
{
    uint64_t frame = buffer_frame(&chunk->runs[CHUNK_LISTS], page - chunk->first_page);
    return (struct page_view){
        .page = (const void *)(engine->buffer.frames + frame * PAGE_BYTES),
        .first_piece = table->directory->pages[page].first_piece,
        .weight_frames = chunk->runs[CHUNK_WEIGHTS].frames,
        .weight_offset = chunk_weight_offset(table, chunk, page),
    };
}

void execute_chunk(struct worker *worker, const struct want *want)
{
    const struct engine *engine = worker->engine;
    const struct batch *batch = want->batch;
    const struct demand *demand = &batch->demand;
    const struct chunk *chunk = want->slot->chunk;
    const struct overlay *overlay = graph_overlay(batch->graph, batch->step.side);
    const uint64_t *active =
        batch->step.active && !mirror_is_needed(batch) ? batch->step.active->bits : NULL;
    struct work work = work_for(worker, batch, false);
    begin_block(worker, batch);
    for (uint64_t page = demand_next_page(demand, chunk, chunk->first_page); page < chunk->end_page;
         page = demand_next_page(demand, chunk, page + 1)) {
        struct page_view view = view_page(engine, demand->table, chunk, page);
        struct merge merge = merge_open(overlay, page, &view);
        while (merge_next(&merge, engine->codec, &worker->edges, active)) {
            if (codec_full(&worker->edges)) {
                run_block(worker, batch, &work);
            }
        }
        if (!active) {
            run_block(worker, batch, &work);
        }
    }
    run_block(worker, batch, &work);
}

static void decode_views(struct worker *worker, const struct batch *batch, const struct work *work,
                         size_t count)
{
    for (size_t done = 0; done < count;) {
        done +=
            worker->engine->codec->add_lists(&worker->edges, worker->views + done, count - done);
        if (codec_full(&worker->edges)) {
            run_block(worker, batch, work);
        }
    }
}

static void decode_patched(struct worker *worker, const struct batch *batch,
                           const struct work *work, const struct page_view *view,
                           const struct patch *patch)
{
    worker->engine->codec->add_patched(&worker->edges, view, patch);
    if (codec_full(&worker->edges)) {
        run_block(worker, batch, work);
    }
}

/* Whether a sparse step can use the page now. A page that it has once put off stays put off, even
 * if it arrives meanwhile: the later visit takes all its active vertices. */
ALWAYS_INLINE bool reach_page(struct engine *engine, struct batch *batch, uint64_t page)
{
    const struct chunk_table *table = batch->demand.table;
    const struct chunk *chunk = &table->chunks[table->chunk_of[page]];
    uint32_t slot = site_first_slot(batch->site, table) + table->chunk_of[page];
    if (UNLIKELY(batch->want_of[slot].state != WANT_HELD)) {
        core_lock(engine);
        want_hold(engine, batch, slot);
        core_unlock(engine);
    }
    if (batch->trail.table == table) {
        trail_touch(&batch->trail, page);
    }
    bool weights = batch->step.weights != EDGES_UNWEIGHTED;
    if (UNLIKELY(batch->want_of[slot].whole_parts <= weights) &&
        (!chunk_has_page(table, chunk, page, weights) ||
         (batch->demand.count > 0 && bitmap_test(batch->demand.pages, page)))) {
        demand_add(&batch->demand, page, 1);
        return false;
    }
    return true;
}

ALWAYS_INLINE bool is_elsewhere(const struct batch *batch, uint64_t page)
{
    const struct chunk_table *table = batch->demand.table;
    return UNLIKELY(batch->team.ranks) && table->chunks[table->chunk_of[page]].elsewhere;
}

void execute_scout(struct engine *engine, struct batch *batch)
{
    const struct frontier *active = batch->step.active;
    for (uint64_t i = 0; i < active->count; i++) {
        uint64_t page = directory_find(batch->demand.table->directory, active->list[i]);
        if (!is_elsewhere(batch, page)) {
            reach_page(engine, batch, page);
        }
    }
}

void execute_postpone(struct worker *worker, struct batch *batch)
{
    struct work work = work_for(worker, batch, true);
    batch->step.postpone(&work, batch->ahead.missed, batch->ahead.missed_count);
}

void execute_sparse(struct worker *worker, struct batch *batch)
{
    const struct frontier *active = batch->step.active;
    const struct chunk_table *table = batch->demand.table;
    const struct directory *directory = table->directory;
    const struct overlay *overlay = graph_overlay(batch->graph, batch->step.side);
    struct work work = work_for(worker, batch, true);
    size_t count = 0;
    begin_block(worker, batch);
    for (uint64_t first = 0; first < active->count; first += SPARSE_VIEWS) {
        /* In a loop of their own, the lookups' cache misses overlap. */
        uint64_t pages[SPARSE_VIEWS];
        uint64_t members = MIN(SPARSE_VIEWS, active->count - first);
        for (uint64_t i = 0; i < members; i++) {
            pages[i] = directory_find(directory, active->list[first + i]);
        }
        for (uint64_t i = 0; i < members; i++) {
            vertex_t vertex = active->list[first + i];
            uint64_t page = pages[i];
            if (is_elsewhere(batch, page)) {
                continue;
            }
            do {
                if (!reach_page(worker->engine, batch, page)) {
                    batch->ahead.missed[batch->ahead.missed_count++ % AHEAD_MOST_POSTPONED] =
                        vertex;
                    continue;
                }
                struct list_view *view = &worker->views[count];
                view->page =
                    view_page(worker->engine, table, &table->chunks[table->chunk_of[page]], page);
                const struct patch *patch = overlay ? overlay_find(overlay, page, vertex) : NULL;
                if (UNLIKELY(patch)) {
                    decode_patched(worker, batch, &work, &view->page, patch);
                    continue;
                }
                view->owner = vertex;
                view->slot = vertex - directory->pages[page].first_vertex;
                __builtin_prefetch(&view->page.page->slots[view->slot]);
                if (++count == SPARSE_VIEWS) {
                    decode_views(worker, batch, &work, count);
                    count = 0;
                }
            } while (directory_continues(&directory->pages[page++], vertex));
        }
    }
    decode_views(worker, batch, &work, count);
    run_block(worker, batch, &work);
}
