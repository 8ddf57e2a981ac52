#include "storage/import/ids/dictionary.h"

#include <inttypes.h>

#include "base/bitmap.h"
#include "storage/import/ids/id_sort.h"

/* The bitmap of small ids takes a thirty-second of the memory, up to this many bits. Only the parts
 * of it that hold an id become resident. */
#define MOST_SMALL_IDS ((uint64_t)1 << 27)

bool dictionary_open(struct dictionary *dictionary, struct workspace *space, enum id_type type,
                     const _Atomic uint64_t *edge_file_size, struct error *error)
{
    *dictionary = (struct dictionary){
        .space = space,
        .edge_file_size = edge_file_size,
        .epoch_lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP,
        .runs = ID_RUNS_EMPTY,
        .listed = UINT64_MAX,
        .lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP,
    };
    if (type == ID_NUMBER) {
        dictionary->small_limit = MIN(space->budget.limit / 4 / 64 * 64, MOST_SMALL_IDS);
    }
    id_hash_init(&dictionary->table, space, type, VERTEX_LIMIT - dictionary->small_limit,
                 ID_RUNS_MEMORY);
    dictionary->small = workspace_map(space, bitmap_bytes(dictionary->small_limit), error);
    return dictionary->small != NULL;
}

void dictionary_close(struct dictionary *dictionary)
{
    id_hash_empty(&dictionary->table);
    id_runs_close(&dictionary->runs);
    workspace_unmap(dictionary->space, (void *)dictionary->small);
    workspace_unmap(dictionary->space, dictionary->small_id_indexes);
    workspace_unmap(dictionary->space, dictionary->table_id_indexes);
    pthread_rwlock_destroy(&dictionary->lock);
    pthread_rwlock_destroy(&dictionary->epoch_lock);
}

static bool too_many_ids(struct error *error)
{
    return error_set(error, ERROR_INVALID,
                     "a graph can have at most %" PRIu64 " vertices; split it or merge ids",
                     VERTEX_LIMIT);
}

static bool end_epoch(struct dictionary *dictionary, struct error *error)
{
    struct id_hash *table = &dictionary->table;
    uint32_t unlisted = ID_HASH_ABSENT;
    id_hash_drop_slots(table);
    uint32_t *sorted = id_sort_run(table, error);
    bool ok = sorted && id_runs_add(&dictionary->runs, table, sorted, *dictionary->edge_file_size,
                                    dictionary->listed, &unlisted, error);
    if (ok && unlisted != ID_HASH_ABSENT) {
        /* The table stays, since the id's text lies in it. */
        dictionary->has_unlisted = true;
        dictionary->unlisted = id_sort_at(table, sorted, unlisted);
        ok = error_set(error, ERROR_INVALID, "an edge names a vertex that is not listed");
    } else {
        id_hash_empty(table);
    }
    workspace_unmap(dictionary->space, sorted);
    dictionary->listed = dictionary->restricted ? 0 : UINT64_MAX;
    uint64_t count = dictionary->runs.all.count;
    return ok && (count <= VERTEX_LIMIT || too_many_ids(error)) &&
           workspace_require_later(dictionary->space, count * IMPORT_VERTEX_MEMORY, error);
}

/* Of the threads that find the table full, the first ends the epoch. */
static void make_room(struct dictionary *dictionary)
{
    uint64_t epoch = dictionary->runs.count;
    pthread_rwlock_unlock(&dictionary->epoch_lock);
    pthread_rwlock_wrlock(&dictionary->epoch_lock);
    if (epoch == dictionary->runs.count && dictionary->failure.kind == ERROR_NONE) {
        end_epoch(dictionary, &dictionary->failure);
    }
    pthread_rwlock_unlock(&dictionary->epoch_lock);
    pthread_rwlock_rdlock(&dictionary->epoch_lock);
}

/* Most ids have been seen before, so threads look them up under a shared lock, and take the
 * exclusive lock only to add the rest. If the dictionary is restricted and all its ids are in the
 * table, unknown ids are not added, and their keys stay ID_HASH_ABSENT. */
