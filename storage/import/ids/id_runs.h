/* The ids that have left memory. Each time the dictionary's table is full, it is sorted into a run
 * here and begins anew, so a key means something only within its run. Every run is merged at once
 * into the list of all ids, and at the end is joined with that list to learn its ranks. That takes
 * three small buffers, however many runs there are. One thread at a time. */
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

/* Takes a table's ids, in the order that id_sort_run gave. `mark` is the caller's, and comes back
 * with the ranks. Ids from the index `listed` on should be in an earlier run: `*stranger` becomes
 * the place in `sorted` of the one that came first of those that are not, or ID_HASH_ABSENT. */
bool id_runs_add(struct id_runs *runs, const struct id_hash *table, const uint32_t *sorted,
                 uint64_t keys_end, uint64_t listed, uint32_t *unlisted, struct error *error);

/* Appends every id to `list`, in order. No run may be added afterwards. */
bool id_runs_finish(struct id_runs *runs, struct id_list *list, struct error *error);
/* Sets ranks[index] for the ids of the next run. The least of all ids has the rank `first`. */
bool id_runs_take(struct id_runs *runs, id_index_t first, id_index_t *id_indexes,
                  uint64_t *keys_end, struct error *error);
