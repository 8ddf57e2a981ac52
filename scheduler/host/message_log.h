/* Message logs, after PartitionedVC's multi-log.
 *
 * The vertices are cut into intervals of about equal traffic. Each worker fills a block of its own
 * for each interval, with records of a target and a message. A full block joins its interval's
 * pile: in memory while the job's pool lasts, and then in a scratch file, where each block names
 * the one before it. So the memory does not grow with the number of messages.
 *
 * A log that is immediate or combining has no piles. A full block is applied at once, under its
 * interval's lock, to a range of state that is small enough for the cache. */
#pragma once

#include "base/scale.h"
#include "scheduler/host/host.h"

#define MESSAGE_LOG_CELL_BITS 9

/* A block in the scratch file. */
struct block_link {
    uint64_t offset;
    uint64_t count; /* 0 for none */
};

struct log_block {
    union {
        struct log_block *next;
        uint64_t checksum; /* on disk, of all that follows */
    };
    struct block_link before;
    uint32_t interval;
    uint32_t count;
    uint32_t records[];
};

struct block_chain {
    struct log_block *kept;
    struct block_link spilled;
    uint64_t count;
};

/* What waits for one delivery. */
struct generation {
    struct block_chain *chains;
    uint64_t count;
    int fd;
    uint64_t file_size;

    /* In a combining log, instead. */
    char *slots;
    uint64_t *filled;
    struct gs_set *targets;
};

struct write_cursor {
    uint32_t *at;
    uint32_t *end; /* NULL without a block */
};

struct sender {
    _Alignas(CACHE_LINE) struct write_cursor *cursors; /* by interval */
    uint16_t *open;                                    /* the intervals that have a block */
    uint32_t open_count;
};

struct gs_log {
    struct host_object object;
    struct host *host;
    size_t size;       /* of a message */
    uint32_t words;    /* of a record */
    uint32_t capacity; /* of a block, in records */
    struct generation generations[2];
    struct generation *filling;

    gs_inbox_fn *receive;
    void *data;
    void (*combine)(void *kept, const void *message);
    pthread_mutex_t *locks; /* by interval; NULL in a log of piles */

    struct sender senders[];
};

static inline size_t message_log_cell(vertex_t vertex)
{
    return scale_cell(vertex, MESSAGE_LOG_CELL_BITS);
}

uint64_t message_log_memory(uint32_t intervals, unsigned workers);
/* What a combining log takes beyond that. */
uint64_t message_log_combining_memory(uint64_t vertices, unsigned workers, size_t size);

/* Returns all that has been sent. Later messages go to the other generation. */
struct generation *message_log_swap(struct gs_log *log);
/* Gives the records of each of a pile's blocks to `take`. Returns false if the job has failed. */
bool message_log_read(struct gs_worker *worker, const struct gs_log *log,
                      const struct generation *waiting, uint32_t interval,
                      void (*take)(void *context, const uint32_t *records, size_t count),
                      void *context);
/* Any thread. Empties a pile. */
void message_log_drop_chain(struct gs_log *log, struct generation *waiting, uint32_t interval);
/* After all its piles were dropped. */
void message_log_drop_generation(struct generation *waiting);