static enum id_hash_outcome try_table(struct dictionary *dictionary, const struct id_mention *ids,
                                      const uint16_t *which, size_t count, uint32_t *keys,
                                      struct error *error)
{
    pthread_rwlock_rdlock(&dictionary->lock);
    id_hash_find(&dictionary->table, ids, which, count, keys);
    pthread_rwlock_unlock(&dictionary->lock);

    uint16_t absent[DICTIONARY_BATCH];
    size_t absent_count = 0;
    for (size_t i = 0; i < count; i++) {
        absent[absent_count] = which[i];
        absent_count += keys[which[i]] == ID_HASH_ABSENT;
    }
    if (absent_count == 0 || (dictionary->restricted && dictionary->runs.count == 0)) {
        return ID_HASH_DONE;
    }
    pthread_rwlock_wrlock(&dictionary->lock);
    enum id_hash_outcome outcome = dictionary->failure.kind != ERROR_NONE
                                       ? ID_HASH_FAILED
                                       : id_hash_add(&dictionary->table, ids, absent, absent_count,
                                                     keys, &dictionary->failure);
    if (outcome == ID_HASH_FAILED) {
        *error = dictionary->failure;
    }
    pthread_rwlock_unlock(&dictionary->lock);
    return outcome;
}

static bool resolve_hashed(struct dictionary *dictionary, const struct id_mention *ids,
                           const uint16_t *which, size_t count, uint32_t *keys, struct error *error)
{
    enum id_hash_outcome outcome;
    while ((outcome = try_table(dictionary, ids, which, count, keys, error)) == ID_HASH_FULL) {
        make_room(dictionary);
    }
    for (size_t i = 0; i < count; i++) {
        keys[which[i]] += keys[which[i]] == ID_HASH_ABSENT ? 0 : (uint32_t)dictionary->small_limit;
    }
    return outcome == ID_HASH_DONE;
}

static size_t find_unlisted(const struct dictionary *dictionary, const struct id_mention *ids,
                            size_t count)
{
    size_t at = dictionary->restricted ? 0 : count;
    while (at < count &&
           id_hash_compare(dictionary->table.type, &ids[at], &dictionary->unlisted) != 0) {
        at++;
    }
    return at;
}

bool dictionary_resolve(struct dictionary *dictionary, const struct id_mention *ids, size_t count,
                        uint32_t *keys, size_t *known, struct error *error)
{
    pthread_rwlock_rdlock(&dictionary->epoch_lock);
    if (dictionary->locating) {
        *known = find_unlisted(dictionary, ids, count);
        return true;
    }
    uint16_t hashed[DICTIONARY_BATCH];
    size_t hashed_count = 0;
    uint64_t limit = dictionary->small_limit;
    _Atomic uint64_t *small = dictionary->small;
    for (size_t i = 0; i < count; i++) {
        uint64_t number = ids[i].number;
        if (number >= limit) {
            hashed[hashed_count++] = (uint16_t)i;
            continue;
        }
        uint64_t bit = (uint64_t)1 << number % 64;
        keys[i] = (uint32_t)number;
        if (LIKELY(atomic_load_explicit(&small[number / 64], memory_order_relaxed) & bit)) {
            continue;
        }
        if (dictionary->restricted) {
            keys[i] = ID_HASH_ABSENT;
        } else {
            atomic_fetch_or_explicit(&small[number / 64], bit, memory_order_relaxed);
        }
    }
    if (hashed_count > 0 && !resolve_hashed(dictionary, ids, hashed, hashed_count, keys, error)) {
        dictionary_release(dictionary);
        return false;
    }
    *known = dictionary->restricted ? 0 : count;
    while (*known < count && keys[*known] != ID_HASH_ABSENT) {
        ++*known;
    }
    return true;
}

void dictionary_release(struct dictionary *dictionary)
{
    pthread_rwlock_unlock(&dictionary->epoch_lock);
}

