/* The page buffer: a fixed arena of page frames, which are assigned to runs of pages. Any free
 * frame can hold any page, so the arena cannot fragment. The caller serialises all calls with a
 * lock. Only run->frames may be read without that lock, by a thread that has pinned the run. */
#pragma once

#include <stdatomic.h>

#include "base/heap.h"
#include "storage/format/page.h"

/* A run is a range of consecutive pages of one file. Any subset of them may be resident, and they
 * are evicted together. */
struct run {
    const struct page_file *file;
    uint64_t first_page; /* within the file */
    uint32_t page_count;
    uint32_t resident;
    uint32_t pins;
    double priority;
    _Atomic uint32_t *frames; /* each page's frame, or 0 if it is not resident */
    struct heap_node victim;
};

struct buffer {
    uint8_t *frames; /* frame f is at frames + f * PAGE_BYTES; frame 0 is never used */
    uint32_t capacity;
    uint32_t used;
    uint32_t evictable; /* frames that belong to unpinned runs */
    uint32_t *freed;
    uint32_t freed_count;
    struct heap victims;
    uint64_t clock;
    uint64_t evictions;
};

uint64_t buffer_memory(uint64_t size);
bool buffer_init(struct buffer *buffer, uint64_t size, struct error *error);
void buffer_free(struct buffer *buffer);

/* A pinned run is not evicted. */
void buffer_pin(struct buffer *buffer, struct run *run);
void buffer_unpin(struct buffer *buffer, struct run *run);
/* The run with the lowest priority is evicted first. Among equals, the least recently used goes
 * first. */
void buffer_prioritise(struct buffer *buffer, struct run *run, double priority);

/* Evicts runs until `count` frames are free. If that is impossible, it evicts nothing and returns
 * false. */
bool buffer_make_room(struct buffer *buffer, uint32_t count);
/* Returns a free frame, of which there must be one. The caller installs it or gives it back. */
uint32_t buffer_take(struct buffer *buffer);
void buffer_give_back(struct buffer *buffer, uint32_t frame);
/* Publishes a loaded and verified page of a pinned run. */
void buffer_install(struct run *run, uint32_t page, uint32_t frame);
/* Frees the frames of an unpinned run. */
void buffer_drop(struct buffer *buffer, struct run *run);
/* Frees one page of an unpinned run, if the page is resident. */
void buffer_drop_page(struct buffer *buffer, struct run *run, uint32_t page);

static inline uint32_t buffer_frame(const struct run *run, uint64_t page)
{
    return atomic_load_explicit(&run->frames[page], memory_order_acquire);
}
