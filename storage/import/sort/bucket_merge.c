/* The second pass of the external sort. Workers sort buckets in parallel, and take turns to output
 * them in the buckets' order. A bucket that is too large for memory is split by key into parts in
 * another scratch file, recursively if need be. A part that is still too large has a single key,
 * and its weights are merged one buffer at a time. */
#include "storage/import/sort/bucket_sort.h"

#include <unistd.h>

#include "base/file.h"
#include "base/scratch.h"
#include "storage/import/sort/weight_merge.h"
#include "storage/import/support/weight.h"

#define PART_BITS 8
#define PARTS (1 << PART_BITS)
#define LEAST_CAPACITY ((uint64_t)1 << 15)
#define MOST_CAPACITY ((uint64_t)1 << 23) /* a sort cannot be cancelled, so keep it short */
#define OUTPUT_BATCH 2048

struct merge {
    const struct bucket_sort *sort;
    enum import_duplicates rule;
    enum weight_type type; /* of the output */
    bucket_sort_output *output;
    void *context;
    size_t capacity; /* of each of a worker's two buffers, in entries */
    uint64_t *buffers;
    _Atomic size_t next;
    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t changed;
    size_t turn;
    bool failed;
    struct error failure;
};

struct merge_worker {
    struct merge *merge;
    const struct bucket_sort *sort;
    size_t index; /* of the bucket being sorted */
    uint64_t *entries;
    uint64_t *spare;
    struct error *error;
};

/* Entries in a scratch file, whose keys lie in [low, high]. */
struct run {
    int fd;
    uint64_t start;
    uint64_t size;
    uint64_t low;
    uint64_t high;
};

static bool await_turn(const struct merge_worker *sorter)
{
    struct merge *merge = sorter->merge;
    pthread_mutex_lock(&merge->lock);
    while (merge->turn != sorter->index && !merge->failed) {
        pthread_cond_wait(&merge->changed, &merge->lock);
    }
    bool ok = !merge->failed;
    if (!ok) {
        *sorter->error = merge->failure;
    }
    pthread_mutex_unlock(&merge->lock);
    return ok;
}

static void end_turn(const struct merge_worker *sorter, bool ok)
{
    struct merge *merge = sorter->merge;
    pthread_mutex_lock(&merge->lock);
    if (ok) {
        merge->turn++;
    } else {
        merge->failed = true;
        merge->failure = *sorter->error;
    }
    pthread_cond_broadcast(&merge->changed);
    pthread_mutex_unlock(&merge->lock);
}

/* Entries that wait to be passed to `output`, all of one side. */
struct output_batch {
    enum side side;
    size_t count;
    vertex_t owners[OUTPUT_BATCH];
    vertex_t neighbors[OUTPUT_BATCH];
    union {
        uint8_t u8[OUTPUT_BATCH];
        uint16_t u16[OUTPUT_BATCH];
        uint32_t u32[OUTPUT_BATCH];
        double f64[OUTPUT_BATCH];
    } weights;
};

static bool flush_output(const struct merge_worker *sorter, struct output_batch *out)
{
    const struct merge *merge = sorter->merge;
    size_t count = out->count;
    out->count = 0;
    return workspace_check(sorter->sort->space, sorter->error) &&
           merge->output(merge->context, out->side, out->owners, out->neighbors,
                         merge->type == WEIGHT_NONE ? NULL : &out->weights, count, sorter->error);
}

ALWAYS_INLINE void put_ends(const struct bucket_sort *sort, const struct bucket *bucket,
                            uint64_t key, struct output_batch *out, size_t at)
{
    vertex_t first = bucket->first - (out->side == SIDE_IN ? bucket->span : 0);
    out->owners[at] = first + (vertex_t)(key >> sort->neighbor_bits);
    out->neighbors[at] = (vertex_t)(key & (((uint64_t)1 << sort->neighbor_bits) - 1));
}

static void put_merged(const struct merge_worker *sorter, uint64_t key,
                       struct weight_merge *weights, struct output_batch *out)
{
    const struct bucket_sort *sort = sorter->sort;
    size_t at = out->count++;
    put_ends(sort, &sort->buckets[sorter->index], key, out, at);
    /* Both entries of an undirected self-loop are in the same list. */
    bool doubled = !sort->directed && out->owners[at] == out->neighbors[at];
    enum weight_type type = sorter->merge->type;
    weight_store(type, &out->weights, at,
                 weight_encode(type, weight_merge_finish(weights, doubled)));
}

static double weight_of(const struct bucket_sort *sort, const uint64_t *entry)
{
    return weight_decode(sort->weight_type, entries_code(sort->shape, entry));
}

