/* The interface to a message-passing library such as MPI. If one rank dies, all ranks are ended, so
 * no call here fails. Any thread may call. */
#pragma once

#include "base/list.h"

#define PEERS_MAX 1024U
/* The size limit of a message. Larger data is sent as several messages. */
#define PEERS_MAX_MESSAGE (8 * MIB)

/* Messages between two ranks on one channel are matched in the order in which they were posted. */
enum {
    CHANNEL_COMMANDS,
    CHANNEL_FILES,
    CHANNEL_FIRST_BATCH,
    CHANNEL_END = 32768,
};

/* The message and its bytes belong to the library from `post` until `done`. */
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
    /* Leaves the group of ranks, once every rank has called it. No message may be in flight. */
    void (*close)(struct peers *peers);
};

/* Posts the messages and blocks until all are done. It overwrites their `done` and `context`. */
void peers_transfer(struct peers *peers, struct peer_message *messages, size_t count);
/* These transfer a single message, and block until it is done. */
void peers_send(struct peers *peers, unsigned peer, unsigned channel, const void *bytes,
                size_t size);
void peers_receive(struct peers *peers, unsigned peer, unsigned channel, void *bytes, size_t size);
