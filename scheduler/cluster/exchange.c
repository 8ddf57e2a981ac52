#include "scheduler/cluster/exchange.h"

#include "scheduler/admission/batch.h"
#include "scheduler/cluster/distributed_batch.h"

#define BLOCK_BYTES (128 * KIB)

static struct batch *batch_of(const struct work *work)
{
    return CONTAINER_OF(work->context, struct batch, context);
}

static unsigned own_rank(const struct batch *batch)
{
    return distributed_batch_of(batch)->cluster->shared->config.peers->rank;
}

static char *row_at(const struct exchange *asked, uint64_t row)
{
    return (char *)asked->rows + row * asked->stride;
}

/* A list has its values first, since they may be vectors. */
static uint64_t list_places(const struct exchange *asked, uint64_t count)
{
    return util_round_up(count * asked->size, CACHE_LINE);
}

static uint64_t list_size(const struct exchange *asked, uint64_t count)
{
    return list_places(asked, count) + util_round_up(count * sizeof(vertex_t), CACHE_LINE);
}

static unsigned char *add_piece(struct batch *batch, uint64_t place, uint64_t listed, uint64_t size)
{
    struct round_message *round_message =
        distributed_batch_message(distributed_batch_of(batch), own_rank(batch));
    uint64_t offset = __atomic_fetch_add(&distributed_batch_of(batch)->filled,
                                         util_round_up(size, CACHE_LINE), __ATOMIC_RELAXED);
    round_message->pieces[place] =
        (struct piece){(uint32_t)offset, (uint32_t)listed, (uint32_t)size};
    return round_message->payload + offset;
}

/* Calls `function` with the size of a row as a constant where it is small, so that copies and tests
 * of it are inlined. */
#define WITH_SIZE(size, function, ...)                                                             \
    ((size) == 1    ? function(1, __VA_ARGS__)                                                     \
     : (size) == 2  ? function(2, __VA_ARGS__)                                                     \
     : (size) == 4  ? function(4, __VA_ARGS__)                                                     \
     : (size) == 8  ? function(8, __VA_ARGS__)                                                     \
     : (size) == 16 ? function(16, __VA_ARGS__)                                                    \
                    : function(size, __VA_ARGS__))

ALWAYS_INLINE void gather(size_t size, const struct exchange *asked, const vertex_t *places,
                          uint64_t count, unsigned char *values)
{
    for (uint64_t i = 0; i < count; i++) {
        memcpy(values + i * size, row_at(asked, places[i]), size);
    }
}

ALWAYS_INLINE bool is_nonzero(size_t size, const char *row)
{
    uint64_t any = 0;
    for (size_t offset = 0; offset < size; offset += sizeof any) {
        uint64_t word = 0;
        memcpy(&word, row + offset, MIN(size, sizeof word));
        any |= word;
    }
    return any;
}

ALWAYS_INLINE void mark_nonzero(size_t size, const struct exchange *asked, uint64_t first,
                                uint64_t count, uint64_t *bits)
{
    uint8_t flags[SWEEP_BLOCK];
    size_t stride = asked->stride;
    for (uint64_t done = 0; done < count; done += SWEEP_BLOCK) {
        const char *rows = row_at(asked, first + done);
        uint64_t some = MIN(SWEEP_BLOCK, count - done);
        for (uint64_t i = 0; i < some; i++) {
            flags[i] = is_nonzero(size, rows + i * stride);
        }
        bitmap_pack(bits + done / 64, flags, some);
    }
}

static void pack_dense(const struct exchange *asked, uint64_t first, uint64_t count,
                       unsigned char *values)
{
    if (asked->stride == asked->size) {
        memcpy(values, row_at(asked, first), count * asked->size);
        return;
    }
    for (uint64_t i = 0; i < count; i++) {
        memcpy(values + i * asked->size, row_at(asked, first + i), asked->size);
    }
}

