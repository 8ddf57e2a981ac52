/* Threads sort piles at the same time and take turns, in the piles' order, to hand them on. A pile
 * that is too large for memory is split by key into parts in a further scratch file, again and
 * again if need be. A part that is still too large has one key, and is tallied piece by piece. */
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

struct draining {
    const struct piles *piles;
    enum import_duplicates rule;
    enum weight_type type; /* of the output */
    piles_output *output;
    void *context;
    size_t capacity; /* of each of a member's two buffers, in entries */
    uint64_t *buffers;
    _Atomic size_t next;
    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t changed;
    size_t turn;
    bool failed;
    struct error failure;
};

struct sorter {
    struct draining *draining;
    const struct piles *piles;
    size_t index; /* of the pile in hand */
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

static bool await_turn(const struct sorter *sorter)
{
    struct draining *draining = sorter->draining;
    pthread_mutex_lock(&draining->lock);
    while (draining->turn != sorter->index && !draining->failed) {
        pthread_cond_wait(&draining->changed, &draining->lock);
    }
    bool ok = !draining->failed;
    if (!ok) {
        *sorter->error = draining->failure;
    }
    pthread_mutex_unlock(&draining->lock);
    return ok;
}

static void end_turn(const struct sorter *sorter, bool ok)
{
    struct draining *draining = sorter->draining;
    pthread_mutex_lock(&draining->lock);
    if (ok) {
        draining->turn++;
    } else {
        draining->failed = true;
        draining->failure = *sorter->error;
    }
    pthread_cond_broadcast(&draining->changed);
    pthread_mutex_unlock(&draining->lock);
}

/* Entries on their way out, all of one side. */
struct outgoing {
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

static bool send_out(const struct sorter *sorter, struct outgoing *out)
{
    const struct draining *draining = sorter->draining;
    size_t count = out->count;
    out->count = 0;
    return workspace_check(sorter->piles->space, sorter->error) &&
           draining->output(draining->context, out->side, out->owners, out->neighbors,
                            draining->type == WEIGHT_NONE ? NULL : &out->weights, count,
                            sorter->error);
}

ALWAYS_INLINE void put_ends(const struct piles *piles, const struct pile *pile, uint64_t key,
                            struct outgoing *out, size_t at)
{
    vertex_t first = pile->first - (out->side == SIDE_IN ? pile->span : 0);
    out->owners[at] = first + (vertex_t)(key >> piles->neighbor_bits);
    out->neighbors[at] = (vertex_t)(key & (((uint64_t)1 << piles->neighbor_bits) - 1));
}

static void put_tally(const struct sorter *sorter, uint64_t key, struct tally *tally,
                      struct outgoing *out)
{
    const struct piles *piles = sorter->piles;
    size_t at = out->count++;
    put_ends(piles, &piles->piles[sorter->index], key, out, at);
    /* Both ends of an undirected loop were dealt to the same list. */
    bool doubled = !piles->directed && out->owners[at] == out->neighbors[at];
    enum weight_type type = sorter->draining->type;
    weight_store(type, &out->weights, at, weight_encode(type, tally_finish(tally, doubled)));
}

static double weight_of(const struct piles *piles, const uint64_t *entry)
{
    return weight_decode(piles->weight_type, entries_code(piles->shape, entry));
}

static bool output_tallied(const struct sorter *sorter, struct outgoing *out,
                           const uint64_t *entries, size_t count)
{
    const struct piles *piles = sorter->piles;
    struct tally tally = {.rule = sorter->draining->rule};
    for (size_t i = 1; i <= count; i++, entries += piles->shape.words) {
        uint64_t key = entries_key(piles->shape, entries);
        tally_add(&tally, weight_of(piles, entries));
        if (i == count || entries_key(piles->shape, entries + piles->shape.words) != key) {
            put_tally(sorter, key, &tally, out);
        }
        if ((i == count || out->count == OUTPUT_BATCH) && !send_out(sorter, out)) {
            return false;
        }
    }
    return true;
}

/* The usual rule needs no arithmetic, so it is applied before the sorter's turn. */
static bool merges_early(const struct draining *draining)
{
    return draining->rule == IMPORT_KEEP_LEAST && draining->type == draining->piles->weight_type;
}

static bool output_side(const struct sorter *sorter, enum side side, const uint64_t *entries,
                        size_t count)
{
    const struct piles piles = *sorter->piles;
    const struct pile pile = {.first = piles.piles[sorter->index].first,
                              .span = piles.piles[sorter->index].span};
    struct outgoing out;
    out.side = side;
    out.count = 0;
    if (!merges_early(sorter->draining)) {
        return output_tallied(sorter, &out, entries, count);
    }
    for (size_t done = 0; done < count; done += OUTPUT_BATCH) {
        size_t batch = MIN(OUTPUT_BATCH, count - done);
        for (size_t i = 0; i < batch; i++, entries += piles.shape.words) {
            put_ends(&piles, &pile, entries_key(piles.shape, entries), &out, i);
            weight_store(piles.weight_type, &out.weights, i, entries_code(piles.shape, entries));
        }
        out.count = batch;
        if (!send_out(sorter, &out)) {
            return false;
        }
    }
    return true;
}

static uint64_t first_in_key(const struct sorter *sorter)
{
    return (uint64_t)sorter->piles->piles[sorter->index].span << sorter->piles->neighbor_bits;
}

static bool output_sorted(const struct sorter *sorter, const uint64_t *entries, size_t count)
{
    const struct piles *piles = sorter->piles;
    size_t words = piles->shape.words;
    size_t outs = 0;
    for (size_t end = count; outs < end;) {
        size_t middle = outs + (end - outs) / 2;
        if (entries_key(piles->shape, entries + middle * words) < first_in_key(sorter)) {
            outs = middle + 1;
        } else {
            end = middle;
        }
    }
    return await_turn(sorter) && output_side(sorter, SIDE_OUT, entries, outs) &&
           output_side(sorter, SIDE_IN, entries + outs * words, count - outs);
}

/* Reads as many entries as fit, from the run's `done`-th on. */
static bool load(const struct sorter *sorter, const struct run *run, uint64_t done, size_t *count)
{
    size_t size = sorter->piles->shape.words * sizeof(uint64_t);
    *count = MIN(run->size - done, sorter->draining->capacity);
    return workspace_check(sorter->piles->space, sorter->error) &&
           file_read_at(run->fd, WORKSPACE_SCRATCH, sorter->entries, *count * size,
                        (run->start + done) * size, sorter->error);
}

static bool drain_one_key(const struct sorter *sorter, const struct run *run)
{
    const struct piles *piles = sorter->piles;
    struct tally tally = {.rule = sorter->draining->rule};
    size_t count;
    for (uint64_t done = 0; done < run->size; done += count) {
        if (!load(sorter, run, done, &count)) {
            return false;
        }
        for (size_t i = 0; i < count; i++) {
            tally_add(&tally, weight_of(piles, sorter->entries + i * piles->shape.words));
        }
    }
    struct outgoing out = {.side = run->low < first_in_key(sorter) ? SIDE_OUT : SIDE_IN};
    put_tally(sorter, run->low, &tally, &out);
    return await_turn(sorter) && send_out(sorter, &out);
}

static unsigned part_shift(const struct run *run)
{
    return MAX(util_bit_length(run->high - run->low), PART_BITS) - PART_BITS;
}

static bool measure_parts(const struct sorter *sorter, const struct run *run, struct run *parts)
{
    struct entry_shape shape = sorter->piles->shape;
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

static bool fill_parts(const struct sorter *sorter, const struct run *run, const struct run *parts)
{
    struct entry_shape shape = sorter->piles->shape;
    size_t size = shape.words * sizeof(uint64_t);
    size_t room = sorter->draining->capacity / PARTS;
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

static bool drain_run(const struct sorter *sorter, const struct run *run);

static bool drain_in_parts(const struct sorter *sorter, const struct run *run)
{
    int fd =
        scratch_open(sorter->piles->space->folder, sorter->piles->space->scratch, sorter->error);
    if (fd < 0) {
        return false;
    }
    struct run parts[PARTS];
    for (size_t i = 0; i < PARTS; i++) {
        parts[i] = (struct run){.fd = fd, .low = UINT64_MAX};
    }
    bool ok = measure_parts(sorter, run, parts) && fill_parts(sorter, run, parts);
    for (size_t i = 0; ok && i < PARTS; i++) {
        ok = drain_run(sorter, &parts[i]);
    }
    scratch_close(fd);
    return ok;
}

static bool drain_run(const struct sorter *sorter, const struct run *run)
{
    if (run->size == 0) {
        return true;
    }
    if (run->size > sorter->draining->capacity) {
        return run->low == run->high ? drain_one_key(sorter, run) : drain_in_parts(sorter, run);
    }
    size_t count;
    if (!load(sorter, run, 0, &count)) {
        return false;
    }
    struct entry_shape shape = sorter->piles->shape;
    uint64_t *sorted = entries_sort(shape, sorter->entries, sorter->spare, count,
                                    util_bit_length(run->low ^ run->high));
    if (merges_early(sorter->draining)) {
        count = entries_keep_least(shape, sorted, count);
    }
    return output_sorted(sorter, sorted, count);
}

static bool drain_piles(void *context, unsigned member, struct error *error)
{
    struct draining *draining = context;
    const struct piles *piles = draining->piles;
    size_t words = draining->capacity * piles->shape.words;
    struct sorter sorter = {.draining = draining, .piles = piles, .error = error};
    sorter.entries = draining->buffers + 2 * words * member;
    sorter.spare = sorter.entries + words;
    bool ok = true;
    while (ok && (sorter.index = draining->next++) < piles->count) {
        const struct pile *pile = &piles->piles[sorter.index];
        struct run run = {piles->fd, pile->start, pile->size, 0, piles_last_key(piles, pile)};
        ok = drain_run(&sorter, &run) && await_turn(&sorter);
        end_turn(&sorter, ok);
        workspace_progress(piles->space, pile->start, piles->entries);
    }
    return ok;
}

bool piles_drain(const struct piles *piles, enum import_duplicates rule, enum weight_type type,
                 piles_output *output, void *context, struct error *error)
{
    struct workspace *space = piles->space;
    uint64_t largest = LEAST_CAPACITY;
    for (size_t i = 0; i < piles->count; i++) {
        largest = MAX(largest, piles->piles[i].size);
    }
    uint64_t cost = 2 * piles->shape.words * sizeof(uint64_t);
    uint64_t room = workspace_room(space) / cost;
    unsigned members = workspace_team_size(space, room, LEAST_CAPACITY);
    struct draining draining = {
        .piles = piles,
        .rule = rule,
        .type = type,
        .output = output,
        .context = context,
        .capacity = CLAMP(room / members, LEAST_CAPACITY, MIN(largest, MOST_CAPACITY)),
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .changed = PTHREAD_COND_INITIALIZER,
    };
    draining.buffers = workspace_map(space, members * draining.capacity * cost, error);
    bool ok = draining.buffers && workspace_run_team(space, members, drain_piles, &draining, error);
    workspace_unmap(space, draining.buffers);
    return ok;
}
