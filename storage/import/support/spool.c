#include "storage/import/support/spool.h"

#include <unistd.h>

#include "base/file.h"
#include "base/scratch.h"

bool spool_open(struct spool *spool, const struct workspace *space, struct error *error)
{
    *spool = SPOOL_CLOSED;
    spool->fd = scratch_open(space->folder, space->scratch, error);
    return spool->fd >= 0;
}

void spool_close(struct spool *spool)
{
    if (spool->fd >= 0) {
        scratch_close(spool->fd);
        spool->fd = -1;
    }
}

bool spool_append(struct spool *spool, struct spool_header *frame, struct error *error)
{
    frame->offset = atomic_fetch_add(&spool->size, frame->size);
    return spool_rewrite(spool, frame, frame->size, error);
}

void spool_rewind(struct spool *spool)
{
    spool->cursor = spool->stop = 0;
}

static bool take_frame(struct spool *spool, struct spool_header *frame, size_t capacity,
                       struct error *error)
{
    frame->size = 0;
    if (spool->cursor == (spool->stop ? spool->stop : spool->size)) {
        return true;
    }
    if (!file_read_at(spool->fd, WORKSPACE_SCRATCH, frame, sizeof *frame, spool->cursor, error)) {
        return false;
    }
    if (frame->offset != spool->cursor || frame->size < sizeof *frame || frame->size > capacity) {
        return error_set(error, ERROR_CORRUPT, "%s is damaged", WORKSPACE_SCRATCH);
    }
    spool->cursor += frame->size;
    return true;
}

bool spool_next(struct spool *spool, struct spool_header *frame, size_t capacity,
                struct error *error)
{
    pthread_mutex_lock(&spool->lock);
    bool ok = take_frame(spool, frame, capacity, error);
    pthread_mutex_unlock(&spool->lock);
    return ok &&
           file_read_at(spool->fd, WORKSPACE_SCRATCH, frame, frame->size, frame->offset, error);
}

bool spool_rewrite(struct spool *spool, const struct spool_header *frame, size_t size,
                   struct error *error)
{
    return scratch_write(spool->fd, WORKSPACE_SCRATCH, frame, size, frame->offset, error);
}
