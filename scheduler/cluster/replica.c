#include "scheduler/cluster/replica.h"

#include <inttypes.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/memory.h"
#include "base/size.h"
#include "scheduler/admission/batch.h"
#include "scheduler/admission/footprint.h"
#include "scheduler/chunks/open_store.h"
#include "scheduler/cluster/distributed_batch.h"

#define MOST_OPEN 64U
/* The seconds to wait for memory. A batch that rank 0 has admitted fits here too, but one that has
 * ended on rank 0 may still be closing here. */
#define PATIENCE 10.0
#define RETRY 0.002
#define FIRST_MESSAGE_SIZE                                                                         \
    (sizeof(struct round_message) + util_round_up(sizeof(struct error), CACHE_LINE))

struct replica {
    struct cluster *cluster;
    const char *folder;
    char *first_messages; /* by rank */
    struct peer_message *messages;

    pthread_mutex_t lock;
    struct opened {
        uint64_t stamp;
        struct graph *graph;
    } graphs[MOST_OPEN]; /* the most recently used first */
    size_t graph_count;
};

struct replica *replica_open(struct cluster *cluster, const char *folder, struct error *error)
{
    unsigned ranks = cluster->shared->config.peers->count;
    struct replica *replica = memory_zeroed(1, sizeof *replica);
    if (replica) {
        *replica = (struct replica){cluster, folder, memory_map(ranks * FIRST_MESSAGE_SIZE),
                                    memory_zeroed(2 * (size_t)ranks, sizeof(struct peer_message)),
                                    .lock = PTHREAD_MUTEX_INITIALIZER};
    }
    if (!replica || !replica->first_messages || !replica->messages) {
        replica_close(replica);
        error_memory(error);
        return NULL;
    }
    return replica;
}

/* The replica's lock is held for these three. */
static struct opened take_out(struct replica *replica, size_t place)
{
    struct opened opened = replica->graphs[place];
    memmove(&replica->graphs[place], &replica->graphs[place + 1],
            (--replica->graph_count - place) * sizeof opened);
    return opened;
}

static void close_graph(struct replica *replica, size_t place)
{
    struct graph *graph = take_out(replica, place).graph;
    open_store_forget_graph(replica->cluster->admission->loader, graph);
    graph_release(graph);
}

static size_t find_graph(const struct replica *replica, uint64_t stamp)
{
    size_t place = 0;
    while (place < replica->graph_count && replica->graphs[place].stamp != stamp) {
        place++;
    }
    return place;
}

void replica_forget(struct replica *replica, uint64_t stamp)
{
    pthread_mutex_lock(&replica->lock);
    size_t place = find_graph(replica, stamp);
    if (place < replica->graph_count) {
        close_graph(replica, place);
    }
    pthread_mutex_unlock(&replica->lock);
}

/* Closes all but the `spared` most recently used graphs. Batches keep their own references. */
static void close_graphs(struct replica *replica, size_t spared)
{
    pthread_mutex_lock(&replica->lock);
    while (replica->graph_count > spared) {
        close_graph(replica, spared);
    }
    pthread_mutex_unlock(&replica->lock);
}

static struct graph *open_graph(struct replica *replica, uint64_t stamp, struct error *error)
{
    char path[PATH_MAX];
    struct opened opened = {stamp, NULL};
    close_graphs(replica, MOST_OPEN - 1);
    pthread_mutex_lock(&replica->lock);
    size_t place = find_graph(replica, stamp);
    if (place < replica->graph_count) {
        opened = take_out(replica, place);
    } else if (file_path(path, error, "%s/%" PRIu64, replica->folder, stamp)) {
        opened.graph = graph_open_part(path, replica->cluster->shared->budget, error);
    }
    if (opened.graph) {
        memmove(replica->graphs + 1, replica->graphs, replica->graph_count++ * sizeof opened);
        replica->graphs[0] = opened;
        graph_retain(opened.graph);
    }
    pthread_mutex_unlock(&replica->lock);
    return opened.graph;
}

/* The engine's lock is held. The batch is in no list yet. */
static struct batch *reserve_batch(struct cluster *cluster, struct graph *graph,
                                   const struct open_batch_message *opening, struct error *error)
{
    struct computation model = {.graph = graph,
                                .variants = cluster->shared->config.variants_at(opening->variants)};
    const struct kernel_variant *width = model.variants->widths;
    while (width->lanes != opening->lanes) {
        width++;
    }
    model.open_store = open_store_acquire(cluster->admission->loader, graph_store(graph),
                                          cluster->shared->config.no_shared_reads);
    struct batch *batch = model.open_store ? batch_create(&model, model.open_store) : NULL;
    if (!batch) {
        if (model.open_store) {
            open_store_release(cluster->admission->loader, model.open_store);
        }
        error_memory(error);
        return NULL;
    }
    uint64_t state = footprint_batch(cluster->admission, &model, width);
    uint64_t need = state + (model.open_store->paid ? 0 : model.open_store->table_memory);
    if (!budget_reserve(cluster->shared->budget, need)) {
        error_set(error, ERROR_BUSY, "the job needs %s of memory, and %s is free",
                  size_format(need).text,
                  size_format(budget_available(cluster->shared->budget)).text);
        open_store_shed_tables(cluster->admission->loader, model.open_store);
        batch_discard(cluster->admission, batch);
        return NULL;
    }
    model.open_store->paid = true;
    batch_equip(cluster->admission, batch, width, state);
    return batch;
}

