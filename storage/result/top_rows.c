#include "storage/result/top_rows.h"

#include <unistd.h>

#include "base/file.h"
#include "base/memory.h"

#define SCRATCH "the scratch file of a ranking"

void top_rows_init(struct top_rows *top_rows)
{
    *top_rows =
        (struct top_rows){.lock = PTHREAD_MUTEX_INITIALIZER, .fd = -1, .reached = UINT64_MAX};
}

void top_rows_free(struct top_rows *top_rows)
{
    if (top_rows->fd >= 0) {
        scratch_close(top_rows->fd);
    }
    pthread_mutex_destroy(&top_rows->lock);
}

static void advance(struct top_rows *top_rows, const struct selection *selection)
{
    top_rows->known += selection->count;
    top_rows->reached = selection->count ? selection->reached : top_rows->known;
    if (selection->count) {
        top_rows->last = selection->rows[selection->count - 1];
    }
}

static bool fill_head(struct top_rows *top_rows, const struct top_rows_source *source,
                      struct error *error)
{
    struct selection selection = {
        .rows = top_rows->head, .capacity = TOP_ROWS_IN_MEMORY, .least_first = source->least_first};
    if (!result_select(source->result, &selection, error)) {
        return false;
    }
    advance(top_rows, &selection);
    return true;
}

static uint64_t place_in_file(uint64_t row)
{
    return (row - TOP_ROWS_IN_MEMORY) * sizeof(struct sparse_row);
}

static bool extend_in_file(struct top_rows *top_rows, const struct top_rows_source *source,
                           struct error *error)
{
    if (top_rows->fd < 0 &&
        (top_rows->fd = scratch_open(source->folder, source->quota, error)) < 0) {
        return false;
    }
    struct selection selection = {
        .capacity = CLAMP(source->step, 1, top_rows->reached - top_rows->known),
        .least_first = source->least_first,
        .after = &top_rows->last,
    };
    size_t size = sizeof *selection.rows;
    selection.rows = memory_alloc(selection.capacity * size);
    bool ok = (selection.rows || error_memory(error)) &&
              result_select(source->result, &selection, error) &&
              scratch_write(top_rows->fd, SCRATCH, selection.rows, selection.count * size,
                            place_in_file(top_rows->known), error);
    if (ok) {
        advance(top_rows, &selection);
    }
    memory_free(selection.rows);
    return ok;
}

static bool copy_rows(const struct top_rows *top_rows, uint64_t first, uint64_t end,
                      struct sparse_row *rows, struct error *error)
{
    for (; first < MIN(end, TOP_ROWS_IN_MEMORY); first++) {
        *rows++ = top_rows->head[first];
    }
    return first >= end || file_read_at(top_rows->fd, SCRATCH, rows, (end - first) * sizeof *rows,
                                        place_in_file(first), error);
}

bool top_rows_read(struct top_rows *top_rows, const struct top_rows_source *source, uint64_t first,
                   size_t count, struct sparse_row *rows, uint64_t *reached, struct error *error)
{
    pthread_mutex_lock(&top_rows->lock);
    bool ok = top_rows->reached != UINT64_MAX || fill_head(top_rows, source, error);
    while (ok && first < top_rows->reached &&
           top_rows->known < MIN(first + count, top_rows->reached)) {
        ok = extend_in_file(top_rows, source, error);
    }
    *reached = top_rows->reached;
    ok = ok && copy_rows(top_rows, first, MIN(first + count, *reached), rows, error);
    pthread_mutex_unlock(&top_rows->lock);
    return ok;
}