static void pack_changed(struct batch *batch, uint64_t place, uint64_t first, uint64_t count)
{
    const struct exchange *asked = &distributed_batch_of(batch)->exchanging.asked;
    uint64_t marks[BLOCK_BYTES / 64];
    const uint64_t *bits = asked->changed ? asked->changed->bits + first / 64 : marks;
    if (!asked->changed) {
        WITH_SIZE(asked->size, mark_nonzero, asked, first, count, marks);
    }
    uint64_t listed = bitmap_count(bits, 0, count);
    if (list_size(asked, listed) >= count * asked->size && listed > 0) {
        pack_dense(asked, first, count, add_piece(batch, place, 0, count * asked->size));
    } else if (listed > 0) {
        unsigned char *values = add_piece(batch, place, listed, list_size(asked, listed));
        vertex_t *places = (vertex_t *)(values + list_places(asked, listed));
        vertex_t *next = places;
        for (uint64_t base = 0; base < count; base += 64) {
            for (uint64_t word = bits[base / 64]; word; word &= word - 1) {
                *next++ = (vertex_t)(first + base + (uint64_t)__builtin_ctzll(word));
            }
        }
        WITH_SIZE(asked->size, gather, asked, places, listed, values);
    }
}

enum copying {
    COUNT_ONLY,
    COPY_OUT,
    COPY_IN,
};

/* Copies the rows of [first, end) that `rank` holds to or from `values`, where they are contiguous,
 * and returns their size. Sender and receiver both know which rows those are, so no index is
 * sent. */
static uint64_t copy_held(const struct batch *batch, unsigned rank, uint64_t first, uint64_t end,
                          unsigned char *values, enum copying copying)
{
    const struct exchange *asked = &distributed_batch_of(batch)->exchanging.asked;
    uint64_t done = 0;
    while (first < end) {
        struct holding holding = asked->from_first
                                     ? (struct holding){0, end}
                                     : program_holding(&batch->context, asked->side, first);
        uint64_t size = holding.rank == rank ? (MIN(holding.end, end) - first) * asked->size : 0;
        if (copying == COPY_OUT) {
            memcpy(values + done, row_at(asked, first), size);
        } else if (copying == COPY_IN) {
            memcpy(row_at(asked, first), values + done, size);
        }
        done += size;
        first = holding.end;
    }
    return done;
}

static uint64_t block_first(const struct exchange_state *exchanging, uint64_t place)
{
    return (place * exchanging->turns + exchanging->turn) * exchanging->block;
}

static uint64_t blocks_in_turn(const struct exchange_state *exchanging)
{
    uint64_t blocks = util_divide_up(exchanging->asked.count, exchanging->block);
    return util_divide_up(blocks - exchanging->turn, exchanging->turns);
}

static void pack_block(const struct work *work, uint64_t place, uint64_t end,
                       const id_index_t *id_indexes)
{
    (void)id_indexes;
    struct batch *batch = batch_of(work);
    const struct exchange_state *exchanging = &distributed_batch_of(batch)->exchanging;
    uint64_t first = block_first(exchanging, place);
    end = MIN(first + exchanging->block, exchanging->asked.count);
    if (exchanging->asked.merge) {
        pack_changed(batch, place, first, end - first);
        return;
    }
    uint64_t size = copy_held(batch, own_rank(batch), first, end, NULL, COUNT_ONLY);
    copy_held(batch, own_rank(batch), first, end, add_piece(batch, place, 0, size), COPY_OUT);
}

static void merge_piece(const struct work *work, const struct round_message *round_message,
                        uint64_t place, uint64_t first, uint64_t end)
{
    const struct exchange *asked = &distributed_batch_of(batch_of(work))->exchanging.asked;
    struct piece piece = round_message->pieces[place];
    struct rows rows = {round_message->payload + piece.offset, end - first, first, NULL};
    if (piece.listed) {
        rows.count = piece.listed;
        rows.places = (const vertex_t *)(round_message->payload + piece.offset +
                                         list_places(asked, piece.listed));
    }
    asked->merge(work, &rows);
}

static void merge_block(const struct work *work, uint64_t place, uint64_t end,
                        const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct batch *batch = batch_of(work);
    const struct exchange_state *exchanging = &distributed_batch_of(batch)->exchanging;
    uint64_t first = block_first(exchanging, place);
    end = MIN(first + exchanging->block, exchanging->asked.count);
    for (unsigned rank = 0; rank < distributed_batch_of(batch)->ranks; rank++) {
        struct round_message *round_message =
            distributed_batch_message(distributed_batch_of(batch), rank);
        if (rank == own_rank(batch) || round_message->listed ||
            round_message->pieces[place].size == 0) {
            continue;
        }
        if (exchanging->asked.merge) {
            merge_piece(work, round_message, place, first, end);
        } else {
            copy_held(batch, rank, first, end,
                      round_message->payload + round_message->pieces[place].offset, COPY_IN);
        }
    }
}

