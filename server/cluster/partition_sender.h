/* Rank 0's hand in the other ranks' folders. It does nothing for a server that runs alone. All of
 * this blocks, and any thread but the loop's may use an open dealer.
 *
 * Before a graph is dealt it is claimed, by the link rank-0/graphs/STAMP to its folder. Only what
 * is claimed is ever deleted, so an old copy of rank 0's folder cannot harm newer graphs. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "server/cluster/mpi_world.h"
#include "server/state/folder.h"
#include "storage/format/facts.h"

struct dealer {
    struct peers *peers;
    struct folder claims;
    pthread_mutex_t lock; /* one graph is dealt at a time */
    struct errand *errand;
};

struct dealer_graph {
    uint64_t stamp; /* 0 if its manifest cannot be read; then nothing is deleted */
    unsigned ranks;
};

void dealer_init(struct dealer *dealer, const struct crew *crew);
/* `kept` is an array of the graphs that the catalogue has; the ranks delete the other claimed ones.
 * `*crashed` says whether another rank's last run crashed. */
bool dealer_open(struct dealer *dealer, const struct folder *folder, const struct text *kept,
                 bool *crashed, struct error *error);
/* Lets the other ranks go, even if it was never opened. The engine must have stopped. */
void dealer_close(struct dealer *dealer);

/* Moves the partitions of a graph that was just imported to their ranks, durably. Follow a failure
 * with dealer_drop. */
bool dealer_deal(struct dealer *dealer, const char *folder, const _Atomic bool *cancel,
                 struct error *error);
/* Deletes the other ranks' parts, if it has any. What fails is tried again at the next start. */
void dealer_drop(struct dealer *dealer, const char *folder);

/* Fails for a graph that is spread over ranks. `deed` is as in "it cannot be exported". Any thread.
 */
bool dealer_check_whole(const struct graph_facts *facts, const char *deed, struct error *error);
