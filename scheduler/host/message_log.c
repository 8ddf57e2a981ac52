#include "scheduler/host/message_log.h"

#include <unistd.h>
#include <xxhash.h>

#include "scheduler/host/set.h"

/* Up to this many partly filled blocks are flushed without waking other workers. */
#define FEW_BLOCKS 64U

static uint64_t lines(uint64_t bytes)
{
    return util_round_up(MAX(bytes, 1), CACHE_LINE);
}

uint64_t message_log_memory(uint32_t intervals, unsigned workers)
{
    return lines(sizeof(struct gs_log)) +
           workers * (sizeof(struct sender) + lines(intervals * sizeof(struct write_cursor)) +
                      lines(intervals * sizeof(uint16_t))) +
           MAX(2 * lines(intervals * sizeof(struct block_chain)),
               lines(intervals * sizeof(pthread_mutex_t)));
}

uint64_t message_log_combining_memory(uint64_t vertices, unsigned workers, size_t size)
{
    return 2 *
           (lines(vertices * size) + lines(bitmap_bytes(vertices)) + set_memory(vertices, workers));
}

/* Cuts the vertices into intervals of about equal traffic, assuming that most messages follow edges
 * and the rest are spread evenly. */
static void cut_intervals(struct host *host)
{
    struct log_pool *pool = &host->pool;
    uint64_t vertices = host->graph.vertices;
    uint32_t interval = 0;
    for (size_t cell = 0; scale_start(cell, MESSAGE_LOG_CELL_BITS) < vertices; cell++) {
        uint64_t first = scale_start(cell, MESSAGE_LOG_CELL_BITS);
        double before = program_part_before(host->context, (vertex_t)first) * 0.6 +
                        (double)first / (double)vertices * 0.4;
        if (first > 0 && interval + 1 < pool->intervals &&
            before * pool->intervals >= interval + 1) {
            pool->starts[++interval] = first;
        }
        pool->interval_of[cell] = (uint16_t)interval;
    }
    while (interval < pool->intervals) {
        pool->starts[++interval] = vertices;
    }
}

static void free_block(struct log_pool *pool, struct log_block *block)
{
    block->next = pool->free;
    pool->free = block;
}

static struct log_block *block_of(const struct gs_log *log, const struct write_cursor *cursor)
{
    uint32_t *records = cursor->end - (size_t)log->capacity * log->words;
    return CONTAINER_OF(records, struct log_block, records);
}

static uint64_t checksum(const struct log_block *block, size_t size, uint64_t offset)
{
    return XXH3_64bits_withSeed(&block->before, size - offsetof(struct log_block, before), offset);
}

/* Adds a block to its interval's chain. Returns true if the block stays in memory, and false if it
 * was spilled and can be reused. */
static bool append_to_chain(struct gs_log *log, struct log_block *block)
{
    struct log_pool *pool = &log->host->pool;
    struct generation *generation = log->filling;
    struct block_chain *chain = &generation->chains[block->interval];
    size_t size = sizeof *block + (size_t)block->count * log->words * sizeof(uint32_t);
    pthread_mutex_lock(&pool->lock);
    chain->count += block->count;
    generation->count += block->count;
    bool kept = pool->keepable > 0;
    uint64_t offset = generation->file_size;
    if (kept) {
        pool->keepable--;
        block->next = chain->kept;
        chain->kept = block;
    } else {
        generation->fd = generation->fd < 0 ? host_open_scratch(log->host) : generation->fd;
        generation->file_size += size;
        block->before = chain->spilled;
        chain->spilled = (struct block_link){offset, block->count};
    }
    int fd = generation->fd;
    pthread_mutex_unlock(&pool->lock);
    if (!kept) {
        block->checksum = checksum(block, size, offset);
        host_write(log->host, fd, block, size, offset);
    }
    return kept;
}

