/* Reads and verifies pages in the background, through io_uring with O_DIRECT where the kernel and
 * the file system allow. Each fallback is logged once. Any thread may submit. */
#pragma once

#include "storage/format/page.h"

#define READ_MAX_PAGES 256U

/* The submitter owns it, and leaves it and its frames alone until it is reported done. */
struct read {
    struct read *next;
    const struct page_file *file;
    uint64_t first_page;
    uint32_t count;         /* at most READ_MAX_PAGES */
    const uint32_t *frames; /* where each page goes */
    void *context;
};

/* Called on one of the reader's threads. `error` is NULL if every page is good. */
typedef void reader_done_fn(void *owner, struct read *read, const struct error *error);

struct reader_options {
    uint8_t *frames; /* page-aligned; frame f is at frames + f * PAGE_BYTES */
    unsigned cores;  /* that are to be kept supplied */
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
    uint64_t reads; /* after merging */
};

struct reader;

uint64_t reader_memory(unsigned cores, unsigned disks);
/* The most that it has open at once. */
unsigned reader_descriptors(unsigned cores, unsigned disks);
struct reader *reader_start(const struct reader_options *options, struct error *error);
/* Queues a chain of reads. Those that follow on from each other in a file become one. */
void reader_submit(struct reader *reader, struct read *chain);
struct reader_stats reader_stats(const struct reader *reader);
/* Finishes what is queued, then frees the reader. Accepts NULL. */
void reader_stop(struct reader *reader);
