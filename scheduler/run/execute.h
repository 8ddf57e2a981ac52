/* Calls a program's functions for a step, or for a part of one. The engine's lock is not held. */
#pragma once

#include "scheduler/run/worker_state.h"

/* Sweeps [first, end). It fails only if the id indexes cannot be read. */
bool execute_sweep(struct worker *worker, struct batch *batch, uint64_t first, uint64_t end,
                   bool alone, struct error *error);
/* Visits the wanted lists of one resident chunk. */
void execute_chunk(struct worker *worker, const struct chunk_request *request);

/* The rest is shared with sparse.c. */
struct work execute_work(struct worker *worker, const struct batch *batch, bool alone);
/* Empties the worker's block, and prepares it for the batch's visit. */
void execute_begin_block(struct worker *worker, const struct batch *batch);
/* Has the program visit the worker's block, and empties the block. */
void execute_run_block(struct worker *worker, const struct batch *batch, const struct work *work);

static inline struct page_view execute_view_page(const struct worker *worker,
                                                 const struct chunk_table *table,
                                                 const struct chunk *chunk, uint64_t page)
{
    uint64_t frame = buffer_frame(&chunk->runs[CHUNK_LISTS], page - chunk->first_page);
    struct page_view view = codec_view((const void *)(worker->frames + frame * PAGE_BYTES));
    view.first_piece = table->directory->pages[page].first_piece;
    uint64_t offset = chunk_weight_offset(table, chunk, page);
    view.weight_frames = chunk->runs[CHUNK_WEIGHTS].frames + offset / PAGE_PAYLOAD;
    view.weight_offset = (uint32_t)(offset % PAGE_PAYLOAD);
    return view;
}
