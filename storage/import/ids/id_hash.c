#include "storage/import/ids/id_hash.h"

#include <sys/random.h>
#include <xxhash.h>

#include "base/memory.h"

#define FIRST_CAPACITY 4096
#define ENTRY_BYTES 14    /* an 8-byte value, and 4/3 of a 4-byte slot */
#define TEXT_SORT_BYTES 7 /* what sorting a text id takes beyond its slots */
#define LEAST_CHUNK (256 * KIB)
#define GROUP 32 /* ids whose cache misses overlap */

void id_hash_init(struct id_hash *table, struct workspace *space, enum id_type type, uint64_t limit,
                  uint64_t spare)
{
    *table = (struct id_hash){.space = space, .type = type, .limit = limit, .spare = spare};
    /* A random seed keeps a crafted file from causing collisions. Id indexes do not depend on the
     * seed. */
    if (getrandom(&table->seed, sizeof table->seed, GRND_NONBLOCK) < 0) {
        table->seed = (uintptr_t)table;
    }
}

void id_hash_drop_slots(struct id_hash *table)
{
    workspace_unmap(table->space, table->slots);
    table->slots = NULL;
    table->slot_count = 0;
}

void id_hash_empty(struct id_hash *table)
{
    id_hash_drop_slots(table);
    workspace_unmap(table->space, table->values);
    table->values = NULL;
    table->count = table->capacity = table->text_room = table->text_total = 0;
    while (table->text_chunk) {
        void *chunk = table->text_chunk;
        table->text_chunk = *(void **)chunk;
        workspace_unmap(table->space, chunk);
    }
}

ALWAYS_INLINE uint64_t hash_id(const struct id_hash *table, const struct id_mention *id)
{
    return table->type == ID_NUMBER ? util_mix(id->number ^ table->seed)
                                    : XXH3_64bits_withSeed(id->text, id->length, table->seed);
}

ALWAYS_INLINE uint64_t home_slot(const struct id_hash *table, uint64_t hash)
{
    return (uint64_t)((unsigned __int128)hash * table->slot_count >> 64);
}

ALWAYS_INLINE uint32_t tag_of(const struct id_hash *table, uint64_t hash)
{
    return (uint32_t)hash & ~table->index_mask;
}

ALWAYS_INLINE uint32_t index_in(const struct id_hash *table, uint32_t slot)
{
    return (slot & table->index_mask) - 1;
}

ALWAYS_INLINE bool holds(const struct id_hash *table, uint32_t index, const struct id_mention *id)
{
    union id_value value = table->values[index];
    return table->type == ID_NUMBER ? value.number == id->number
                                    : id_hash_text_length(value) == id->length &&
                                          memcmp(value.text, id->text, id->length) == 0;
}

/* Returns the slot that holds the id, or the free slot where it belongs. If `id` is NULL, it
 * returns the first slot that is free or has a matching tag. */
ALWAYS_INLINE uint32_t *probe(const struct id_hash *table, const struct id_mention *id,
                              uint64_t hash)
{
    for (uint64_t at = home_slot(table, hash);; at = at + 1 < table->slot_count ? at + 1 : 0) {
        uint32_t slot = table->slots[at];
        if (slot == 0 || ((slot & ~table->index_mask) == tag_of(table, hash) &&
                          (!id || holds(table, index_in(table, slot), id)))) {
            return &table->slots[at];
        }
    }
}

/* A look-up follows a slot to a value to its text. Each step is prefetched for the whole group. */
static void find_group(const struct id_hash *table, const struct id_mention *ids,
                       const uint16_t *which, size_t count, uint32_t *indexes)
{
    uint64_t hashes[GROUP];
    const union id_value *likely[GROUP];
    for (size_t i = 0; i < count; i++) {
        hashes[i] = hash_id(table, &ids[which[i]]);
        __builtin_prefetch(&table->slots[home_slot(table, hashes[i])]);
    }
    for (size_t i = 0; i < count; i++) {
        uint32_t slot = *probe(table, NULL, hashes[i]);
        likely[i] = &table->values[slot ? index_in(table, slot) : 0];
        __builtin_prefetch(likely[i]);
    }
    for (size_t i = 0; table->type == ID_TEXT && i < count; i++) {
        __builtin_prefetch(likely[i]->text);
    }
    for (size_t i = 0; i < count; i++) {
        indexes[which[i]] = index_in(table, *probe(table, &ids[which[i]], hashes[i]));
    }
}

void id_hash_find(const struct id_hash *table, const struct id_mention *ids, const uint16_t *which,
                  size_t count, uint32_t *indexes)
{
    for (size_t i = 0; !table->slots && i < count; i++) {
        indexes[which[i]] = ID_HASH_ABSENT;
    }
    for (size_t i = 0; table->slots && i < count; i += GROUP) {
        find_group(table, ids, which + i, MIN(GROUP, count - i), indexes);
    }
}

static bool fill_slots(struct id_hash *table, struct error *error)
{
    for (uint64_t first = 0; first < table->count; first += GROUP) {
        struct id_mention ids[GROUP];
        uint64_t hashes[GROUP];
        size_t count = MIN(GROUP, table->count - first);
        for (size_t i = 0; i < count; i++) {
            ids[i] = id_hash_id(table, first + i);
            hashes[i] = hash_id(table, &ids[i]);
            __builtin_prefetch(&table->slots[home_slot(table, hashes[i])], 1);
        }
        for (size_t i = 0; i < count; i++) {
            *probe(table, &ids[i], hashes[i]) =
                tag_of(table, hashes[i]) | (uint32_t)(first + i + 1);
        }
        if (!workspace_check_at(table->space, first, error)) {
            return false;
        }
    }
    return true;
}

