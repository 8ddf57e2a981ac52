#include "scheduler/host/delivery.h"

#include "scheduler/host/set.h"

#define FUSED_RECORDS 32768U
#define DIGIT_BITS 11U
#define BINS 256U

/* One stable pass of a radix sort by target. `words` is a constant in the usual callers. */
ALWAYS_INLINE void sort_digit(const uint32_t *from, uint32_t *to, size_t count, uint32_t first,
                              unsigned shift, unsigned width, size_t words)
{
    size_t next[1 << DIGIT_BITS];
    uint32_t mask = (1U << width) - 1;
    memset(next, 0, sizeof *next << width);
    for (size_t i = 0; i < count; i++) {
        next[(from[i * words] - first) >> shift & mask]++;
    }
    for (size_t digit = 0, start = 0; digit <= mask; digit++) {
        size_t size = next[digit];
        next[digit] = start;
        start += size;
    }
    for (const uint32_t *record = from; record < from + count * words; record += words) {
        memcpy(&to[next[(*record - first) >> shift & mask]++ * words], record,
               words * sizeof *record);
    }
}

static uint64_t half_buffer_size(const struct gs_log *log, uint64_t count)
{
    return util_round_up(count * log->words * sizeof(uint32_t), CACHE_LINE);
}

/* Returns the half of the range's buffer that holds the sorted records, and sets `*spare` to the
 * other half. */
ALWAYS_INLINE uint32_t *sort_records(const struct gs_log *log, const struct delivery_range *range,
                                     uint32_t **spare, size_t words)
{
    uint32_t *records = (uint32_t *)range->buffer;
    *spare = (uint32_t *)(range->buffer + half_buffer_size(log, range->count));
    unsigned bits = util_bit_length(range->end - range->first - 1);
    unsigned widest = CLAMP(util_bit_length(range->count), 4, DIGIT_BITS);
    for (unsigned shift = 0, passes = (unsigned)util_divide_up(bits, widest); passes > 0;
         passes--) {
        unsigned width = (bits - shift) / passes;
        sort_digit(records, *spare, range->count, (uint32_t)range->first, shift, width, words);
        uint32_t *sorted = *spare;
        *spare = records;
        records = sorted;
        shift += width;
    }
    return records;
}

/* Passes a vertex's messages to `receive` or `reduce`, and returns how many are kept. */
ALWAYS_INLINE size_t pass_messages(struct gs_worker *worker, const struct delivery *delivery,
                                   gs_vertex vertex, void *messages, size_t count)
{
    if (!delivery->counts) {
        delivery->receive(worker, vertex, messages, count);
        return 0;
    }
    size_t kept = delivery->reduce ? delivery->reduce(worker, vertex, messages, count) : count;
    return delivery->counts[vertex] = MIN(kept, count);
}

ALWAYS_INLINE void sort_and_deliver(struct gs_worker *worker, const struct delivery *delivery,
                                    struct delivery_range *range, size_t words)
{
    uint32_t *out;
    const uint32_t *record = sort_records(delivery->log, range, &out, words);
    const uint32_t *end = record + range->count * words;
    range->buffer = (char *)out;
    range->count = 0;
    while (record < end) {
        gs_vertex vertex = *record;
        size_t count = 0;
        for (; record < end && *record == vertex; record += words) {
            memcpy(out + count++ * (words - 1), record + 1, (words - 1) * sizeof *record);
        }
        size_t kept = pass_messages(worker, delivery, vertex, out, count);
        out += kept * (words - 1);
        range->count += kept;
    }
}

struct loading {
    const struct delivery_range *range;
    size_t words;
    uint32_t *at;
};

static void load_records(void *context, const uint32_t *records, size_t count)
{
    struct loading *loading = context;
    const struct delivery_range *range = loading->range;
    size_t words = loading->words;
    if (!range->partial) {
        loading->at = mempcpy(loading->at, records, count * words * sizeof *records);
        return;
    }
    for (const uint32_t *record = records; record < records + count * words; record += words) {
        if (*record >= range->first && *record < range->end) {
            loading->at = mempcpy(loading->at, record, words * sizeof *record);
        }
    }
}

