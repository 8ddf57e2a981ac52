/* The dictionary's ids on disk. Each time the hash table is full, its ids are sorted into a run
 * here and the table starts empty, so a key is valid only within its run. Each run is merged at
 * once into the sorted list of all ids. At the end, each run is joined with that list to find its
 * id indexes. This takes three small buffers, however many runs there are. One thread at a time. */
#pragma once

#include "storage/import/ids/id_list.h"

struct id_runs {
    struct id_list all; /* distinct, in order */
    struct id_list runs;
    uint64_t count;
    uint64_t longest;
};

#define ID_RUNS_EMPTY ((struct id_runs){.all = ID_LIST_CLOSED, .runs = ID_LIST_CLOSED})
/* What id_runs_add maps at most. */
#define ID_RUNS_MEMORY (320 * KIB)

void id_runs_close(struct id_runs *runs);

/* Adds a table's ids as a run, in the order that id_sort_run gave. id_runs_take later returns
 * `keys_end` unchanged. Ids whose table index is `listed` or more should be in an earlier run. If
 * some are not, `*unlisted` becomes the position in `sorted` of the first to have arrived;
 * otherwise it is ID_HASH_ABSENT. */
bool id_runs_add(struct id_runs *runs, const struct id_hash *table, const uint32_t *sorted,
                 uint64_t keys_end, uint64_t listed, uint32_t *unlisted, struct error *error);

/* Appends every id to `list`, in order. No run may be added afterwards. */
bool id_runs_finish(struct id_runs *runs, struct id_list *list, struct error *error);
/* For each id of the next run, sets the element of `id_indexes` at its table index. The least of
 * all ids on disk has the id index `first`. */
bool id_runs_take(struct id_runs *runs, id_index_t first, id_index_t *id_indexes,
                  uint64_t *keys_end, struct error *error);