static void combine_message(struct gs_worker *worker, gs_vertex vertex, void *message, size_t count)
{
    (void)count;
    const struct gs_log *log = worker->data;
    struct generation *generation = log->filling;
    void *slot = generation->slots + vertex * log->size;
    uint64_t *word = &generation->filled[vertex / 64];
    uint64_t bit = (uint64_t)1 << vertex % 64;
    if (__atomic_load_n(word, __ATOMIC_RELAXED) & bit) {
        log->combine(slot, message);
        return;
    }
    /* Atomic, because a word of the bitmap may span two intervals. */
    __atomic_fetch_or(word, bit, __ATOMIC_RELAXED);
    memcpy(slot, message, log->size);
    gs_set_add(worker, generation->targets, vertex);
}

static void apply(struct gs_worker *worker, struct gs_log *log, const struct log_block *block)
{
    struct host_worker receiver = *host_worker_of(worker);
    receiver.api.data = log->data;
    receiver.receiving = true;
    _Alignas(16) uint32_t message[GS_MAX_MESSAGE / sizeof(uint32_t)];
    const uint32_t *record = block->records;
    uint32_t words = log->words;
    pthread_mutex_lock(&log->locks[block->interval]);
    for (uint32_t i = 0; i < block->count; i++, record += words) {
        /* Copy the message in one store where possible: a wide load after narrower stores would
         * stall. */
        if (words == 2) {
            message[0] = record[1];
        } else if (words == 3) {
            memcpy(message, record + 1, sizeof(uint64_t));
        } else if (words > 3) {
            memcpy(message, record + 1, log->size);
        }
        log->receive(&receiver.api, record[0], message, 1);
    }
    pthread_mutex_unlock(&log->locks[block->interval]);
}

/* Applies a cursor's block or adds it to its chain. Returns the block if it can be reused, or else
 * NULL. */
static struct log_block *flush_block(struct gs_worker *worker, struct gs_log *log,
                                     struct write_cursor *cursor)
{
    struct log_block *block = block_of(log, cursor);
    block->count = (uint32_t)((size_t)(cursor->at - block->records) / log->words);
    *cursor = (struct write_cursor){0};
    if (log->locks) {
        apply(worker, log, block);
        return block;
    }
    return append_to_chain(log, block) ? NULL : block;
}

/* This cannot fail: the pool has a block for every cursor, in addition to those that chains may
 * keep. */
static struct log_block *take_block(struct log_pool *pool)
{
    pthread_mutex_lock(&pool->lock);
    struct log_block *block = pool->free;
    if (block) {
        pool->free = block->next;
    } else {
        block = (struct log_block *)(pool->blocks.base + pool->blocks.used);
        pool->blocks.used += pool->block_size;
    }
    pthread_mutex_unlock(&pool->lock);
    return block;
}

static void __attribute__((noinline))
renew_block(struct gs_worker *worker, struct gs_log *log, uint32_t interval)
{
    struct sender *sender = &log->senders[worker->number];
    struct write_cursor *cursor = &sender->cursors[interval];
    struct log_block *block = NULL;
    if (cursor->end) {
        block = flush_block(worker, log, cursor);
    } else {
        sender->open[sender->open_count++] = (uint16_t)interval;
    }
    block = block ? block : take_block(&log->host->pool);
    block->interval = interval;
    *cursor =
        (struct write_cursor){block->records, block->records + (size_t)log->capacity * log->words};
}

/* `words` is a constant in the usual callers. */
ALWAYS_INLINE void append(struct gs_worker *worker, struct gs_log *log, const gs_vertex *targets,
                          size_t count, const void *message, size_t words)
{
    struct host *host = log->host;
    if (UNLIKELY(log->locks && host_worker_of(worker)->receiving)) {
        host_blame(host, "sent from an immediate log to another that keeps no messages");
        return;
    }
    const uint16_t *interval_of = host->pool.interval_of;
    struct write_cursor *cursors = log->senders[worker->number].cursors;
    uint64_t vertices = host->graph.vertices;
    for (size_t i = 0; i < count; i++) {
        gs_vertex target = targets[i];
        if (UNLIKELY(target >= vertices)) {
            host_blame(host, "sent a message to a vertex that does not exist");
            return;
        }
        uint32_t interval = interval_of[message_log_cell(target)];
        struct write_cursor *cursor = &cursors[interval];
        if (UNLIKELY(cursor->at == cursor->end)) {
            renew_block(worker, log, interval);
        }
        uint32_t *record = cursor->at;
        cursor->at = record + words;
        __builtin_prefetch((char *)record + 2 * CACHE_LINE, 1);
        record[0] = target;
        if (words > 1) {
            memcpy(record + 1, message, (words - 1) * sizeof *record);
        }
    }
}

