#include "scheduler/state/peers.h"

#include <pthread.h>

struct countdown {
    pthread_mutex_t lock;
    pthread_cond_t over;
    size_t left;
};

static void count_down(struct peer_message *message)
{
    struct countdown *countdown = message->context;
    pthread_mutex_lock(&countdown->lock);
    if (--countdown->left == 0) {
        pthread_cond_signal(&countdown->over);
    }
    pthread_mutex_unlock(&countdown->lock);
}

void peers_transfer(struct peers *peers, struct peer_message *messages, size_t count)
{
    struct countdown countdown = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, count};
    for (size_t i = 0; i < count; i++) {
        messages[i].done = count_down;
        messages[i].context = &countdown;
    }
    peers->post(peers, messages, count);
    pthread_mutex_lock(&countdown.lock);
    while (countdown.left > 0) {
        pthread_cond_wait(&countdown.over, &countdown.lock);
    }
    pthread_mutex_unlock(&countdown.lock);
    pthread_cond_destroy(&countdown.over);
    pthread_mutex_destroy(&countdown.lock);
    for (size_t i = 0; i < count; i++) {
        messages[i].context = NULL;
    }
}

void peers_send(struct peers *peers, unsigned peer, unsigned channel, const void *bytes,
                size_t size)
{
    peers_transfer(peers, &(struct peer_message){true, peer, channel, (void *)bytes, .size = size},
                   1);
}

void peers_receive(struct peers *peers, unsigned peer, unsigned channel, void *bytes, size_t size)
{
    peers_transfer(peers, &(struct peer_message){false, peer, channel, bytes, .size = size}, 1);
}
