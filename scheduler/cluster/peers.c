#include "scheduler/cluster/peers.h"

#include <pthread.h>

struct countdown {
    pthread_mutex_t lock;
    pthread_cond_t over;
    size_t left;
};

static void count_down(struct parcel *parcel)
{
    struct countdown *countdown = parcel->context;
    pthread_mutex_lock(&countdown->lock);
    if (--countdown->left == 0) {
        pthread_cond_signal(&countdown->over);
    }
    pthread_mutex_unlock(&countdown->lock);
}

void peers_transfer(struct peers *peers, struct parcel *parcels, size_t count)
{
    struct countdown countdown = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, count};
    for (size_t i = 0; i < count; i++) {
        parcels[i].done = count_down;
        parcels[i].context = &countdown;
    }
    peers->post(peers, parcels, count);
    pthread_mutex_lock(&countdown.lock);
    while (countdown.left > 0) {
        pthread_cond_wait(&countdown.over, &countdown.lock);
    }
    pthread_mutex_unlock(&countdown.lock);
    pthread_cond_destroy(&countdown.over);
    pthread_mutex_destroy(&countdown.lock);
    for (size_t i = 0; i < count; i++) {
        parcels[i].context = NULL;
    }
}

void peers_send(struct peers *peers, unsigned peer, unsigned channel, const void *bytes,
                size_t size)
{
    peers_transfer(peers, &(struct parcel){true, peer, channel, (void *)bytes, .size = size}, 1);
}

void peers_receive(struct peers *peers, unsigned peer, unsigned channel, void *bytes, size_t size)
{
    peers_transfer(peers, &(struct parcel){false, peer, channel, bytes, .size = size}, 1);
}