void dictionary_restrict(struct dictionary *dictionary)
{
    dictionary->restricted = true;
    dictionary->listed = dictionary->table.count;
}

void dictionary_locate_unlisted(struct dictionary *dictionary)
{
    dictionary->locating = true;
    dictionary->restricted = false;
}

static bool seal_small(struct dictionary *dictionary, struct id_list *list, struct error *error)
{
    uint64_t words = dictionary->small_limit / 64;
    while (words > 0 && dictionary->small[words - 1] == 0) {
        words--;
    }
    dictionary->small_id_indexes =
        workspace_map(dictionary->space, words * sizeof(id_index_t), error);
    if (!dictionary->small_id_indexes) {
        return false;
    }
    for (uint64_t i = 0; i < words; i++) {
        uint64_t word = dictionary->small[i];
        if (word) {
            dictionary->small_id_indexes[i] = (id_index_t)dictionary->count;
        }
        for (; word; word &= word - 1, dictionary->count++) {
            struct id_mention id = {.number = i * 64 + (uint64_t)__builtin_ctzll(word)};
            if (!id_list_add(list, &id, error)) {
                return false;
            }
        }
    }
    return true;
}

static bool seal_table(struct dictionary *dictionary, struct id_list *list, struct error *error)
{
    struct workspace *space = dictionary->space;
    struct id_hash *table = &dictionary->table;
    uint64_t count = table->count;
    id_hash_drop_slots(table);
    uint32_t *sorted = id_sort_run(table, error);
    bool ok = sorted && seal_small(dictionary, list, error);
    for (uint64_t i = 0; ok && i < count; i++) {
        struct id_mention id = id_sort_at(table, sorted, i);
        ok = id_list_add(list, &id, error);
    }
    id_hash_empty(table);
    dictionary->table_id_indexes =
        ok ? workspace_map(space, count * sizeof(id_index_t), error) : NULL;
    ok = dictionary->table_id_indexes != NULL;
    for (uint64_t i = 0; ok && i < count; i++) {
        dictionary->table_id_indexes[sorted[i]] = (id_index_t)dictionary->count++;
        ok = workspace_check_at(space, i, error);
    }
    workspace_unmap(space, sorted);
    return ok;
}

bool dictionary_seal(struct dictionary *dictionary, struct id_list *list, struct error *error)
{
    struct id_runs *runs = &dictionary->runs;
    if (runs->count == 0) {
        return seal_table(dictionary, list, error);
    }
    if (!end_epoch(dictionary, error) || !seal_small(dictionary, list, error) ||
        !id_runs_finish(runs, list, error)) {
        return false;
    }
    dictionary->count += runs->all.count;
    if (dictionary->count > VERTEX_LIMIT) {
        return too_many_ids(error);
    }
    dictionary->table_id_indexes =
        workspace_map(dictionary->space, runs->longest * sizeof(id_index_t), error);
    return dictionary->table_id_indexes != NULL;
}

bool dictionary_next_epoch(struct dictionary *dictionary, uint64_t *end, struct error *error)
{
    struct id_runs *runs = &dictionary->runs;
    *end = *dictionary->edge_file_size;
    return runs->count == 0 || id_runs_take(runs, (id_index_t)(dictionary->count - runs->all.count),
                                            dictionary->table_id_indexes, end, error);
}

void dictionary_map_keys(const struct dictionary *dictionary, uint32_t *keys, size_t count)
{
    uint64_t limit = dictionary->small_limit;
    for (size_t i = 0; i < count; i++) {
        uint32_t key = keys[i];
        if (key >= limit) {
            keys[i] = dictionary->table_id_indexes[key - limit];
            continue;
        }
        uint64_t word = atomic_load_explicit(&dictionary->small[key / 64], memory_order_relaxed);
        uint64_t before = word & ~(UINT64_MAX << key % 64);
        keys[i] = dictionary->small_id_indexes[key / 64] + (id_index_t)__builtin_popcountll(before);
    }
}