static bool output_merged(const struct merge_worker *sorter, struct output_batch *out,
                          const uint64_t *entries, size_t count)
{
    const struct bucket_sort *sort = sorter->sort;
    struct weight_merge weights = {.rule = sorter->merge->rule};
    for (size_t i = 1; i <= count; i++, entries += sort->shape.words) {
        uint64_t key = entries_key(sort->shape, entries);
        weight_merge_add(&weights, weight_of(sort, entries));
        if (i == count || entries_key(sort->shape, entries + sort->shape.words) != key) {
            put_merged(sorter, key, &weights, out);
        }
        if ((i == count || out->count == OUTPUT_BATCH) && !flush_output(sorter, out)) {
            return false;
        }
    }
    return true;
}

/* The default rule needs no arithmetic, so a worker applies it before its turn to output. */
static bool merges_early(const struct merge *merge)
{
    return merge->rule == IMPORT_KEEP_LEAST && merge->type == merge->sort->weight_type;
}

static bool output_side(const struct merge_worker *sorter, enum side side, const uint64_t *entries,
                        size_t count)
{
    const struct bucket_sort sort = *sorter->sort;
    const struct bucket bucket = {.first = sort.buckets[sorter->index].first,
                                  .span = sort.buckets[sorter->index].span};
    struct output_batch out;
    out.side = side;
    out.count = 0;
    if (!merges_early(sorter->merge)) {
        return output_merged(sorter, &out, entries, count);
    }
    for (size_t done = 0; done < count; done += OUTPUT_BATCH) {
        size_t batch = MIN(OUTPUT_BATCH, count - done);
        for (size_t i = 0; i < batch; i++, entries += sort.shape.words) {
            put_ends(&sort, &bucket, entries_key(sort.shape, entries), &out, i);
            weight_store(sort.weight_type, &out.weights, i, entries_code(sort.shape, entries));
        }
        out.count = batch;
        if (!flush_output(sorter, &out)) {
            return false;
        }
    }
    return true;
}

static uint64_t first_in_key(const struct merge_worker *sorter)
{
    return (uint64_t)sorter->sort->buckets[sorter->index].span << sorter->sort->neighbor_bits;
}

static bool output_sorted(const struct merge_worker *sorter, const uint64_t *entries, size_t count)
{
    const struct bucket_sort *sort = sorter->sort;
    size_t words = sort->shape.words;
    size_t outs = 0;
    for (size_t end = count; outs < end;) {
        size_t middle = outs + (end - outs) / 2;
        if (entries_key(sort->shape, entries + middle * words) < first_in_key(sorter)) {
            outs = middle + 1;
        } else {
            end = middle;
        }
    }
    return await_turn(sorter) && output_side(sorter, SIDE_OUT, entries, outs) &&
           output_side(sorter, SIDE_IN, entries + outs * words, count - outs);
}

/* Reads as many entries as fit, from the run's `done`-th on. */
static bool load(const struct merge_worker *sorter, const struct run *run, uint64_t done,
                 size_t *count)
{
    size_t size = sorter->sort->shape.words * sizeof(uint64_t);
    *count = MIN(run->size - done, sorter->merge->capacity);
    return workspace_check(sorter->sort->space, sorter->error) &&
           file_read_at(run->fd, WORKSPACE_SCRATCH, sorter->entries, *count * size,
                        (run->start + done) * size, sorter->error);
}

static bool merge_one_key(const struct merge_worker *sorter, const struct run *run)
{
    const struct bucket_sort *sort = sorter->sort;
    struct weight_merge weights = {.rule = sorter->merge->rule};
    size_t count;
    for (uint64_t done = 0; done < run->size; done += count) {
        if (!load(sorter, run, done, &count)) {
            return false;
        }
        for (size_t i = 0; i < count; i++) {
            weight_merge_add(&weights, weight_of(sort, sorter->entries + i * sort->shape.words));
        }
    }
    struct output_batch out = {.side = run->low < first_in_key(sorter) ? SIDE_OUT : SIDE_IN};
    put_merged(sorter, run->low, &weights, &out);
    return await_turn(sorter) && flush_output(sorter, &out);
}

static unsigned part_shift(const struct run *run)
{
    return MAX(util_bit_length(run->high - run->low), PART_BITS) - PART_BITS;
}

static bool measure_parts(const struct merge_worker *sorter, const struct run *run,
                          struct run *parts)
{
    struct entry_shape shape = sorter->sort->shape;
    unsigned shift = part_shift(run);
    size_t count;
    for (uint64_t done = 0; done < run->size; done += count) {
        if (!load(sorter, run, done, &count)) {
            return false;
        }
        for (size_t i = 0; i < count; i++) {
            uint64_t key = entries_key(shape, sorter->entries + i * shape.words);
            struct run *part = &parts[(key - run->low) >> shift];
            part->size++;
            part->low = MIN(part->low, key);
            part->high = MAX(part->high, key);
        }
    }
    for (size_t i = 1; i < PARTS; i++) {
        parts[i].start = parts[i - 1].start + parts[i - 1].size;
    }
    return true;
}

