/* A spool is a scratch file of variable-length records, called frames. Many threads may append to
 * it at once, or read from it at once. */
#pragma once

#include <pthread.h>

#include "storage/import/support/workspace.h"

/* Begins every frame. */
struct spool_header {
    uint64_t size;   /* including this header; 0 when a pass has no more frames */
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
/* Reads the next frame into a buffer of `capacity` bytes. In each pass, a frame goes to one thread
 * only. */
bool spool_next(struct spool *spool, struct spool_header *frame, size_t capacity,
                struct error *error);
/* Writes back the first `size` bytes of a frame that was read. */
bool spool_rewrite(struct spool *spool, const struct spool_header *frame, size_t size,
                   struct error *error);
