/* The set of a graph's ids. While the input is read it gives each id a 32-bit key; once sealed it
 * turns keys into ranks. A small number is its own key and costs one bit. Other ids are hashed, in
 * a table that takes half the memory at most.
 *
 * When the table is full it goes to disk (id_runs.h), and a new era begins, with new keys. Those
 * who hold keys put them away before an era can end, so the caller's file of keys falls into one
 * stretch for each era. */
#pragma once

#include "storage/import/ids/id_runs.h"

/* The most ids in one call of dictionary_resolve. */
#define DICTIONARY_BATCH 16384

struct dictionary {
    struct workspace *space;
    const _Atomic uint64_t *edge_file_size; /* the size of the caller's file of keys */
    bool restricted;
    uint64_t small_limit; /* numbers below it are small; 0 if ids are text */
    _Atomic uint64_t *small;

    pthread_rwlock_t epoch_lock; /* shared while keys are in hand; guards the next two */
    struct id_runs runs;
    uint64_t listed; /* the table's ids that came before the restriction */

    pthread_rwlock_t lock; /* guards the next two */
    struct id_hash table;
    struct error failure;

    /* An id that broke the restriction but showed only on disk. Reading fails then. If the input is
     * read again after dictionary_locate_unlisted, that id alone is unknown, so the reader can give
     * its line.
     */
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

/* Any thread. Sets keys[i] for each id, and `*known` to `count`; or, under a restriction, `*known`
 * to the place of the first id that breaks it. On success, store the keys and then call
 * dictionary_release. */
bool dictionary_resolve(struct dictionary *dictionary, const struct id_mention *ids, size_t count,
                        uint32_t *keys, size_t *known, struct error *error);
void dictionary_release(struct dictionary *dictionary);

/* Between inputs: from now on, an id that was not met before is a fault. */
void dictionary_restrict(struct dictionary *dictionary);
void dictionary_locate_unlisted(struct dictionary *dictionary);

/* Ranks the ids and moves them to `list`. */
bool dictionary_seal(struct dictionary *dictionary, struct id_list *list, struct error *error);
/* Readies dictionary_map_keys for the next era, whose keys end at `*end` in the caller's file. */
bool dictionary_next_epoch(struct dictionary *dictionary, uint64_t *end, struct error *error);
/* Any thread. Replaces keys by ranks. */
void dictionary_map_keys(const struct dictionary *dictionary, uint32_t *keys, size_t count);
