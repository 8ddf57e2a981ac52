#include "scheduler/host/message_log.h"

#include <unistd.h>
#include <xxhash.h>

#include "scheduler/host/set.h"

/* Up to so many part-filled blocks are applied without waking other workers. */
#define FEW_BLOCKS 64U

static uint64_t lines(uint64_t bytes)
{
    return util_round_up(MAX(bytes, 1), CACHE_LINE);
}

uint64_t log_memory(uint32_t intervals, unsigned workers)
{
    return lines(sizeof(struct gs_log)) +
           workers * (sizeof(struct sender) + lines(intervals * sizeof(struct outlet)) +
                      lines(intervals * sizeof(uint16_t))) +
           MAX(2 * lines(intervals * sizeof(struct pile)),
               lines(intervals * sizeof(pthread_mutex_t)));
}

uint64_t log_combining_memory(uint64_t vertices, unsigned workers, size_t size)
{
    return 2 *
           (lines(vertices * size) + lines(bitmap_bytes(vertices)) + set_memory(vertices, workers));
}

/* Most messages follow edges, and the rest are taken to be spread evenly. */
static void cut_intervals(struct host *host)
{
    struct post *post = &host->post;
    uint64_t vertices = host->graph.vertices;
    uint32_t interval = 0;
    for (size_t cell = 0; scale_start(cell, LOG_CELL_BITS) < vertices; cell++) {
        uint64_t first = scale_start(cell, LOG_CELL_BITS);
        double before = program_part_before(host->context, (vertex_t)first) * 0.6 +
                        (double)first / (double)vertices * 0.4;
        if (first > 0 && interval + 1 < post->intervals &&
            before * post->intervals >= interval + 1) {
            post->starts[++interval] = first;
        }
        post->interval_of[cell] = (uint16_t)interval;
    }
    while (interval < post->intervals) {
        post->starts[++interval] = vertices;
    }
}

static void give_back(struct post *post, struct block *block)
{
    block->next = post->free;
    post->free = block;
}

static struct block *block_of(const struct gs_log *log, const struct outlet *outlet)
{
    uint32_t *records = outlet->end - (size_t)log->capacity * log->words;
    return CONTAINER_OF(records, struct block, records);
}

static uint64_t checksum(const struct block *block, size_t size, uint64_t offset)
{
    return XXH3_64bits_withSeed(&block->before, size - offsetof(struct block, before), offset);
}

/* Returns whether the pile kept the block. */
static bool pile_up(struct gs_log *log, struct block *block)
{
    struct post *post = &log->host->post;
    struct generation *generation = log->filling;
    struct pile *pile = &generation->piles[block->interval];
    size_t size = sizeof *block + (size_t)block->count * log->words * sizeof(uint32_t);
    pthread_mutex_lock(&post->lock);
    pile->count += block->count;
    generation->count += block->count;
    bool kept = post->keepable > 0;
    uint64_t offset = generation->file_size;
    if (kept) {
        post->keepable--;
        block->next = pile->kept;
        pile->kept = block;
    } else {
        generation->fd = generation->fd < 0 ? host_open_scratch(log->host) : generation->fd;
        generation->file_size += size;
        block->before = pile->spilled;
        pile->spilled = (struct link){offset, block->count};
    }
    int fd = generation->fd;
    pthread_mutex_unlock(&post->lock);
    if (!kept) {
        block->checksum = checksum(block, size, offset);
        host_write(log->host, fd, block, size, offset);
    }
    return kept;
}

static void fold(struct gs_worker *worker, gs_vertex vertex, void *message, size_t count)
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
    /* A word may reach into another interval. */
    __atomic_fetch_or(word, bit, __ATOMIC_RELAXED);
    memcpy(slot, message, log->size);
    gs_set_add(worker, generation->targets, vertex);
}