ALWAYS_INLINE void append_any(struct gs_worker *worker, struct gs_log *log,
                              const gs_vertex *targets, size_t count, const void *message)
{
    if (log->words == 2) {
        append(worker, log, targets, count, message, 2);
    } else if (log->words == 3) {
        append(worker, log, targets, count, message, 3);
    } else if (log->words == 4) {
        append(worker, log, targets, count, message, 4);
    } else {
        append(worker, log, targets, count, message, log->words);
    }
}

void gs_log_send(struct gs_worker *worker, struct gs_log *log, gs_vertex target,
                 const void *message)
{
    append_any(worker, log, &target, 1, message);
}

void gs_log_broadcast(struct gs_worker *worker, struct gs_log *log, const gs_vertex *targets,
                      size_t count, const void *message)
{
    append_any(worker, log, targets, count, message);
}

static void empty_sender(struct gs_worker *worker, struct gs_log *log, struct sender *sender)
{
    struct log_pool *pool = &log->host->pool;
    while (sender->open_count > 0) {
        struct write_cursor *cursor = &sender->cursors[sender->open[--sender->open_count]];
        struct log_block *block = worker ? flush_block(worker, log, cursor) : block_of(log, cursor);
        if (block) {
            pthread_mutex_lock(&pool->lock);
            free_block(pool, block);
            pthread_mutex_unlock(&pool->lock);
        }
    }
}

static void empty_senders(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    struct gs_log *log = worker->data;
    for (uint64_t i = first; i < end; i++) {
        empty_sender(worker, log, &log->senders[i]);
    }
}

static void flush(struct host_object *object)
{
    struct gs_log *log = (struct gs_log *)object;
    struct host *host = log->host;
    uint64_t blocks = 0;
    for (unsigned i = 0; i < host->api.workers; i++) {
        blocks += log->senders[i].open_count;
    }
    if (blocks > FEW_BLOCKS) {
        host_sweep(host, host->api.workers, HOST_SINGLE_ITEMS, empty_senders, log);
        return;
    }
    for (unsigned i = 0; blocks > 0 && i < host->api.workers; i++) {
        empty_sender(gs_job_worker(&host->api), log, &log->senders[i]);
    }
    host_check(host);
}

struct generation *message_log_swap(struct gs_log *log)
{
    flush(&log->object);
    struct generation *waiting = log->filling;
    log->filling = &log->generations[waiting == log->generations];
    return waiting;
}

bool message_log_read(struct gs_worker *worker, const struct gs_log *log,
                      const struct generation *waiting, uint32_t interval,
                      void (*take)(void *context, const uint32_t *records, size_t count),
                      void *context)
{
    struct host *host = log->host;
    const struct block_chain *chain = &waiting->chains[interval];
    uint64_t left = chain->count;
    for (const struct log_block *block = chain->kept; block; block = block->next) {
        take(context, block->records, block->count);
        left -= block->count;
    }
    struct log_block *spare = (struct log_block *)(host->pool.spare_blocks +
                                                   (size_t)worker->number * host->pool.block_size);
    for (struct block_link link = chain->spilled; left > 0; link = spare->before) {
        bool sound = link.count > 0 && link.count <= MIN(left, log->capacity);
        size_t size = sizeof *spare + link.count * log->words * sizeof(uint32_t);
        if (sound && !host_read(host, waiting->fd, spare, size, link.offset)) {
            return false;
        }
        if (!sound || spare->checksum != checksum(spare, size, link.offset)) {
            struct error error;
            error_set(&error, ERROR_CORRUPT, "the job's scratch file is damaged; check the disk");
            return host_fail(host, &error);
        }
        take(context, spare->records, spare->count);
        left -= spare->count;
    }
    return !host->failed;
}

