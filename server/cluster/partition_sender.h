/* Sends partition files from MPI rank 0 to the other ranks, and deletes them there. It does nothing
 * for a server that runs alone. The calls block, and any thread but the loop's may use an open
 * sender.
 *
 * Before rank 0 sends a graph, it claims the graph by making the link rank-0/graphs/STAMP to the
 * graph's folder. Only claimed graphs are ever deleted, so restoring an old copy of rank 0's folder
 * cannot harm newer graphs. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "server/cluster/mpi_world.h"
#include "server/state/folder.h"
#include "storage/format/facts.h"

struct partition_sender {
    struct peers *peers;
    struct folder claims;
    pthread_mutex_t lock; /* one graph is sent at a time */
    struct file_request *request;
};

struct distributed_graph {
    uint64_t stamp; /* 0 if its manifest cannot be read; then nothing is deleted */
    unsigned ranks;
};

void partition_sender_init(struct partition_sender *sender, const struct mpi_world *world);
/* `kept` is an array of struct distributed_graph, for the graphs in the catalogue. The ranks delete
 * every other claimed graph. `*crashed` says whether another rank's last run crashed. */
bool partition_sender_open(struct partition_sender *sender, const struct folder *folder,
                           const struct text *kept, bool *crashed, struct error *error);
/* Tells the other ranks to exit, even if the sender was never opened. The engine must have
 * stopped. */
void partition_sender_close(struct partition_sender *sender);

/* Moves the partitions of a graph that was just imported to their ranks, durably. Follow a failure
 * with partition_sender_drop. */
bool partition_sender_send(struct partition_sender *sender, const char *folder,
                           const _Atomic bool *cancel, struct error *error);
/* Deletes the graph's files on the other ranks, if any. A failure is retried at the next start. */
void partition_sender_drop(struct partition_sender *sender, const char *folder);

/* Fails for a graph that is spread over ranks. `action` completes the message "cannot be ...", as
 * "exported" does. Any thread. */
bool partition_sender_check_whole(const struct graph_facts *facts, const char *action,
                                  struct error *error);
