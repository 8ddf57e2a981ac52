/* All that GraphShare asks of a message-passing library. If a rank dies the whole group is ended,
 * so nothing here fails. Any thread. */
#pragma once

#include "base/list.h"

#define PEERS_MAX 1024U
/* No parcel is larger. What is, goes in several. */
#define PEERS_MAX_MESSAGE (8 * MIB)

/* Parcels between two ranks on one channel are matched in the order of their posting. */
enum {
    CHANNEL_ORDERS,
    CHANNEL_FILES,
    CHANNEL_FIRST_BATCH,
    CHANNEL_END = 32768,
};

/* It and its bytes are the library's from `post` until `done`. */
struct peer_message {
    bool sending;
    unsigned peer;
    unsigned channel;
    void *bytes;
    size_t size; /* to send, or the most to receive */
    /* Called on the library's thread, never from within `post`. It must not wait for long. */
    void (*done)(struct peer_message *message);
    void *context;

    struct list link;
    uint64_t handle;
};

struct peers {
    unsigned rank;
    unsigned count;
    void (*post)(struct peers *peers, struct peer_message *messages, size_t count);
    /* Leaves the group once every rank does. No parcel may be under way. */
    void (*close)(struct peers *peers);
};

/* Posts the parcels and blocks until all are done. It sets their `done` and `context`. */
void peers_transfer(struct peers *peers, struct peer_message *messages, size_t count);
/* The same for a single one. */
void peers_send(struct peers *peers, unsigned peer, unsigned channel, const void *bytes,
                size_t size);
void peers_receive(struct peers *peers, unsigned peer, unsigned channel, void *bytes, size_t size);
