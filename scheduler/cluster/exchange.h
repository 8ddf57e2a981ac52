/* Carries out a program's exchange among ranks, as steps that pack and merge rows, and rounds that
 * send them. The batch's driver calls these without the engine's lock.
 *
 * The rows are cut into blocks. Each turn takes as many blocks as fit a round message, from all
 * over the range, so that every rank has about as much to send. A block is sent as a list or dense,
 * whichever is smaller. It is packed before any other rank's part of it is merged. A small frontier
 * is sent as one list instead, and if every rank sends such a list there is no further turn. */
#pragma once

#include "scheduler/program/program.h"

struct batch;

struct exchange_state {
    struct exchange asked;
    enum {
        EXCHANGE_NONE,
        EXCHANGE_PACK,
        EXCHANGE_SEND,
        EXCHANGE_MERGE,
        EXCHANGE_LISTEN,
    } next;
    uint64_t block; /* rows */
    uint64_t turn;
    uint64_t turns;
    bool listed;
};

/* Begins the exchange that batch->step asks for. */
void exchange_begin(struct batch *batch);
/* Fills in batch->step, or marks the round message as ready to send. Returns false if no exchange
 * is under way. */
bool exchange_continue(struct batch *batch);