static struct batch *try_batch(struct replica *replica, const struct open_batch_message *opening,
                               struct error *error)
{
    struct cluster *cluster = replica->cluster;
    struct graph *graph = open_graph(replica, opening->stamp, error);
    if (!graph) {
        return NULL;
    }
    shared_lock(cluster->shared);
    struct batch *batch = reserve_batch(cluster, graph, opening, error);
    shared_unlock(cluster->shared);
    graph_release(graph);
    return batch;
}

static struct batch *make_batch(struct replica *replica, const struct open_batch_message *opening,
                                struct error *error)
{
    double began = clock_now();
    struct batch *batch;
    for (unsigned tries = 0; !(batch = try_batch(replica, opening, error)) &&
                             error->kind == ERROR_BUSY && clock_now() < began + PATIENCE;
         tries++) {
        /* Graphs are closed only after some waiting, since a closed graph loses its pages in the
         * buffer. */
        if (tries % 8 == 7) {
            close_graphs(replica, tries > 8 ? 0 : 1);
        }
        struct timespec pause = clock_timespec(RETRY);
        nanosleep(&pause, NULL);
    }
    return batch;
}

/* Runs the first round, which must work even if the batch could not be created. Returns whether
 * every rank is ready. */
static bool exchange_readiness(struct replica *replica, const struct open_batch_message *opening,
                               const struct error *failure)
{
    struct peers *peers = replica->cluster->shared->config.peers;
    struct round_message *own =
        (struct round_message *)(replica->first_messages + peers->rank * FIRST_MESSAGE_SIZE);
    own->over = failure;
    if (failure) {
        memcpy(own->payload, failure, sizeof *failure);
    }
    size_t count = 0;
    for (unsigned rank = 0; rank < opening->ranks; rank++) {
        if (rank != peers->rank && rank > 0) {
            replica->messages[count++] = (struct peer_message){
                false, rank, opening->channel, replica->first_messages + rank * FIRST_MESSAGE_SIZE,
                .size = FIRST_MESSAGE_SIZE};
        }
        if (rank != peers->rank) {
            replica->messages[count++] = (struct peer_message){true, rank, opening->channel, own,
                                                               .size = FIRST_MESSAGE_SIZE};
        }
    }
    peers_transfer(peers, replica->messages, count);
    bool ready = true;
    for (unsigned rank = 1; rank < opening->ranks; rank++) {
        ready &=
            !((const struct round_message *)(replica->first_messages + rank * FIRST_MESSAGE_SIZE))
                 ->over;
    }
    return ready;
}

static void open_batch(struct replica *replica, const struct open_batch_message *opening)
{
    struct cluster *cluster = replica->cluster;
    struct error error;
    struct batch *batch = make_batch(replica, opening, &error);
    bool mapped = batch && batch_map(cluster->admission, batch, &error);
    bool ready = exchange_readiness(replica, opening, mapped ? NULL : &error);
    if (!batch) {
        return;
    }
    shared_lock(cluster->shared);
    batch_open(cluster->admission, batch);
    if (ready) {
        distributed_batch_of(batch)->is_replica = true;
        distributed_batch_of(batch)->opening = *opening;
        distributed_batch_of(batch)->round = 1;
        batch->phase = PHASE_SYNC_LANES;
        account_set_claim(cluster->admission->accounts, &batch->consumer.shares, 1);
        distributed_batch_listen(batch);
    } else {
        batch_fail(cluster->admission, batch, &(struct error){0});
    }
    shared_unlock(cluster->shared);
}

void replica_serve(struct replica *replica)
{
    for (;;) {
        struct open_batch_message opening = {0};
        peers_receive(replica->cluster->shared->config.peers, 0, CHANNEL_COMMANDS, &opening,
                      sizeof opening);
        if (opening.shut_down) {
            return;
        }
        open_batch(replica, &opening);
    }
}

void replica_close(struct replica *replica)
{
    if (replica) {
        close_graphs(replica, 0);
        memory_unmap(replica->first_messages,
                     replica->cluster->shared->config.peers->count * FIRST_MESSAGE_SIZE);
        memory_free(replica->messages);
        memory_free(replica);
    }
}

void replica_dismiss(struct peers *peers)
{
    const struct open_batch_message opening = {.shut_down = true};
    for (unsigned rank = 1; rank < peers->count; rank++) {
        peers_send(peers, rank, CHANNEL_COMMANDS, &opening, sizeof opening);
    }
}
