/* The ids that have left memory. Each time the dictionary's table is full, it is sorted into a run
 * here and begins anew, so a key means something only within its run. Every run is merged at once
 * into the list of all ids, and at the end is joined with that list to learn its ranks. That takes
 * three small buffers, however many runs there are. One thread at a time. */
#pragma once

#include "storage/import/ids/id_list.h"

struct idruns {
    struct idlist all; /* distinct, in order */
    struct idlist runs;
    uint64_t count;
    uint64_t longest;
};

#define IDRUNS_EMPTY ((struct idruns){.all = IDLIST_CLOSED, .runs = IDLIST_CLOSED})
/* What idruns_add maps at most. */
#define IDRUNS_MEMORY (320 * KIB)

void idruns_close(struct idruns *runs);

/* Takes a table's ids, in the order that idsort_run gave. `mark` is the caller's, and comes back
 * with the ranks. Ids from the index `listed` on should be in an earlier run: `*stranger` becomes
 * the place in `sorted` of the one that came first of those that are not, or IDTABLE_ABSENT. */
bool idruns_add(struct idruns *runs, const struct idtable *table, const uint32_t *sorted,
                uint64_t mark, uint64_t listed, uint32_t *stranger, struct error *error);

/* Appends every id to `list`, in order. No run may be added afterwards. */
bool idruns_finish(struct idruns *runs, struct idlist *list, struct error *error);
/* Sets ranks[index] for the ids of the next run. The least of all ids has the rank `first`. */
bool idruns_take(struct idruns *runs, id_index_t first, id_index_t *ranks, uint64_t *mark,
                 struct error *error);
