/* The set of a graph's ids. While the input is read, the dictionary gives each id a temporary
 * 32-bit key. Once it is sealed, it maps keys to id indexes. A small number is its own key and
 * costs one bit. Other ids go into a hash table, which takes at most half the memory.
 *
 * When the table is full it is written to disk (id_runs.h), and a new epoch begins, with new keys.
 * An epoch cannot end until every thread has stored the keys that it holds, so the edge file
 * consists of one contiguous range for each epoch. */
#pragma once

#include "storage/import/ids/id_runs.h"

/* The most ids in one call of dictionary_resolve. */
#define DICTIONARY_BATCH 16384

struct dictionary {
    struct workspace *space;
    const _Atomic uint64_t *edge_file_size; /* where the caller counts the bytes of its edge file */
    bool restricted;
    uint64_t small_limit; /* numbers below it are small; 0 if ids are text */
    _Atomic uint64_t *small;

    pthread_rwlock_t epoch_lock; /* held shared by threads that hold keys; guards the next two */
    struct id_runs runs;
    uint64_t listed; /* how many of the table's ids came before dictionary_restrict */

    pthread_rwlock_t lock; /* guards the next two */
    struct id_hash table;
    struct error failure;

    /* An unlisted id is one that is new after dictionary_restrict. Once ids are on disk, it is
     * found only when its epoch ends, and reading fails then. If the input is read again after
     * dictionary_locate_unlisted, only that id counts as unknown, so the error can give its
     * line. */
    bool has_unlisted;
    bool locating;
    struct id_mention unlisted;

    /* Set by dictionary_seal. */
    uint64_t count;
    id_index_t *small_id_indexes; /* of the first id in each word of `small` */
    id_index_t *table_id_indexes;
};

/* Follow with dictionary_close, also after a failure. */
bool dictionary_open(struct dictionary *dictionary, struct workspace *space, enum id_type type,
                     const _Atomic uint64_t *edge_file_size, struct error *error);
void dictionary_close(struct dictionary *dictionary);

/* Any thread. Sets keys[i] for each id, and `*known` to `count`. After dictionary_restrict,
 * `*known` is instead the position of the first unlisted id, if there is one. On success, store the
 * keys and then call dictionary_release. */
bool dictionary_resolve(struct dictionary *dictionary, const struct id_mention *ids, size_t count,
                        uint32_t *keys, size_t *known, struct error *error);
void dictionary_release(struct dictionary *dictionary);

/* Call it between inputs. From now on, an id that has not been seen before is an error. */
void dictionary_restrict(struct dictionary *dictionary);
void dictionary_locate_unlisted(struct dictionary *dictionary);

/* Sorts the ids, which gives them their id indexes, and moves them to `list`. */
bool dictionary_seal(struct dictionary *dictionary, struct id_list *list, struct error *error);
/* Prepares dictionary_map_keys for the next epoch, whose keys end at offset `*end` of the edge
 * file. */
bool dictionary_next_epoch(struct dictionary *dictionary, uint64_t *end, struct error *error);
/* Any thread. Replaces keys by id indexes. */
void dictionary_map_keys(const struct dictionary *dictionary, uint32_t *keys, size_t count);