static void deliver_range(struct gs_worker *worker, uint64_t index, uint64_t end)
{
    (void)end;
    struct delivery *delivery = worker->data;
    struct gs_log *log = delivery->log;
    struct delivery_range *range = &delivery->ranges[index];
    struct loading loading = {range, log->words, (uint32_t *)range->buffer};
    for (uint32_t i = range->first_interval; i < range->end_interval; i++) {
        if (delivery->waiting->chains[i].count == 0) {
            continue;
        }
        if (!message_log_read(worker, log, delivery->waiting, i, load_records, &loading)) {
            return;
        }
        if (!range->partial) {
            message_log_drop_chain(log, delivery->waiting, i);
        }
    }
    worker->data = delivery->data;
    if (log->words == 2) {
        sort_and_deliver(worker, delivery, range, 2);
    } else if (log->words == 3) {
        sort_and_deliver(worker, delivery, range, 3);
    } else if (log->words == 4) {
        sort_and_deliver(worker, delivery, range, 4);
    } else {
        sort_and_deliver(worker, delivery, range, log->words);
    }
}

static void end_round(struct delivery *delivery, gs_range_fn *deliver)
{
    if (delivery->range_count > 0) {
        host_sweep(delivery->log->host, delivery->range_count, HOST_SINGLE_ITEMS, deliver,
                   delivery);
        if (delivery->store) {
            delivery->store(delivery);
        }
    }
    delivery->range_count = delivery->sorting_used = 0;
}

static bool fits(const struct delivery *delivery, uint64_t count)
{
    return 2 * half_buffer_size(delivery->log, count) <= delivery->log->host->sorting.size;
}

static void add_range(struct delivery *delivery, struct delivery_range range)
{
    const struct memory_area *sorting = &delivery->log->host->sorting;
    uint64_t size = 2 * half_buffer_size(delivery->log, range.count);
    if (range.count == 0) {
        return;
    }
    if (delivery->range_count == DELIVERY_ROUND || delivery->sorting_used + size > sorting->size) {
        end_round(delivery, deliver_range);
    }
    range.buffer = sorting->base + delivery->sorting_used;
    delivery->sorting_used += size;
    delivery->ranges[delivery->range_count++] = range;
}

/* A single vertex that has more records than the sorting area can sort. Its messages may still fit
 * once their targets are stripped, or once they are reduced. */
struct oversized_inbox {
    struct gs_worker *worker;
    struct delivery *delivery;
    uint64_t count;
};

static void gather_inbox(void *context, const uint32_t *records, size_t count)
{
    struct oversized_inbox *inbox = context;
    const struct delivery *delivery = inbox->delivery;
    const struct delivery_range *range = delivery->ranges;
    const struct gs_log *log = delivery->log;
    uint64_t capacity = log->size ? log->host->sorting.size / log->size : UINT64_MAX;
    for (size_t i = 0; i < count && !log->host->failed; i++, records += log->words) {
        if (*records != range->first) {
            continue;
        }
        if (inbox->count == capacity && delivery->reduce) {
            inbox->count = delivery->reduce(inbox->worker, *records, range->buffer, capacity);
        }
        if (inbox->count >= capacity) {
            host_blame(log->host, "sent one vertex more messages than it planned");
            return;
        }
        memcpy(range->buffer + inbox->count++ * log->size, records + 1, log->size);
    }
}

static void deliver_oversized(struct gs_worker *worker, uint64_t index, uint64_t end)
{
    (void)end;
    struct delivery *delivery = worker->data;
    struct delivery_range *range = &delivery->ranges[index];
    struct oversized_inbox inbox = {worker, delivery, 0};
    worker->data = delivery->data;
    if (message_log_read(worker, delivery->log, delivery->waiting, range->first_interval,
                         gather_inbox, &inbox)) {
        range->count =
            pass_messages(worker, delivery, (gs_vertex)range->first, range->buffer, inbox.count);
    }
}

struct histogram {
    const struct delivery *delivery;
    struct delivery_range whole;
    unsigned shift;
    uint64_t bins[BINS];
};

static void count_records(void *context, const uint32_t *records, size_t count)
{
    struct histogram *histogram = context;
    for (size_t i = 0; i < count; i++, records += histogram->delivery->log->words) {
        if (*records >= histogram->whole.first && *records < histogram->whole.end) {
            histogram->bins[(*records - histogram->whole.first) >> histogram->shift]++;
        }
    }
}

