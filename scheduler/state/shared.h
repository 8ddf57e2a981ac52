/* What every part of the engine shares: the configuration, the memory budget, the counters, and the
 * one lock.
 *
 * The lock guards all of the engine's state, except where a field says otherwise. A worker takes it
 * about once for each chunk, and never holds it while computing or reading. */
#pragma once

#include <pthread.h>

#include "scheduler/state/peers.h"
#include "scheduler/state/types.h"

struct engine_shared {
    /* These two are constant once the engine has started. */
    struct engine_config config;
    struct budget *budget;

    pthread_mutex_t lock;
    pthread_cond_t wake; /* idle workers wait on it */
    struct engine_stats stats;
};

/* Starts from {0}. */
void shared_init(struct engine_shared *shared, const struct engine_config *config,
                 struct budget *budget);
void shared_free(struct engine_shared *shared);

static inline void shared_lock(struct engine_shared *shared)
{
    pthread_mutex_lock(&shared->lock);
}

static inline void shared_unlock(struct engine_shared *shared)
{
    pthread_mutex_unlock(&shared->lock);
}

static inline void shared_wake_one(struct engine_shared *shared)
{
    pthread_cond_signal(&shared->wake);
}

static inline void shared_wake_all(struct engine_shared *shared)
{
    pthread_cond_broadcast(&shared->wake);
}

/* This process's MPI rank, which is 0 if it runs alone. It needs no lock. */
static inline unsigned shared_rank(const struct engine_shared *shared)
{
    return shared->config.peers ? shared->config.peers->rank : 0;
}