static void apply(struct gs_worker *worker, struct gs_log *log, const struct block *block)
{
    struct host_worker receiver = *host_worker_of(worker);
    receiver.face.data = log->data;
    receiver.receiving = true;
    _Alignas(16) uint32_t message[GS_MAX_MESSAGE / sizeof(uint32_t)];
    const uint32_t *record = block->records;
    uint32_t words = log->words;
    pthread_mutex_lock(&log->locks[block->interval]);
    for (uint32_t i = 0; i < block->count; i++, record += words) {
        /* Reading a message whole just after writing it in parts would stall. */
        if (words == 2) {
            message[0] = record[1];
        } else if (words == 3) {
            memcpy(message, record + 1, sizeof(uint64_t));
        } else if (words > 3) {
            memcpy(message, record + 1, log->size);
        }
        log->receive(&receiver.face, record[0], message, 1);
    }
    pthread_mutex_unlock(&log->locks[block->interval]);
}

/* Passes on an outlet's records, and returns its block if that is free again. */
static struct block *pass_on(struct gs_worker *worker, struct gs_log *log, struct outlet *outlet)
{
    struct block *block = block_of(log, outlet);
    block->count = (uint32_t)((size_t)(outlet->at - block->records) / log->words);
    *outlet = (struct outlet){0};
    if (log->locks) {
        apply(worker, log, block);
        return block;
    }
    return pile_up(log, block) ? NULL : block;
}

/* The pool has a block for every outlet, beside those that piles may keep. */
static struct block *take_block(struct post *post)
{
    pthread_mutex_lock(&post->lock);
    struct block *block = post->free;
    if (block) {
        post->free = block->next;
    } else {
        block = (struct block *)(post->pool.base + post->pool.used);
        post->pool.used += post->block_size;
    }
    pthread_mutex_unlock(&post->lock);
    return block;
}

