/* A batch on a graph that is spread runs on every rank, as a team. Each rank has all the state and
 * takes the same steps, but visits only its own partitions. Rank 0 has the jobs; the others follow.
 *
 * A team talks in rounds, in each of which every rank sends one note to all the others. A rank
 * whose batch is doomed says so in its next note, and that round is the last for everybody. So no
 * parcel is ever withdrawn or left over. Notes are listened for a round ahead, so bad news
 * interrupts a step. The engine's lock is held, except where said. */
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
    struct engine_load load;
    struct piece {
        uint32_t offset;
        uint32_t listed; /* rows, or 0 for a dense block */
        uint32_t size;   /* 0 if there is no piece */
    } pieces[ROUND_PIECES];
    _Alignas(CACHE_LINE) unsigned char payload[];
};

/* Rank 0 sends this on CHANNEL_ORDERS in place of its first note. The others' are empty, or say why
 * they cannot take part. */
struct open_batch_message {
    bool shut_down; /* there will be no more */
    uint32_t ranks;
    uint32_t channel;
    uint32_t variants;
    uint32_t lanes;
    uint64_t stamp; /* of the graph */
};

/* It lies in the batch's arena. */
struct distributed_batch {
    struct cluster *cluster;
    struct list link; /* among the cluster's `announced` */
    unsigned ranks;
    bool is_replica; /* this is not rank 0 */
    struct open_batch_message opening;

    char *round_messages; /* by rank; its own is the one to send */
    size_t room;          /* in the payload of each */
    struct peer_message *messages;
    uint64_t round;
    unsigned pending; /* parcels of this round, whether posted yet or not */
    bool due;         /* the driver has a note ready */
    bool over;
    bool lanes_changed; /* as rank 0 last said */
    uint64_t filled;

    /* The driver's own. */
    struct exchanging exchanging;
    struct lane_broadcast broadcast;
};

/* The two functions of a struct batch_extension, whose owner is the cluster. */
void distributed_batch_lay_out(void *cluster, struct batch *batch);
void distributed_batch_close(struct batch *batch);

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

/* Rank 0's first phase: has the others open the batch. Called without the lock. */
bool distributed_batch_announce(struct context *context, unsigned stage, struct step *step);
/* Lets the next round's notes come, over those of the last. */
void distributed_batch_listen(struct batch *batch);
/* Sends the note with `filled` bytes of payload. The batch is idle again once the round is over. */
void distributed_batch_send(struct batch *batch);
/* Whether a doomed batch can close. If not it has begun the last round, and is driven again. */
bool distributed_batch_leave(struct batch *batch);