static uint64_t shape_of(const struct exchange_state *exchanging)
{
    return util_mix(util_mix(exchanging->asked.count) + exchanging->asked.size) + exchanging->turn;
}

static void pack(struct batch *batch)
{
    const struct exchange_state *exchanging = &distributed_batch_of(batch)->exchanging;
    const struct exchange *asked = &exchanging->asked;
    *distributed_batch_message(distributed_batch_of(batch), own_rank(batch)) =
        (struct round_message){.shape = shape_of(exchanging), .listed = exchanging->listed};
    distributed_batch_of(batch)->filled = 0;
    if (!exchanging->listed) {
        batch->step.one_item_per_range = true;
        step_sweep(&batch->step, pack_block, blocks_in_turn(exchanging));
    } else if (exchanging->turn == 0) {
        uint64_t count = asked->changed->count;
        unsigned char *values = add_piece(batch, 0, count, list_size(asked, count));
        memcpy(values + list_places(asked, count), asked->changed->list, count * sizeof(vertex_t));
        WITH_SIZE(asked->size, gather, asked, asked->changed->list, count, values);
    }
}

static void merge(struct batch *batch)
{
    struct exchange_state *exchanging = &distributed_batch_of(batch)->exchanging;
    const struct distributed_batch *distributed = distributed_batch_of(batch);
    /* No step is open, so the merge can use the first worker's totals. */
    vertex_t buffers[2][FRONTIER_BUFFER_SIZE];
    const struct work work = {&batch->context, batch->context.state, 0, true, buffers};
    bool blocks = false;
    for (unsigned rank = 0; rank < distributed->ranks; rank++) {
        const struct round_message *round_message = distributed_batch_message(distributed, rank);
        if (round_message->round + 1 != distributed->round ||
            round_message->shape != shape_of(exchanging)) {
            struct error error;
            error_set(&error, ERROR_INTERNAL, "rank %u has fallen out of step", rank);
            batch_abort(distributed->cluster->admission, batch, &error);
            return;
        }
        if (rank != own_rank(batch) && round_message->listed && round_message->pieces[0].size > 0) {
            merge_piece(&work, round_message, 0, 0, 0);
        }
        blocks |= rank != own_rank(batch) && !round_message->listed;
    }
    exchanging->turns = blocks || !exchanging->listed ? exchanging->turns : 1;
    batch->step.one_item_per_range = true;
    step_sweep(&batch->step, merge_block, blocks ? blocks_in_turn(exchanging) : 0);
}

void exchange_begin(struct batch *batch)
{
    const struct exchange *asked = &batch->step.exchange;
    uint64_t room = distributed_batch_of(batch)->room;
    uint64_t block = MIN(BLOCK_BYTES, room) / asked->size / 64 * 64;
    uint64_t in_message = MIN(room / (block * asked->size), ROUND_PIECES);
    const struct frontier *changed = asked->changed;
    distributed_batch_of(batch)->exchanging = (struct exchange_state){
        .asked = *asked,
        .next = EXCHANGE_PACK,
        .block = block,
        .turns = util_divide_up(asked->count, block * in_message),
        .listed =
            changed && frontier_is_listed(changed) && list_size(asked, changed->count) <= room,
    };
}

bool exchange_continue(struct batch *batch)
{
    struct exchange_state *exchanging = &distributed_batch_of(batch)->exchanging;
    switch (exchanging->next) {
    case EXCHANGE_PACK:
        pack(batch);
        exchanging->next = EXCHANGE_SEND;
        return true;
    case EXCHANGE_SEND:
        distributed_batch_of(batch)->due = true;
        exchanging->next = EXCHANGE_MERGE;
        return true;
    case EXCHANGE_MERGE:
        merge(batch);
        exchanging->next = EXCHANGE_LISTEN;
        return true;
    case EXCHANGE_LISTEN:
        shared_lock(distributed_batch_of(batch)->cluster->shared);
        distributed_batch_listen(batch);
        shared_unlock(distributed_batch_of(batch)->cluster->shared);
        exchanging->next = ++exchanging->turn < exchanging->turns ? EXCHANGE_PACK : EXCHANGE_NONE;
        return true;
    default:
        return false;
    }
}
