#include "algorithms/common/spill_column.h"

#include <xxhash.h>

struct spill_column {
    struct gs_job *job;
    struct gs_file *file;
    uint64_t checksums[]; /* of each block; 0 until it is written */
};

static uint64_t column_size(const struct gs_job *job)
{
    return sizeof(struct spill_column) +
           util_divide_up(job->graph->vertices, COLUMN_BLOCK) * sizeof(uint64_t);
}

void spill_column_plan(const struct gs_job *job, struct gs_plan *plan, unsigned columns,
                       size_t window_bytes, size_t block_bytes)
{
    plan->bytes += columns * column_size(job) + (window_bytes + block_bytes) * COLUMN_BLOCK;
    plan->useful_bytes = window_bytes * job->graph->vertices;
    plan->logs = 1;
    plan->message_size = MAX(plan->message_size, COLUMN_CELL);
    /* These messages are never sorted, so more memory would only delay writing them to disk. */
    plan->messages = 0;
    plan->values_in_file = true;
    plan->any_layout = true;
}

struct spill_column *spill_column_create(struct gs_job *job)
{
    struct spill_column *column = gs_job_alloc(job, 1, column_size(job));
    column->job = job;
    column->file = gs_file_create(job, job->graph->vertices * COLUMN_CELL);
    return column;
}

static uint64_t checksum(const void *bytes, size_t size)
{
    return XXH3_64bits(bytes, size) | 1;
}

void spill_column_read(struct spill_column *column, struct window window, void *cells)
{
    WINDOWS_EACH (block, column->job, window.first, window.end, COLUMN_BLOCK) {
        char *bytes = (char *)cells + (block.first - window.first) * COLUMN_CELL;
        size_t size = window_size(block) * COLUMN_CELL;
        uint64_t expected = column->checksums[block.first / COLUMN_BLOCK];
        if (expected == 0) {
            memset(bytes, 0, size);
            gs_job_yield(column->job);
            continue;
        }
        gs_file_read(column->job, column->file, block.first * COLUMN_CELL, bytes, size);
        if (checksum(bytes, size) != expected) {
            struct error error;
            error_set(&error, ERROR_CORRUPT, "the job's scratch file is damaged; check the disk");
            hosting_fail(column->job, &error);
        }
    }
}

void spill_column_write(struct spill_column *column, struct window window, const void *cells)
{
    WINDOWS_EACH (block, column->job, window.first, window.end, COLUMN_BLOCK) {
        const char *bytes = (const char *)cells + (block.first - window.first) * COLUMN_CELL;
        size_t size = window_size(block) * COLUMN_CELL;
        uint64_t *kept = &column->checksums[block.first / COLUMN_BLOCK];
        uint64_t now = checksum(bytes, size);
        if (now == *kept) {
            gs_job_yield(column->job);
            continue;
        }
        *kept = now;
        gs_file_write(column->job, column->file, block.first * COLUMN_CELL, bytes, size);
    }
}

uint64_t window_span(const struct gs_job *job, uint64_t room, size_t bytes)
{
    uint64_t blocks =
        MIN(room / bytes / COLUMN_BLOCK, util_divide_up(job->graph->vertices, COLUMN_BLOCK));
    return MAX(blocks, 1) * COLUMN_BLOCK;
}
