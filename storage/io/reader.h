/* Reads and verifies pages in the background. It uses io_uring and O_DIRECT where the kernel and
 * the file system allow them, and logs each fallback once. Any thread may submit reads. */
#pragma once

#include "storage/format/page.h"

#define READ_MAX_PAGES 256U

/* The submitter owns a read, but must not touch it or its frames until it is reported done. */
struct read {
    struct read *next;
    const struct page_file *file;
    uint64_t first_page;
    uint32_t count;         /* at most READ_MAX_PAGES */
    const uint32_t *frames; /* the destination of each page */
    void *context;
};

/* Called on one of the reader's threads. `error` is NULL if every page is good. */
typedef void reader_done_fn(void *owner, struct read *read, const struct error *error);

struct reader_options {
    uint8_t *frames; /* page-aligned; frame f is at frames + f * PAGE_BYTES */
    unsigned cores;  /* the cores that the reader must keep supplied with pages */
    unsigned disks;  /* from 1 to FACTS_MAX_DISKS */
    bool uring;
    bool direct;
    reader_done_fn *done;
    void *owner;
};

struct reader_stats {
    bool uring;
    bool direct;
    uint64_t bytes;
    uint64_t reads; /* counted after merging */
};

struct reader;

uint64_t reader_memory(unsigned cores, unsigned disks);
/* The most descriptors that a reader has open at once. */
unsigned reader_descriptors(unsigned cores, unsigned disks);
struct reader *reader_start(const struct reader_options *options, struct error *error);
/* Queues a linked list of reads. Reads of adjacent pages of one file are merged. */
void reader_submit(struct reader *reader, struct read *chain);
struct reader_stats reader_stats(const struct reader *reader);
/* Finishes what is queued, then frees the reader. Accepts NULL. */
void reader_stop(struct reader *reader);