static void fill_histogram(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    (void)first;
    (void)end;
    struct histogram *histogram = worker->data;
    message_log_read(worker, histogram->delivery->log, histogram->delivery->waiting,
                     histogram->whole.first_interval, count_records, histogram);
}

/* Splits a range within one interval into ranges that fit in the sorting area. Each of those reads
 * the interval's whole chain. */
static void split(struct delivery *delivery, struct delivery_range whole)
{
    struct host *host = delivery->log->host;
    whole.partial = true;
    if (whole.end - whole.first == 1) {
        end_round(delivery, deliver_range);
        whole.buffer = host->sorting.base;
        delivery->ranges[delivery->range_count++] = whole;
        end_round(delivery, deliver_oversized);
        return;
    }
    struct histogram histogram = {
        delivery, whole, MAX(util_bit_length(whole.end - whole.first - 1), 8) - 8, .bins = {0}};
    host_sweep(host, 1, HOST_SINGLE_ITEMS, fill_histogram, &histogram);
    struct delivery_range part = whole;
    for (size_t bin = 0; part.first < whole.end; part.first = part.end) {
        part.count = histogram.bins[bin++];
        while (bin < BINS && fits(delivery, part.count + histogram.bins[bin])) {
            part.count += histogram.bins[bin++];
        }
        part.end = MIN(whole.first + ((uint64_t)bin << histogram.shift), whole.end);
        (fits(delivery, part.count) ? add_range : split)(delivery, part);
    }
}

bool delivery_run(struct delivery *delivery)
{
    struct gs_log *log = delivery->log;
    const struct log_pool *pool = &log->host->pool;
    struct generation *waiting = delivery->waiting = message_log_swap(log);
    if (waiting->count == 0) {
        return false;
    }
    /* Limit the size of combined intervals, so that every worker gets a range even in the smallest
     * sorting area. */
    uint64_t fused = MIN(FUSED_RECORDS, log->host->sorting.size / log->host->api.workers / 2 /
                                            (log->words * sizeof(uint32_t)));
    struct delivery_range range = {0};
    for (uint32_t i = 0; i < pool->intervals; i++) {
        uint64_t count = waiting->chains[i].count;
        if (count == 0) {
            continue;
        }
        if (range.count == 0 || range.count + count > fused ||
            !fits(delivery, range.count + count)) {
            add_range(delivery, range);
            range = (struct delivery_range){.first = pool->starts[i], .first_interval = i};
        }
        range.end = pool->starts[i + 1];
        range.end_interval = i + 1;
        range.count += count;
        if (!fits(delivery, range.count)) {
            split(delivery, range);
            end_round(delivery, deliver_range);
            message_log_drop_chain(log, waiting, i);
            range.count = 0;
        }
    }
    add_range(delivery, range);
    end_round(delivery, deliver_range);
    message_log_drop_generation(waiting);
    return true;
}

static void deliver_combined(struct gs_worker *worker, const gs_vertex *vertices, size_t count)
{
    struct delivery *delivery = worker->data;
    const struct generation *waiting = delivery->waiting;
    worker->data = delivery->data;
    for (size_t i = 0; i < count; i++) {
        __atomic_store_n(&waiting->filled[vertices[i] / 64], 0, __ATOMIC_RELAXED);
        delivery->receive(worker, vertices[i], waiting->slots + vertices[i] * delivery->log->size,
                          1);
    }
    worker->data = delivery;
}

bool gs_log_deliver(struct gs_job *job, struct gs_log *log, gs_inbox_fn *receive, void *data)
{
    struct delivery delivery;
    memset(&delivery, 0, offsetof(struct delivery, ranges));
    delivery.log = log;
    delivery.receive = receive;
    delivery.data = data;
    bool any = false;
    if (log->combine) {
        delivery.waiting = message_log_swap(log);
        any = gs_set_count(delivery.waiting->targets) > 0;
        gs_step_each(job, delivery.waiting->targets, deliver_combined, &delivery);
        gs_set_clear(delivery.waiting->targets);
    } else if (!log->locks) {
        any = delivery_run(&delivery);
    }
    host_flush(host_of(job));
    return any;
}
