/* Carries out a program's exchange, as steps of its own and rounds of the team. For the batch's
 * driver, without the lock.
 *
 * The rows are cut into blocks, and each turn takes as many as fit a note, from all over the range,
 * so that every rank has about as much to send. A block goes as a list or dense, whichever is
 * smaller. It is packed before any other rank's part of it is merged. A small frontier goes as one
 * list instead, and if all ranks' do there is no further turn. */
#pragma once

#include "scheduler/program/program.h"

struct batch;

struct exchanging {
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

/* Takes the exchange that batch->step asks for. */
void exchange_begin(struct batch *batch);
/* Fills in batch->step or makes the team's note due, or returns false if no exchange is left. */
bool exchange_go_on(struct batch *batch);