static void __attribute__((noinline))
renew(struct gs_worker *worker, struct gs_log *log, uint32_t interval)
{
    struct sender *sender = &log->senders[worker->number];
    struct outlet *outlet = &sender->outlets[interval];
    struct block *block = NULL;
    if (outlet->end) {
        block = pass_on(worker, log, outlet);
    } else {
        sender->open[sender->open_count++] = (uint16_t)interval;
    }
    block = block ? block : take_block(&log->host->post);
    block->interval = interval;
    *outlet = (struct outlet){block->records, block->records + (size_t)log->capacity * log->words};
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
    const uint16_t *interval_of = host->post.interval_of;
    struct outlet *outlets = log->senders[worker->number].outlets;
    uint64_t vertices = host->graph.vertices;
    for (size_t i = 0; i < count; i++) {
        gs_vertex target = targets[i];
        if (UNLIKELY(target >= vertices)) {
            host_blame(host, "sent a message to a vertex that does not exist");
            return;
        }
        uint32_t interval = interval_of[log_cell(target)];
        struct outlet *outlet = &outlets[interval];
        if (UNLIKELY(outlet->at == outlet->end)) {
            renew(worker, log, interval);
        }
        uint32_t *record = outlet->at;
        outlet->at = record + words;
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
    struct post *post = &log->host->post;
    while (sender->open_count > 0) {
        struct outlet *outlet = &sender->outlets[sender->open[--sender->open_count]];
        struct block *block = worker ? pass_on(worker, log, outlet) : block_of(log, outlet);
        if (block) {
            pthread_mutex_lock(&post->lock);
            give_back(post, block);
            pthread_mutex_unlock(&post->lock);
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

static void flush(struct object *object)
{
    struct gs_log *log = (struct gs_log *)object;
    struct host *host = log->host;
    uint64_t blocks = 0;
    for (unsigned i = 0; i < host->face.workers; i++) {
        blocks += log->senders[i].open_count;
    }
    if (blocks > FEW_BLOCKS) {
        host_sweep(host, host->face.workers, HOST_TASKS, empty_senders, log);
        return;
    }
    for (unsigned i = 0; blocks > 0 && i < host->face.workers; i++) {
        empty_sender(gs_job_worker(&host->face), log, &log->senders[i]);
    }
    host_check(host);
}

struct generation *log_turn(struct gs_log *log)
{
    flush(&log->object);
    struct generation *waiting = log->filling;
    log->filling = &log->generations[waiting == log->generations];
    return waiting;
}

bool log_read(struct gs_worker *worker, const struct gs_log *log, const struct generation *waiting,
              uint32_t interval, void (*take)(void *context, const uint32_t *records, size_t count),
              void *context)
{
    struct host *host = log->host;
    const struct pile *pile = &waiting->piles[interval];
    uint64_t left = pile->count;
    for (const struct block *block = pile->kept; block; block = block->next) {
        take(context, block->records, block->count);
        left -= block->count;
    }
    struct block *spare =
        (struct block *)(host->post.spare_blocks + (size_t)worker->number * host->post.block_size);
    for (struct link link = pile->spilled; left > 0; link = spare->before) {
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

void log_drop_pile(struct gs_log *log, struct generation *waiting, uint32_t interval)
{
    struct post *post = &log->host->post;
    struct pile *pile = &waiting->piles[interval];
    if (pile->kept) {
        pthread_mutex_lock(&post->lock);
        for (struct block *block = pile->kept, *next; block; block = next) {
            next = block->next;
            give_back(post, block);
            post->keepable++;
        }
        pthread_mutex_unlock(&post->lock);
    }
    *pile = (struct pile){0};
}

void log_drop_generation(struct generation *waiting)
{
    if (waiting->fd >= 0) {
        scratch_close(waiting->fd);
    }
    waiting->fd = -1;
    waiting->count = waiting->file_size = 0;
}

static void close_log(struct object *object)
{
    struct gs_log *log = (struct gs_log *)object;
    struct host *host = log->host;
    for (unsigned i = 0; i < host->face.workers; i++) {
        empty_sender(NULL, log, &log->senders[i]);
    }
    for (struct generation *each = log->generations; each < log->generations + 2; each++) {
        for (uint32_t i = 0; each->piles && i < host->post.intervals; i++) {
            log_drop_pile(log, each, i);
        }
        log_drop_generation(each);
    }
    host->post.logs--;
}

static struct gs_log *create(struct gs_job *job, size_t size)
{
    struct host *host = host_of(job);
    struct post *post = &host->post;
    if (post->logs == host->order->plan.logs || size > host->order->plan.message_size) {
        host_blame(host, "made more logs, or larger messages, than it planned");
    } else if (size % sizeof(uint32_t) != 0) {
        host_blame(host, "made messages whose size is no multiple of 4");
    }
    struct gs_log *log = host_push(host, sizeof *log + job->workers * sizeof(struct sender));
    if (post->starts[post->intervals] == 0) {
        cut_intervals(host);
    }
    post->logs++;
    log->host = host;
    log->size = size;
    log->words = (uint32_t)(1 + size / sizeof(uint32_t));
    log->capacity =
        (uint32_t)((post->block_size - sizeof(struct block)) / (size + sizeof(vertex_t)));
    log->generations[0].fd = log->generations[1].fd = -1;
    log->filling = log->generations;
    log->object.close = close_log;
    for (unsigned i = 0; i < job->workers; i++) {
        log->senders[i].outlets = gs_job_alloc(job, post->intervals, sizeof(struct outlet));
        log->senders[i].open = gs_job_alloc(job, post->intervals, sizeof(uint16_t));
    }
    return log;
}

struct gs_log *gs_log_create(struct gs_job *job, size_t size)
{
    struct gs_log *log = create(job, size);
    for (int i = 0; i < 2; i++) {
        log->generations[i].piles =
            gs_job_alloc(job, log->host->post.intervals, sizeof(struct pile));
    }
    return log;
}

struct gs_log *gs_log_create_immediate(struct gs_job *job, size_t size, gs_inbox_fn *receive,
                                       void *data)
{
    struct gs_log *log = create(job, size);
    log->receive = receive;
    log->data = data;
    log->locks = gs_job_alloc(job, log->host->post.intervals, sizeof(pthread_mutex_t));
    for (uint32_t i = 0; i < log->host->post.intervals; i++) {
        pthread_mutex_init(&log->locks[i], NULL);
    }
    log->object.settle = flush;
    return log;
}

struct gs_log *gs_log_create_combining(struct gs_job *job, size_t size,
                                       void (*combine)(void *kept, const void *message))
{
    struct gs_log *log = gs_log_create_immediate(job, size, fold, NULL);
    log->data = log;
    log->combine = combine;
    log->object.settle = NULL;
    for (struct generation *each = log->generations; each < log->generations + 2; each++) {
        each->slots = gs_job_alloc(job, job->graph->vertices, size);
        each->filled = gs_job_alloc(job, bitmap_bytes(job->graph->vertices), 1);
        each->targets = gs_set_create(job);
    }
    return log;
}