void message_log_drop_chain(struct gs_log *log, struct generation *waiting, uint32_t interval)
{
    struct log_pool *pool = &log->host->pool;
    struct block_chain *chain = &waiting->chains[interval];
    if (chain->kept) {
        pthread_mutex_lock(&pool->lock);
        for (struct log_block *block = chain->kept, *next; block; block = next) {
            next = block->next;
            free_block(pool, block);
            pool->keepable++;
        }
        pthread_mutex_unlock(&pool->lock);
    }
    *chain = (struct block_chain){0};
}

void message_log_drop_generation(struct generation *waiting)
{
    if (waiting->fd >= 0) {
        scratch_close(waiting->fd);
    }
    waiting->fd = -1;
    waiting->count = waiting->file_size = 0;
}

static void close_log(struct host_object *object)
{
    struct gs_log *log = (struct gs_log *)object;
    struct host *host = log->host;
    for (unsigned i = 0; i < host->api.workers; i++) {
        empty_sender(NULL, log, &log->senders[i]);
    }
    for (struct generation *each = log->generations; each < log->generations + 2; each++) {
        for (uint32_t i = 0; each->chains && i < host->pool.intervals; i++) {
            message_log_drop_chain(log, each, i);
        }
        message_log_drop_generation(each);
    }
    host->pool.logs--;
}

static struct gs_log *create(struct gs_job *job, size_t size)
{
    struct host *host = host_of(job);
    struct log_pool *pool = &host->pool;
    if (pool->logs == host->args->plan.logs || size > host->args->plan.message_size) {
        host_blame(host, "made more logs, or larger messages, than it planned");
    } else if (size % sizeof(uint32_t) != 0) {
        host_blame(host, "made messages whose size is no multiple of 4");
    }
    struct gs_log *log = host_push(host, sizeof *log + job->workers * sizeof(struct sender));
    if (pool->starts[pool->intervals] == 0) {
        cut_intervals(host);
    }
    pool->logs++;
    log->host = host;
    log->size = size;
    log->words = (uint32_t)(1 + size / sizeof(uint32_t));
    log->capacity =
        (uint32_t)((pool->block_size - sizeof(struct log_block)) / (size + sizeof(vertex_t)));
    log->generations[0].fd = log->generations[1].fd = -1;
    log->filling = log->generations;
    log->object.close = close_log;
    for (unsigned i = 0; i < job->workers; i++) {
        log->senders[i].cursors = gs_job_alloc(job, pool->intervals, sizeof(struct write_cursor));
        log->senders[i].open = gs_job_alloc(job, pool->intervals, sizeof(uint16_t));
    }
    return log;
}

struct gs_log *gs_log_create(struct gs_job *job, size_t size)
{
    struct gs_log *log = create(job, size);
    for (int i = 0; i < 2; i++) {
        log->generations[i].chains =
            gs_job_alloc(job, log->host->pool.intervals, sizeof(struct block_chain));
    }
    return log;
}

struct gs_log *gs_log_create_immediate(struct gs_job *job, size_t size, gs_inbox_fn *receive,
                                       void *data)
{
    struct gs_log *log = create(job, size);
    log->receive = receive;
    log->data = data;
    log->locks = gs_job_alloc(job, log->host->pool.intervals, sizeof(pthread_mutex_t));
    for (uint32_t i = 0; i < log->host->pool.intervals; i++) {
        pthread_mutex_init(&log->locks[i], NULL);
    }
    log->object.flush = flush;
    return log;
}

struct gs_log *gs_log_create_combining(struct gs_job *job, size_t size,
                                       void (*combine)(void *kept, const void *message))
{
    struct gs_log *log = gs_log_create_immediate(job, size, combine_message, NULL);
    log->data = log;
    log->combine = combine;
    log->object.flush = NULL;
    for (struct generation *each = log->generations; each < log->generations + 2; each++) {
        each->slots = gs_job_alloc(job, job->graph->vertices, size);
        each->filled = gs_job_alloc(job, bitmap_bytes(job->graph->vertices), 1);
        each->targets = gs_set_create(job);
    }
    return log;
}