/* The bytes by which the table may still grow. */
static uint64_t room_left(const struct id_hash *table)
{
    uint64_t sorting = table->type == ID_TEXT ? table->capacity * TEXT_SORT_BYTES : 0;
    uint64_t held = table->capacity * ENTRY_BYTES + sorting + table->text_total;
    uint64_t allowed = table->space->budget.limit / 2;
    uint64_t room = workspace_room(table->space);
    return MIN(allowed - MIN(allowed, held), room - MIN(room, sorting + table->spare));
}

/* Grows by half, or by as much as fits. The old values stay allocated while they are copied. */
static uint64_t next_capacity(const struct id_hash *table)
{
    uint64_t each = ENTRY_BYTES;
    if (table->type == ID_TEXT) {
        each += TEXT_SORT_BYTES + table->text_total / MAX(table->count, 1);
    }
    uint64_t slots = table->slot_count * sizeof *table->slots;
    uint64_t copied = (workspace_room(table->space) + slots) / sizeof *table->values;
    uint64_t fitting = MIN(table->capacity + room_left(table) / each, copied);
    return MIN(MIN(table->capacity * 3 / 2, fitting), table->limit);
}

/* The slots are rebuilt from the values, so the old and the new slots are never allocated
 * together. */
static bool grow(struct id_hash *table, uint64_t capacity, struct error *error)
{
    struct workspace *space = table->space;
    uint64_t held = table->capacity * sizeof *table->values;
    id_hash_drop_slots(table);
    union id_value *values = workspace_map(space, capacity * sizeof *values, error);
    if (!values) {
        return false;
    }
    if (table->values) {
        memcpy(values, table->values, held);
    }
    workspace_unmap(space, table->values);
    table->values = values;
    table->capacity = capacity;
    table->slot_count = capacity * 4 / 3;
    table->index_mask = (uint32_t)(((uint64_t)1 << util_bit_length(capacity)) - 1);
    table->slots = workspace_map(space, table->slot_count * sizeof *table->slots, error);
    return table->slots && fill_slots(table, error);
}

static bool add_chunk(struct id_hash *table, size_t size, struct error *error)
{
    void **chunk = workspace_map(table->space, size, error);
    if (!chunk) {
        return false;
    }
    *chunk = table->text_chunk;
    table->text_chunk = chunk;
    table->text_free = (char *)(chunk + 1);
    table->text_room = size - sizeof *chunk;
    table->text_total += size;
    return true;
}

/* Makes room for one more id. With `must`, the table may exceed its share of the memory. */
static enum id_hash_outcome make_place(struct id_hash *table, const struct id_mention *id,
                                       bool must, struct error *error)
{
    if (table->count == table->capacity) {
        uint64_t least = table->capacity + table->capacity / 16 + FIRST_CAPACITY;
        uint64_t capacity = next_capacity(table);
        if (!must && capacity < least && capacity < table->capacity * 3 / 2) {
            return ID_HASH_FULL;
        }
        if (!grow(table, MAX(capacity, least), error)) {
            return ID_HASH_FAILED;
        }
    }
    if (table->type == ID_TEXT && sizeof(uint16_t) + id->length > table->text_room) {
        size_t size = MAX(LEAST_CHUNK, table->text_total / 8);
        if (!must && memory_map_cost(size) > room_left(table)) {
            return ID_HASH_FULL;
        }
        return add_chunk(table, size, error) ? ID_HASH_DONE : ID_HASH_FAILED;
    }
    return ID_HASH_DONE;
}

static const char *keep_text(struct id_hash *table, const struct id_mention *id)
{
    uint16_t length = (uint16_t)id->length;
    memcpy(table->text_free, &length, sizeof length);
    const char *kept = memcpy(table->text_free + sizeof length, id->text, length);
    table->text_free += sizeof length + length;
    table->text_room -= sizeof length + length;
    return kept;
}

static uint32_t place_id(struct id_hash *table, const struct id_mention *id)
{
    uint64_t hash = hash_id(table, id);
    uint32_t *slot = probe(table, id, hash);
    if (*slot == 0) {
        table->values[table->count++] = table->type == ID_TEXT
                                            ? (union id_value){.text = keep_text(table, id)}
                                            : (union id_value){.number = id->number};
        *slot = tag_of(table, hash) | (uint32_t)table->count;
    }
    return index_in(table, *slot);
}

enum id_hash_outcome id_hash_add(struct id_hash *table, const struct id_mention *ids,
                                 const uint16_t *which, size_t count, uint32_t *indexes,
                                 struct error *error)
{
    bool was_empty = table->count == 0;
    for (size_t i = 0; i < count; i++) {
        enum id_hash_outcome outcome = make_place(table, &ids[which[i]], was_empty, error);
        if (outcome == ID_HASH_FAILED) {
            id_hash_drop_slots(table);
        }
        if (outcome != ID_HASH_DONE) {
            return outcome;
        }
        if (i + GROUP < count) {
            uint64_t ahead = home_slot(table, hash_id(table, &ids[which[i + GROUP]]));
            __builtin_prefetch(&table->slots[ahead], 1);
        }
        indexes[which[i]] = place_id(table, &ids[which[i]]);
    }
    return ID_HASH_DONE;
}
