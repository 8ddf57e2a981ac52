#include "algorithms/common/spill_column.h"

#include <xxhash.h>

#define PAGE_CELLS 512U

struct spill_column {
    struct gs_job *job;
    struct gs_file *file;
    struct window cached; /* the page that was last used for a single vertex, or empty */
    uint64_t page[PAGE_CELLS];
    uint64_t checksums[]; /* of each page; 0 until it is written */
};

static uint64_t column_size(const struct gs_job *job)
{
    return sizeof(struct spill_column) +
           util_divide_up(job->graph->vertices, PAGE_CELLS) * sizeof(uint64_t);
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

static uint64_t checksum(const void *cells, struct window page)
{
    return XXH3_64bits(cells, window_size(page) * COLUMN_CELL) | 1;
}

static bool is_written(const struct spill_column *column, struct window pages)
{
    WINDOWS_EACH (page, column->job, pages.first, pages.end, PAGE_CELLS) {
        if (column->checksums[page.first / PAGE_CELLS] != 0) {
            return true;
        }
    }
    return false;
}

static void read_pages(struct spill_column *column, struct window pages, char *cells)
{
    if (is_written(column, pages)) {
        gs_file_read(column->job, column->file, pages.first * COLUMN_CELL, cells,
                     window_size(pages) * COLUMN_CELL);
    } else {
        gs_job_yield(column->job);
    }
    WINDOWS_EACH (page, column->job, pages.first, pages.end, PAGE_CELLS) {
        char *bytes = cells + (page.first - pages.first) * COLUMN_CELL;
        uint64_t expected = column->checksums[page.first / PAGE_CELLS];
        if (expected == 0) {
            memset(bytes, 0, window_size(page) * COLUMN_CELL);
        } else if (checksum(bytes, page) != expected) {
            struct error error;
            error_set(&error, ERROR_CORRUPT, "the job's scratch file is damaged; check the disk");
            hosting_fail(column->job, &error);
        }
    }
}

static void write_block(struct spill_column *column, struct window block, const char *cells)
{
    bool changed = false;
    WINDOWS_EACH (page, column->job, block.first, block.end, PAGE_CELLS) {
        uint64_t now = checksum(cells + (page.first - block.first) * COLUMN_CELL, page);
        changed |= column->checksums[page.first / PAGE_CELLS] != now;
        column->checksums[page.first / PAGE_CELLS] = now;
    }
    if (changed) {
        gs_file_write(column->job, column->file, block.first * COLUMN_CELL, cells,
                      window_size(block) * COLUMN_CELL);
    } else {
        gs_job_yield(column->job);
    }
}

static uint64_t *cached_cell(struct spill_column *column, uint64_t vertex)
{
    if (!window_has(column->cached, vertex)) {
        column->cached = window_at(column->job, vertex - vertex % PAGE_CELLS, PAGE_CELLS);
        read_pages(column, column->cached, (char *)column->page);
    }
    return &column->page[vertex % PAGE_CELLS];
}

/* The rest of a page that was never written is zero in the file too. */
static void write_cell(struct spill_column *column, uint64_t vertex, const void *cell)
{
    uint64_t *cached = cached_cell(column, vertex);
    if (memcmp(cached, cell, COLUMN_CELL) != 0) {
        memcpy(cached, cell, COLUMN_CELL);
        column->checksums[vertex / PAGE_CELLS] = checksum(column->page, column->cached);
        gs_file_write(column->job, column->file, vertex * COLUMN_CELL, cell, COLUMN_CELL);
    }
}

void spill_column_read(struct spill_column *column, struct window window, void *cells)
{
    if (window_size(window) == 1) {
        memcpy(cells, cached_cell(column, window.first), COLUMN_CELL);
        return;
    }
    WINDOWS_EACH (block, column->job, window.first, window.end, COLUMN_BLOCK) {
        read_pages(column, block, (char *)cells + (block.first - window.first) * COLUMN_CELL);
    }
}

void spill_column_write(struct spill_column *column, struct window window, const void *cells)
{
    if (window_size(window) == 1) {
        write_cell(column, window.first, cells);
        return;
    }
    column->cached = (struct window){0};
    WINDOWS_EACH (block, column->job, window.first, window.end, COLUMN_BLOCK) {
        write_block(column, block,
                    (const char *)cells + (block.first - window.first) * COLUMN_CELL);
    }
}

uint64_t window_span(const struct gs_job *job, uint64_t room, size_t bytes)
{
    uint64_t blocks =
        MIN(room / bytes / COLUMN_BLOCK, util_divide_up(job->graph->vertices, COLUMN_BLOCK));
    return MAX(blocks, 1) * COLUMN_BLOCK;
}
