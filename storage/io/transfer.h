/* A transfer is a group of adjacent reads of one file, merged into one system call. Each transfer
 * belongs to one of the reader's threads. All those threads share the `transfer_context`. */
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
    struct read *reads; /* NULL while the transfer is idle */
    int fd;
    bool direct;
    uint64_t offset;
    uint64_t size;
    unsigned vector_count;
    struct iovec vectors[READ_MAX_PAGES];
};

/* Takes the first read from `*queue`, which must not be empty, and the following reads that can be
 * merged with it. */
void transfer_take(struct transfer *transfer, struct read **queue);
/* Opens the file and fills in the vectors. On failure it reports the reads as failed and leaves the
 * transfer idle. */
bool transfer_begin(struct transfer_context *context, struct transfer *transfer);
/* Reads the bytes after the first `done` with blocking calls, then verifies and reports the reads.
 * A short or failed asynchronous read is retried or diagnosed here. */
void transfer_finish(struct transfer_context *context, struct transfer *transfer, uint64_t done);
