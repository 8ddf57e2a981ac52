/* One system call's worth of reading: adjacent reads of one file. A transfer belongs to one of the
 * reader's threads; they all share the `transfer_context`. */
#pragma once

#include <stdatomic.h>
#include <sys/uio.h>

#include "storage/io/reader.h"

struct transfer_context {
    struct reader_options options;
    _Atomic bool direct;
    _Atomic uint64_t bytes;
    _Atomic uint64_t count;
};

struct transfer {
    struct read *reads; /* NULL while it is idle */
    int fd;
    bool direct;
    uint64_t offset;
    uint64_t size;
    unsigned vector_count;
    struct iovec vectors[READ_MAX_PAGES];
};

/* Takes the first read off `*queue`, which is not empty, and those that it can be merged with. */
void transfer_take(struct transfer *transfer, struct read **queue);
/* Opens the file and fills in the vectors. On failure the reads are reported, and it is idle. */
bool transfer_begin(struct transfer_context *context, struct transfer *transfer);
/* Blocks to read whatever lies past the first `done` bytes, then verifies and reports the reads.
 * Every unusual outcome of an asynchronous read comes here, to be retried or diagnosed. */
void transfer_finish(struct transfer_context *context, struct transfer *transfer, uint64_t done);
