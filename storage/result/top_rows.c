#include "storage/result/top_rows.h"

#include <unistd.h>

#include "base/file.h"
#include "base/memory.h"

#define SCRATCH "the scratch file of a ranking"

void top_rows_init(struct top_rows *ranking)
{
    *ranking =
        (struct top_rows){.lock = PTHREAD_MUTEX_INITIALIZER, .fd = -1, .reached = UINT64_MAX};
}

void top_rows_free(struct top_rows *ranking)
{
    if (ranking->fd >= 0) {
        scratch_close(ranking->fd);
    }
    pthread_mutex_destroy(&ranking->lock);
}

static void advance(struct top_rows *ranking, const struct selection *selection)
{
    ranking->known += selection->count;
    ranking->reached = selection->count ? selection->reached : ranking->known;
    if (selection->count) {
        ranking->last = selection->rows[selection->count - 1];
    }
}

static bool fill_head(struct top_rows *ranking, const struct top_rows_source *source,
                      struct error *error)
{
    struct selection selection = {
        .rows = ranking->head, .capacity = TOP_ROWS_IN_MEMORY, .least_first = source->least_first};
    if (!result_select(source->result, &selection, error)) {
        return false;
    }
    advance(ranking, &selection);
    return true;
}

static uint64_t place_in_file(uint64_t row)
{
    return (row - TOP_ROWS_IN_MEMORY) * sizeof(struct sparse_row);
}

static bool deepen(struct top_rows *ranking, const struct top_rows_source *source,
                   struct error *error)
{
    if (ranking->fd < 0 && (ranking->fd = scratch_open(source->folder, source->quota, error)) < 0) {
        return false;
    }
    struct selection selection = {
        .capacity = CLAMP(source->step, 1, ranking->reached - ranking->known),
        .least_first = source->least_first,
        .after = &ranking->last,
    };
    size_t size = sizeof *selection.rows;
    selection.rows = memory_alloc(selection.capacity * size);
    bool ok = (selection.rows || error_memory(error)) &&
              result_select(source->result, &selection, error) &&
              scratch_write(ranking->fd, SCRATCH, selection.rows, selection.count * size,
                            place_in_file(ranking->known), error);
    if (ok) {
        advance(ranking, &selection);
    }
    memory_free(selection.rows);
    return ok;
}

static bool copy_rows(const struct top_rows *ranking, uint64_t first, uint64_t end,
                      struct sparse_row *rows, struct error *error)
{
    for (; first < MIN(end, TOP_ROWS_IN_MEMORY); first++) {
        *rows++ = ranking->head[first];
    }
    return first >= end || file_read_at(ranking->fd, SCRATCH, rows, (end - first) * sizeof *rows,
                                        place_in_file(first), error);
}

bool top_rows_read(struct top_rows *ranking, const struct top_rows_source *source, uint64_t first,
                   size_t count, struct sparse_row *rows, uint64_t *reached, struct error *error)
{
    pthread_mutex_lock(&ranking->lock);
    bool ok = ranking->reached != UINT64_MAX || fill_head(ranking, source, error);
    while (ok && first < ranking->reached &&
           ranking->known < MIN(first + count, ranking->reached)) {
        ok = deepen(ranking, source, error);
    }
    *reached = ranking->reached;
    ok = ok && copy_rows(ranking, first, MIN(first + count, *reached), rows, error);
    pthread_mutex_unlock(&ranking->lock);
    return ok;
}
