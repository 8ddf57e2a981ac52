#include "scheduler/run/execute.h"

#include "scheduler/chunks/chunk_request.h"
#include "scheduler/chunks/open_store.h"
#include "scheduler/cluster/distributed_batch.h"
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
                                                           count, worker->id_indexes, error)) {
            return false;
        }
        step->sweep(&work, first, first + count,
                    step->needs_id_indexes ? worker->id_indexes : NULL);
    }
    return true;
}

static void begin_block(struct worker *worker, const struct batch *batch)
{
    const struct step *step = &batch->step;
    bool transposed = transpose_is_needed(batch);
    worker->codec->begin(&worker->edges, transposed ? EDGES_ALL : step->extent,
                         step->extent == EDGES_ALL ? step->weights : EDGES_UNWEIGHTED,
                         batch->consumer.open_store->store->facts.weight_type, worker->frames);
    worker->edges.half_below = transposed ? 0 : step->half_below;
}

static void run_block(struct worker *worker, const struct batch *batch, const struct work *work)
{
    if (worker->edges.lists == 0) {
        return;
    }
    if (transpose_is_needed(batch)) {
        transpose_visit(worker, batch, work);
    } else {
        batch->step.visit(work, &worker->edges);
    }
    worker->edges.lists = 0;
}

ALWAYS_INLINE struct page_view view_page(const struct worker *worker,
                                         const struct chunk_table *table, const struct chunk *chunk,
                                         uint64_t page)
{
    uint64_t frame = buffer_frame(&chunk->runs[CHUNK_LISTS], page - chunk->first_page);
    return (struct page_view){
        .page = (const void *)(worker->frames + frame * PAGE_BYTES),
        .first_piece = table->directory->pages[page].first_piece,
        .weight_frames = chunk->runs[CHUNK_WEIGHTS].frames,
        .weight_offset = chunk_weight_offset(table, chunk, page),
    };
}

void execute_chunk(struct worker *worker, const struct chunk_request *request)
{
    const struct batch *batch = batch_of_consumer(request->consumer);
    const struct page_set *needed = &batch->consumer.needed;
    const struct chunk *chunk = request->chunk_state->chunk;
    const struct overlay *overlay = graph_overlay(batch->graph, batch->step.side);
    const uint64_t *active =
        batch->step.active && !transpose_is_needed(batch) ? batch->step.active->bits : NULL;
    struct work work = work_for(worker, batch, false);
    begin_block(worker, batch);
    for (uint64_t page = page_set_next_page(needed, chunk, chunk->first_page);
         page < chunk->end_page; page = page_set_next_page(needed, chunk, page + 1)) {
        struct page_view view = view_page(worker, needed->table, chunk, page);
        struct merge merge = merge_open(overlay, page, &view);
        while (merge_next(&merge, worker->codec, &worker->edges, active)) {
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
        done += worker->codec->add_lists(&worker->edges, worker->views + done, count - done);
        if (codec_full(&worker->edges)) {
            run_block(worker, batch, work);
        }
    }
}

static void decode_patched(struct worker *worker, const struct batch *batch,
                           const struct work *work, const struct page_view *view,
                           const struct patch *patch)
{
    worker->codec->add_patched(&worker->edges, view, patch);
    if (codec_full(&worker->edges)) {
        run_block(worker, batch, work);
    }
}

/* Whether a sparse step can use the page now. A page that the step has once missed stays missed,
 * even if it arrives meanwhile, because the later visit covers all of the page's active
 * vertices. */
ALWAYS_INLINE bool reach_page(struct workers *workers, struct batch *batch, uint64_t page)
{
    const struct chunk_table *table = batch->consumer.needed.table;
    const struct chunk *chunk = &table->chunks[table->chunk_of[page]];
    uint32_t index =
        open_store_first_index(batch->consumer.open_store, table) + table->chunk_of[page];
    if (UNLIKELY(batch->consumer.request_of[index].state != REQUEST_HELD)) {
        shared_lock(workers->shared);
        chunk_request_hold(workers->loader, &batch->consumer, index);
        shared_unlock(workers->shared);
    }
    if (batch->consumer.working_set.table == table) {
        page_working_set_touch(&batch->consumer.working_set, page);
    }
    bool weights = batch->step.weights != EDGES_UNWEIGHTED;
    if (UNLIKELY(batch->consumer.request_of[index].whole_parts <= weights) &&
        (!chunk_has_page(table, chunk, page, weights) ||
         (batch->consumer.needed.count > 0 && bitmap_test(batch->consumer.needed.pages, page)))) {
        page_set_add(&batch->consumer.needed, page, 1);
        return false;
    }
    return true;
}

ALWAYS_INLINE bool is_elsewhere(const struct batch *batch, uint64_t page)
{
    const struct chunk_table *table = batch->consumer.needed.table;
    return UNLIKELY(distributed_batch_of(batch)) && table->chunks[table->chunk_of[page]].elsewhere;
}

void execute_find_missing(struct workers *workers, struct batch *batch)
{
    const struct frontier *active = batch->step.active;
    for (uint64_t i = 0; i < active->count; i++) {
        uint64_t page = directory_find(batch->consumer.needed.table->directory, active->list[i]);
        if (!is_elsewhere(batch, page)) {
            reach_page(workers, batch, page);
        }
    }
}

void execute_postpone(struct worker *worker, struct batch *batch)
{
    struct work work = work_for(worker, batch, true);
    batch->step.postpone(&work, batch->missed.vertices, batch->missed.count);
}

void execute_sparse(struct worker *worker, struct batch *batch)
{
    const struct frontier *active = batch->step.active;
    const struct chunk_table *table = batch->consumer.needed.table;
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
                if (!reach_page(worker->workers, batch, page)) {
                    batch->missed.vertices[batch->missed.count++ % BATCH_MOST_POSTPONED] = vertex;
                    continue;
                }
                struct list_view *view = &worker->views[count];
                view->page = view_page(worker, table, &table->chunks[table->chunk_of[page]], page);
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