static bool fill_parts(const struct merge_worker *sorter, const struct run *run,
                       const struct run *parts)
{
    struct entry_shape shape = sorter->sort->shape;
    size_t size = shape.words * sizeof(uint64_t);
    size_t room = sorter->merge->capacity / PARTS;
    unsigned shift = part_shift(run);
    uint64_t written[PARTS] = {0};
    size_t held[PARTS] = {0};
    size_t count;
    for (uint64_t done = 0; done < run->size; done += count) {
        if (!load(sorter, run, done, &count)) {
            return false;
        }
        for (size_t i = 0; i < count; i++) {
            const uint64_t *entry = sorter->entries + i * shape.words;
            size_t p = (entries_key(shape, entry) - run->low) >> shift;
            uint64_t *buffer = sorter->spare + p * room * shape.words;
            memcpy(buffer + held[p]++ * shape.words, entry, size);
            if (held[p] < room && written[p] + held[p] < parts[p].size) {
                continue;
            }
            if (!scratch_write(parts[p].fd, WORKSPACE_SCRATCH, buffer, held[p] * size,
                               (parts[p].start + written[p]) * size, sorter->error)) {
                return false;
            }
            written[p] += held[p];
            held[p] = 0;
        }
    }
    return true;
}

static bool merge_run(const struct merge_worker *sorter, const struct run *run);

static bool merge_in_parts(const struct merge_worker *sorter, const struct run *run)
{
    int fd = scratch_open(sorter->sort->space->folder, sorter->sort->space->scratch, sorter->error);
    if (fd < 0) {
        return false;
    }
    struct run parts[PARTS];
    for (size_t i = 0; i < PARTS; i++) {
        parts[i] = (struct run){.fd = fd, .low = UINT64_MAX};
    }
    bool ok = measure_parts(sorter, run, parts) && fill_parts(sorter, run, parts);
    for (size_t i = 0; ok && i < PARTS; i++) {
        ok = merge_run(sorter, &parts[i]);
    }
    scratch_close(fd);
    return ok;
}

static bool merge_run(const struct merge_worker *sorter, const struct run *run)
{
    if (run->size == 0) {
        return true;
    }
    if (run->size > sorter->merge->capacity) {
        return run->low == run->high ? merge_one_key(sorter, run) : merge_in_parts(sorter, run);
    }
    size_t count;
    if (!load(sorter, run, 0, &count)) {
        return false;
    }
    struct entry_shape shape = sorter->sort->shape;
    uint64_t *sorted = entries_sort(shape, sorter->entries, sorter->spare, count,
                                    util_bit_length(run->low ^ run->high));
    if (merges_early(sorter->merge)) {
        count = entries_keep_least(shape, sorted, count);
    }
    return output_sorted(sorter, sorted, count);
}

static bool merge_buckets(void *context, unsigned worker, struct error *error)
{
    struct merge *merge = context;
    const struct bucket_sort *sort = merge->sort;
    size_t words = merge->capacity * sort->shape.words;
    struct merge_worker sorter = {.merge = merge, .sort = sort, .error = error};
    sorter.entries = merge->buffers + 2 * words * worker;
    sorter.spare = sorter.entries + words;
    bool ok = true;
    while (ok && (sorter.index = merge->next++) < sort->count) {
        const struct bucket *bucket = &sort->buckets[sorter.index];
        struct run run = {sort->fd, bucket->start, bucket->size, 0,
                          bucket_sort_last_key(sort, bucket)};
        ok = merge_run(&sorter, &run) && await_turn(&sorter);
        end_turn(&sorter, ok);
        workspace_progress(sort->space, bucket->start, sort->entries);
    }
    return ok;
}

bool bucket_sort_merge(const struct bucket_sort *sort, enum import_duplicates rule,
                       enum weight_type type, bucket_sort_output *output, void *context,
                       struct error *error)
{
    struct workspace *space = sort->space;
    uint64_t largest = LEAST_CAPACITY;
    for (size_t i = 0; i < sort->count; i++) {
        largest = MAX(largest, sort->buckets[i].size);
    }
    uint64_t cost = 2 * sort->shape.words * sizeof(uint64_t);
    uint64_t room = workspace_room(space) / cost;
    unsigned workers = workspace_worker_count(space, room, LEAST_CAPACITY);
    struct merge merge = {
        .sort = sort,
        .rule = rule,
        .type = type,
        .output = output,
        .context = context,
        .capacity = CLAMP(room / workers, LEAST_CAPACITY, MIN(largest, MOST_CAPACITY)),
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .changed = PTHREAD_COND_INITIALIZER,
    };
    merge.buffers = workspace_map(space, workers * merge.capacity * cost, error);
    bool ok = merge.buffers && workspace_run_workers(space, workers, merge_buckets, &merge, error);
    workspace_unmap(space, merge.buffers);
    return ok;
}
