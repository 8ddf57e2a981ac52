/* Implements scheduler/state/peers.h with MPI. This file is a separate module, which graphshared
 * loads only under mpirun or srun. One thread makes every MPI call, and an MPI error ends all
 * ranks.
 *
 * MPI cannot sleep until a message comes, so the thread polls: often just after a message, and less
 * and less often while none comes. */
#include "server/cluster/mpi.h"

#include <mpi.h>
#include <pthread.h>
#include <sched.h>
#include <string.h>
#include <sys/prctl.h>

#include "base/clock.h"

/* A pause between polls lasts this fraction of the idle time so far, which bounds the latency that
 * polling adds. */
#define PAUSE_PART 0.125
#define LEAST_PAUSE 50e-6
#define MOST_PAUSE 0.02

_Static_assert(sizeof(MPI_Request) <= sizeof(uint64_t), "a message's handle is too small");

struct mpi_thread {
    struct peers peers;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct list posted;
    bool joined;
    bool closing;
};

static void post(struct peers *peers, struct peer_message *messages, size_t count)
{
    struct mpi_thread *mpi = CONTAINER_OF(peers, struct mpi_thread, peers);
    pthread_mutex_lock(&mpi->lock);
    for (size_t i = 0; i < count; i++) {
        list_insert(&mpi->posted, &messages[i].link);
    }
    pthread_cond_broadcast(&mpi->changed);
    pthread_mutex_unlock(&mpi->lock);
}

static MPI_Request *request_of(struct peer_message *message)
{
    return (MPI_Request *)&message->handle;
}

static void start(struct peer_message *message)
{
    if (message->size > PEERS_MAX_MESSAGE) {
        MPI_Abort(MPI_COMM_WORLD, MPI_ERR_COUNT);
    }
    int size = (int)message->size;
    int peer = (int)message->peer;
    int tag = (int)message->channel;
    if (message->sending) {
        MPI_Isend(message->bytes, size, MPI_BYTE, peer, tag, MPI_COMM_WORLD, request_of(message));
    } else {
        MPI_Irecv(message->bytes, size, MPI_BYTE, peer, tag, MPI_COMM_WORLD, request_of(message));
    }
}

/* Completes the sends and receives that MPI has finished. Returns whether there were any. */
static bool finish_some(struct list *started)
{
    bool any = false;
    LIST_EACH (link, started) {
        struct peer_message *message = CONTAINER_OF(link, struct peer_message, link);
        int done;
        MPI_Test(request_of(message), &done, MPI_STATUS_IGNORE);
        if (done) {
            list_remove(link);
            message->done(message);
            any = true;
        }
    }
    return any;
}

/* Sleeps until a message is posted or, if `listening`, until the next poll. The lock is held. */
static void rest(struct mpi_thread *mpi, bool listening, double since)
{
    if (!listening) {
        pthread_cond_wait(&mpi->changed, &mpi->lock);
        return;
    }
    double now = clock_now();
    struct timespec until =
        clock_timespec(now + CLAMP((now - since) * PAUSE_PART, LEAST_PAUSE, MOST_PAUSE));
    pthread_cond_clockwait(&mpi->changed, &mpi->lock, CLOCK_MONOTONIC, &until);
}

static void pump_messages(struct mpi_thread *mpi)
{
    struct list started;
    list_init(&started);
    double since = clock_now();
    pthread_mutex_lock(&mpi->lock);
    while (!mpi->closing) {
        struct list fresh;
        list_insert(&mpi->posted, &fresh);
        list_remove(&mpi->posted);
        pthread_mutex_unlock(&mpi->lock);
        bool busy = !list_empty(&fresh);
        /* NOLINTNEXTLINE(clang-analyzer-optin.mpi.MPI-Checker): it does not know MPI_Test. */
        LIST_EACH (link, &fresh) {
            list_remove(link);
            list_insert(&started, link);
            start(CONTAINER_OF(link, struct peer_message, link));
        }
        busy |= finish_some(&started);
        since = busy ? clock_now() : since;
        pthread_mutex_lock(&mpi->lock);
        if (!busy && list_empty(&mpi->posted) && !mpi->closing) {
            rest(mpi, !list_empty(&started), since);
        }
    }
    pthread_mutex_unlock(&mpi->lock);
}

static void *run(void *argument)
{
    struct mpi_thread *mpi = argument;
    pthread_setname_np(pthread_self(), "gs-mpi");
    prctl(PR_SET_TIMERSLACK, 1000UL);
    int level;
    int rank;
    int count;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &level);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &count);

    pthread_mutex_lock(&mpi->lock);
    mpi->peers.rank = (unsigned)rank;
    mpi->peers.count = (unsigned)count;
    mpi->joined = true;
    pthread_cond_broadcast(&mpi->changed);
    pthread_mutex_unlock(&mpi->lock);
    pump_messages(mpi);
    MPI_Finalize();
    return NULL;
}

static void leave(struct peers *peers)
{
    struct mpi_thread *mpi = CONTAINER_OF(peers, struct mpi_thread, peers);
    pthread_mutex_lock(&mpi->lock);
    mpi->closing = true;
    pthread_cond_broadcast(&mpi->changed);
    pthread_mutex_unlock(&mpi->lock);
    pthread_join(mpi->thread, NULL);
}

struct peers *graphshare_mpi_join(const char *release)
{
    static struct mpi_thread mpi = {
        .peers = {.post = post, .close = leave},
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .changed = PTHREAD_COND_INITIALIZER,
        .posted = {&mpi.posted, &mpi.posted},
    };
    if (strcmp(release, GRAPHSHARE_VERSION) != 0 ||
        pthread_create(&mpi.thread, NULL, run, &mpi) != 0) {
        return NULL;
    }
    pthread_mutex_lock(&mpi.lock);
    while (!mpi.joined) {
        pthread_cond_wait(&mpi.changed, &mpi.lock);
    }
    pthread_mutex_unlock(&mpi.lock);
    return &mpi.peers;
}
