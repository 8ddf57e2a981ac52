/*
 * Message logs, modelled on PartitionedVC's multi-log.
 *
 * The vertices are cut into intervals that receive about equal numbers of messages. Each worker
 * fills a block of its own for each interval with records, each a target and a message. A full
 * block joins its interval's chain. It stays in memory while the job's pool has room, and otherwise
 * goes to a scratch file, where each block links to the previous one. So memory use does not grow
 * with the number of messages.
 *
 * An immediate or combining log has no chains. A full block is applied at once, under its
 * interval's lock, to a range of state that is small enough for the cache.
 */
#pragma once

#include "base/scale.h"
#include "scheduler/host/host.h"

#define MESSAGE_LOG_CELL_BITS 9

/* The location of a block in the scratch file. */
struct block_link {
    uint64_t offset;
    uint64_t count; /* the block's records; 0 if there is no block */
};

struct log_block {
    union {
        struct log_block *next;
        uint64_t checksum; /* on disk: covers the rest of the block */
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

/* The messages that wait for one delivery. */
struct generation {
    struct block_chain *chains;
    uint64_t count;
    int fd;
    uint64_t file_size;

    /* A combining log uses these fields instead. */
    char *slots;
    uint64_t *filled;
    struct gs_set *targets;
};

struct write_cursor {
    uint32_t *at;
    uint32_t *end; /* NULL if the cursor has no block */
};

struct sender {
    _Alignas(CACHE_LINE) struct write_cursor *cursors; /* indexed by interval */
    uint16_t *open;                                    /* the intervals that have a block */
    uint32_t open_count;
};

struct gs_log {
    struct host_object object;
    struct host *host;
    size_t size;       /* bytes in a message */
    uint32_t words;    /* 32-bit words in a record */
    uint32_t capacity; /* records in a block */
    struct generation generations[2];
    struct generation *filling;

    gs_inbox_fn *receive;
    void *data;
    void (*combine)(void *kept, const void *message);
    pthread_mutex_t *locks; /* one for each interval; NULL in a log that has chains */

    struct sender senders[];
};

static inline size_t message_log_cell(vertex_t vertex)
{
    return scale_cell(vertex, MESSAGE_LOG_CELL_BITS);
}

uint64_t message_log_memory(uint32_t intervals, unsigned workers);
/* The memory that a combining log needs in addition to message_log_memory. */
uint64_t message_log_combining_memory(uint64_t vertices, unsigned workers, size_t size);

/* Swaps the log's two generations, and returns the one that holds all messages sent so far. Later
 * messages go to the other. */
struct generation *message_log_swap(struct gs_log *log);
/* Passes the records of each block in an interval's chain to `take`. Returns false if the job has
 * failed. */
bool message_log_read(struct gs_worker *worker, const struct gs_log *log,
                      const struct generation *waiting, uint32_t interval,
                      void (*take)(void *context, const uint32_t *records, size_t count),
                      void *context);
/* Empties an interval's chain. Any thread may call. */
void message_log_drop_chain(struct gs_log *log, struct generation *waiting, uint32_t interval);
/* Resets a generation and closes its scratch file. All its chains must have been dropped. */
void message_log_drop_generation(struct generation *waiting);
