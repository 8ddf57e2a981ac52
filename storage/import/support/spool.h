/* A scratch file of frames, which many threads may append, or read, at once. */
#pragma once

#include <pthread.h>

#include "storage/import/support/workspace.h"

/* Begins every frame. */
struct spool_header {
    uint64_t size;   /* with this header; 0 after the last frame */
    uint64_t offset; /* set by the spool */
};

struct spool {
    int fd;
    _Atomic uint64_t size;
    pthread_mutex_t lock;
    uint64_t cursor;
    uint64_t stop; /* if not 0, the pass pauses at this offset */
};

#define SPOOL_CLOSED ((struct spool){.fd = -1, .lock = PTHREAD_MUTEX_INITIALIZER})

bool spool_open(struct spool *spool, const struct workspace *space, struct error *error);
/* Accepts a closed spool. */
void spool_close(struct spool *spool);

bool spool_append(struct spool *spool, struct spool_header *frame, struct error *error);
/* Starts a pass over the frames. */
void spool_rewind(struct spool *spool);
/* Reads a frame that no other thread of this pass gets, into `capacity` bytes. */
bool spool_next(struct spool *spool, struct spool_header *frame, size_t capacity,
                struct error *error);
/* Writes back the first `size` bytes of a frame that was read. */
bool spool_rewrite(struct spool *spool, const struct spool_header *frame, size_t size,
                   struct error *error);
