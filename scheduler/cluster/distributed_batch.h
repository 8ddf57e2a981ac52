/* A batch on a distributed graph runs on every rank of that graph. Each rank has all the state and
 * takes the same steps, but visits only its own partitions. Rank 0 has the jobs, and the other
 * ranks run replicas of its batch.
 *
 * The ranks communicate in rounds. In each round, every rank sends one round message to all the
 * others. A rank whose batch is aborted says so in its next message, and that round is the last for
 * all ranks. So no message is ever cancelled or left unreceived. Receives are posted a round in
 * advance, so that another rank's failure interrupts a step. The engine's lock is held, except
 * where said. */
#pragma once

#include "scheduler/cluster/cluster.h"
#include "scheduler/cluster/exchange.h"
#include "scheduler/cluster/lane_broadcast.h"
#include "scheduler/state/peers.h"

#define ROUND_PIECES 64U

struct round_message {
    uint64_t round;
    uint64_t shape;     /* of the exchange, to notice ranks that are out of step */
    bool over;          /* the payload is a struct error, of ERROR_NONE unless the sender failed */
    bool listed;        /* the first piece is a list of all that the sender has */
    bool lanes_changed; /* from rank 0: lanes have arrived or been cancelled */
    double weight;      /* likewise: the batch's claim on the cores, among all batches */
    struct rank_status load;
    struct piece {
        uint32_t offset;
        uint32_t listed; /* rows, or 0 for a dense block */
        uint32_t size;   /* 0 if there is no piece */
    } pieces[ROUND_PIECES];
    _Alignas(CACHE_LINE) unsigned char payload[];
};

/* Rank 0 sends this on CHANNEL_COMMANDS in place of its first round message. The other ranks' first
 * messages are empty, or say why they cannot take part. */
struct open_batch_message {
    bool shut_down; /* no more batches will be opened */
    uint32_t ranks;
    uint32_t channel;
    uint32_t variants;
    uint32_t lanes;
    uint64_t stamp; /* of the graph */
};

/* A batch's state for working with the other ranks. It lies in the batch's arena. */
struct distributed_batch {
    struct cluster *cluster;
    struct list link; /* among the cluster's `announced` */
    unsigned ranks;
    bool is_replica; /* this is not rank 0 */
    struct open_batch_message opening;

    char *round_messages; /* by rank; this rank's is the one to send */
    size_t room;          /* in the payload of each */
    struct peer_message *messages;
    uint64_t round;
    unsigned pending; /* unfinished messages of this round, whether posted yet or not */
    bool due;         /* the driver has a round message ready to send */
    bool over;
    bool lanes_changed; /* as rank 0 last said */
    uint64_t filled;

    /* Only the batch's driver uses these. */
    struct exchange_state exchanging;
    struct lane_broadcast broadcast;
};

/* The functions of a struct batch_extension, whose owner is the cluster. */
void distributed_batch_lay_out(void *cluster, struct batch *batch);
void distributed_batch_close(struct batch *batch);
void distributed_batch_release(struct batch *batch);

/* NULL if the batch runs on this rank alone, or has not been mapped yet. It needs no lock. */
static inline struct distributed_batch *distributed_batch_of(const struct batch *batch)
{
    return batch->extension;
}

static inline bool distributed_batch_is_replica(const struct batch *batch)
{
    return batch->extension && distributed_batch_of(batch)->is_replica;
}

static inline struct round_message *
distributed_batch_message(const struct distributed_batch *distributed, unsigned rank)
{
    return (struct round_message *)(distributed->round_messages +
                                    rank * (sizeof(struct round_message) + distributed->room));
}

/* The first phase on rank 0, which tells the other ranks to open the batch. The lock is not
 * held. */
bool distributed_batch_announce(struct context *context, unsigned stage, struct step *step);
/* Posts the receives for the next round, whose messages overwrite those of the last. */
void distributed_batch_listen(struct batch *batch);
/* Sends this rank's round message with `filled` bytes of payload. The batch is idle again once the
 * round is over. */
void distributed_batch_send(struct batch *batch);
/* Whether an aborted batch can close. If not, this call has begun another round, after which the
 * batch is driven again. */
bool distributed_batch_leave(struct batch *batch);
