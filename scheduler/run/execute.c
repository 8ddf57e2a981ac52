#include "scheduler/run/execute.h"

#include "scheduler/chunks/chunk_request.h"
#include "scheduler/run/transpose.h"
#include "storage/format/merge.h"

struct work execute_work(struct worker *worker, const struct batch *batch, bool alone)
{
    return (struct work){&batch->context, batch->context.state, worker->number, alone,
                         worker->buffers};
}

bool execute_sweep(struct worker *worker, struct batch *batch, uint64_t first, uint64_t end,
                   bool alone, struct error *error)
{
    const struct step *step = &batch->step;
    struct work work = execute_work(worker, batch, alone);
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

void execute_begin_block(struct worker *worker, const struct batch *batch)
{
    const struct step *step = &batch->step;
    bool transposed = transpose_is_needed(batch);
    worker->codec->begin(&worker->edges, transposed ? EDGES_ALL : step->extent,
                         step->extent == EDGES_ALL ? step->weights : EDGES_UNWEIGHTED,
                         batch->consumer.open_store->store->facts.weight_type, worker->frames);
    worker->edges.half_below = transposed ? 0 : step->half_below;
}

void execute_run_block(struct worker *worker, const struct batch *batch, const struct work *work)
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

void execute_chunk(struct worker *worker, const struct chunk_request *request)
{
    const struct batch *batch = batch_of_consumer(request->consumer);
    const struct page_set *needed = &batch->consumer.needed;
    const struct chunk *chunk = request->chunk_state->chunk;
    const struct overlay *overlay = graph_overlay(batch->graph, batch->step.side);
    const uint64_t *active =
        batch->step.active && !transpose_is_needed(batch) ? batch->step.active->bits : NULL;
    struct work work = execute_work(worker, batch, false);
    execute_begin_block(worker, batch);
    for (uint64_t page = page_set_next_page(needed, chunk, chunk->first_page);
         page < chunk->end_page; page = page_set_next_page(needed, chunk, page + 1)) {
        struct page_view view = execute_view_page(worker, needed->table, chunk, page);
        struct merge merge = merge_open(overlay, page, &view);
        while (merge_next(&merge, worker->codec, &worker->edges, active)) {
            if (codec_full(&worker->edges)) {
                execute_run_block(worker, batch, &work);
            }
        }
        if (!active) {
            execute_run_block(worker, batch, &work);
        }
    }
    execute_run_block(worker, batch, &work);
}
