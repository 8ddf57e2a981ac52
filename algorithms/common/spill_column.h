/* A column holds a spilling job's state: a cell of eight bytes for each vertex, in a scratch file.
 * It is read and written in windows, and only by the job's `run`. Cells start as zero. A checksum
 * of each page stays in memory. So a block that was never written is not read, an unchanged block
 * is not written, and a damaged page fails the job. */
#pragma once

#include "scheduler/host/hosting.h"

#define COLUMN_BLOCK 4096U /* vertices */
#define COLUMN_CELL sizeof(uint64_t)

struct spill_column;

/* The vertices [first, end). A window is one vertex, or else a range of whole blocks. */
struct window {
    uint64_t first;
    uint64_t end;
};

/* A message that carries one cell, laid out as hosting_drain delivers it. */
struct cell_message {
    gs_vertex target;
    uint64_t cell;
} __attribute__((packed, aligned(4), may_alias));

/* Plans a job that has one log and `columns` columns. The job needs `window_bytes` for each vertex
 * of a window, and `block_bytes` more for each vertex of one block. */
void spill_column_plan(const struct gs_job *job, struct gs_plan *plan, unsigned columns,
                       size_t window_bytes, size_t block_bytes);
/* The column lasts until the job ends, or until gs_job_free. */
struct spill_column *spill_column_create(struct gs_job *job);
void spill_column_read(struct spill_column *column, struct window window, void *cells);
void spill_column_write(struct spill_column *column, struct window window, const void *cells);

/* Returns how many vertices a window can have in `room` bytes, at `bytes` each. That is at least
 * one block, and no more blocks than the graph fills. */
uint64_t window_span(const struct gs_job *job, uint64_t room, size_t bytes);

static inline struct window window_at(const struct gs_job *job, uint64_t first, uint64_t span)
{
    return (struct window){first, MIN(first + span, job->graph->vertices)};
}

static inline uint64_t window_size(struct window window)
{
    return window.end - window.first;
}

static inline bool window_has(struct window window, uint64_t vertex)
{
    return vertex - window.first < window_size(window);
}

/* Loops over the vertices of [from, to) in windows of `span` vertices. */
#define WINDOWS_EACH(name, job, from, to, span)                                                    \
    for (struct window name = window_at(job, from, span); (name).first < (to);                     \
         (name) = window_at(job, (name).end, span))

/* Raises a cell to `offer` if that is greater, and returns its old value. Any thread. */
ALWAYS_INLINE uint64_t cell_atomic_max(uint64_t *cell, uint64_t offer)
{
    uint64_t old = __atomic_load_n(cell, __ATOMIC_RELAXED);
    while (offer > old && !__atomic_compare_exchange_n(cell, &old, offer, true, __ATOMIC_RELAXED,
                                                       __ATOMIC_RELAXED)) {
    }
    return old;
}
