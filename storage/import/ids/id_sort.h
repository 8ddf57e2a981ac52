/* Sorts the ids of a hash table: numbers by value, text by bytes. One thread. */
#pragma once

#include "storage/import/ids/id_hash.h"

/* Returns the table's indexes in the order of their ids, in the workspace's memory. Numbers are
 * sorted in place, so values[i] becomes the i-th least. A text id stays at its index. */
uint32_t *id_sort_run(struct id_hash *table, struct error *error);

/* The id that is `place`-th in that order. */
static inline struct id_mention id_sort_at(const struct id_hash *table, const uint32_t *sorted,
                                           uint64_t place)
{
    return id_hash_id(table, table->type == ID_NUMBER ? place : sorted[place]);
}
