#include "scheduler/state/shared.h"

#include "base/util.h"

void shared_init(struct engine_shared *shared, const struct engine_config *config,
                 struct budget *budget)
{
    shared->config = *config;
    shared->config.disks = CLAMP(config->disks, 1, FACTS_MAX_DISKS);
    shared->budget = budget;
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    /* The lock is held for less time than a sleep would take. */
    pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_ADAPTIVE_NP);
    pthread_mutex_init(&shared->lock, &attributes);
    pthread_mutexattr_destroy(&attributes);
    pthread_cond_init(&shared->wake, NULL);
}

void shared_free(struct engine_shared *shared)
{
    pthread_cond_destroy(&shared->wake);
    pthread_mutex_destroy(&shared->lock);
}
