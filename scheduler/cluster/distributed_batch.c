#include "scheduler/cluster/distributed_batch.h"

#include "scheduler/admission/batch.h"

#define LEAST_ROOM (16 * KIB)
/* The room for all other ranks' messages of one round, unless each would get less than a MiB. */
#define MOST_ROOM (4 * MIB)

void distributed_batch_lay_out(void *cluster, struct batch *batch)
{
    const struct graph_facts *graph = graph_facts(batch->graph);
    unsigned ranks = graph->ranks;
    if (ranks <= 1) {
        return;
    }
    size_t room = MIN(util_round_up(graph->vertices * batch->program->row_size, LEAST_ROOM),
                      util_round_up(MAX(MOST_ROOM / (ranks - 1), MIB), MIB));
    struct distributed_batch *distributed = arena_take(&batch->arena, 1, sizeof *distributed);
    char *round_messages = arena_take(&batch->arena, ranks, sizeof(struct round_message) + room);
    struct peer_message *messages =
        arena_take(&batch->arena, 2 * (uint64_t)ranks, sizeof *messages);
    if (distributed) {
        distributed->cluster = cluster;
        distributed->ranks = ranks;
        distributed->room = room;
        distributed->round_messages = round_messages;
        distributed->messages = messages;
        list_init(&distributed->link);
        batch->extension = distributed;
    }
}

void distributed_batch_close(struct batch *batch)
{
    list_remove(&distributed_batch_of(batch)->link);
}

void distributed_batch_release(struct batch *batch)
{
    lane_broadcast_free(&distributed_batch_of(batch)->broadcast);
}

static void read_round_message(struct batch *batch, unsigned rank)
{
    struct distributed_batch *distributed = distributed_batch_of(batch);
    const struct round_message *round_message = distributed_batch_message(distributed, rank);
    if (round_message->over) {
        distributed->over = true;
        batch_fail(distributed->cluster->admission, batch, &(struct error){0});
        /* A rank that has only heard of a failure gives no cause, and its message may arrive before
         * that of the rank that failed. */
        struct error cause;
        memcpy(&cause, round_message->payload, sizeof cause);
        if (!distributed->is_replica && batch->error.kind == ERROR_NONE &&
            cause.kind != ERROR_NONE) {
            error_prefix(&cause, "on rank %u", rank);
            batch->error = cause;
        }
    } else if (rank == 0 && round_message->weight > 0) {
        account_set_claim(distributed->cluster->admission->accounts, &batch->consumer.shares,
                          round_message->weight);
    }
    /* Keep the newest figures: a refusal to open the batch has none, and the messages of different
     * batches may overtake each other. */
    struct rank_status *load = &distributed->cluster->loads[rank];
    *load = round_message->load.bytes_sent >= load->bytes_sent ? round_message->load : *load;
}

static void on_message(struct peer_message *message)
{
    struct batch *batch = message->context;
    struct cluster *cluster = distributed_batch_of(batch)->cluster;
    shared_lock(cluster->shared);
    if (!message->sending) {
        read_round_message(batch, message->peer);
    }
    if (--distributed_batch_of(batch)->pending == 0) {
        distributed_batch_of(batch)->round++;
        distributed_batch_of(batch)->lanes_changed =
            distributed_batch_message(distributed_batch_of(batch), 0)->lanes_changed;
        batch->state = BATCH_IDLE;
        batch->consumer.exchanging = false;
        shared_wake_one(cluster->shared);
    }
    shared_unlock(cluster->shared);
}

/* Posts a copy of `model` for every other rank. If `model` has no bytes, each copy receives into
 * that rank's round message. */
static void post(struct batch *batch, struct peer_message model)
{
    struct distributed_batch *distributed = distributed_batch_of(batch);
    struct peers *peers = distributed->cluster->shared->config.peers;
    struct peer_message *messages =
        distributed->messages + (model.sending ? distributed->ranks : 0);
    size_t count = 0;
    for (unsigned rank = 0; rank < distributed->ranks; rank++) {
        if (rank != peers->rank) {
            struct peer_message *message = &messages[count++];
            *message = model;
            message->peer = rank;
            message->bytes =
                model.bytes ? model.bytes : distributed_batch_message(distributed, rank);
            message->done = on_message;
            message->context = batch;
        }
    }
    peers->post(peers, messages, count);
}

void distributed_batch_listen(struct batch *batch)
{
    struct distributed_batch *distributed = distributed_batch_of(batch);
    distributed->pending = 2 * (distributed->ranks - 1);
    post(batch, (struct peer_message){.channel = distributed->opening.channel,
                                      .size = sizeof(struct round_message) + distributed->room});
}

void distributed_batch_send(struct batch *batch)
{
    struct distributed_batch *distributed = distributed_batch_of(batch);
    struct cluster *cluster = distributed->cluster;
    struct round_message *round_message =
        distributed_batch_message(distributed, cluster->shared->config.peers->rank);
    struct peer_message message = {true, .channel = distributed->opening.channel,
                                   .bytes = round_message,
                                   .size = sizeof *round_message + distributed->filled};
    if (distributed->round == 0) {
        message.channel = CHANNEL_COMMANDS;
        message.bytes = &distributed->opening;
        message.size = sizeof distributed->opening;
    }
    cluster->shared->stats.bytes_exchanged += message.size * (distributed->ranks - 1);
    cluster->shared->stats.rounds++;
    round_message->round = distributed->round;
    round_message->lanes_changed = batch->lanes_changed;
    round_message->weight = account_claim(&batch->consumer.shares);
    round_message->load = cluster_rank_status(cluster, shared_rank(cluster->shared));
    distributed->due = false;
    batch->state = BATCH_EXCHANGING;
    batch->consumer.exchanging = true;
    post(batch, message);
}

bool distributed_batch_leave(struct batch *batch)
{
    struct distributed_batch *distributed = distributed_batch_of(batch);
    if (distributed->pending == 0 && (distributed->over || distributed->round == 0)) {
        return true;
    }
    if (distributed->pending == 0) {
        distributed_batch_listen(batch);
    }
    /* An open_batch_message cannot say that the batch is over, so round 0 is followed by
     * another. */
    if (distributed->round > 0) {
        struct round_message *round_message = distributed_batch_message(
            distributed, distributed->cluster->shared->config.peers->rank);
        round_message->over = distributed->over = true;
        memcpy(round_message->payload, &batch->error, sizeof batch->error);
        distributed->filled = sizeof batch->error;
    }
    distributed_batch_send(batch);
    return false;
}

static bool is_taken(const struct cluster *cluster, unsigned channel)
{
    LIST_EACH (link, &cluster->announced) {
        if (CONTAINER_OF(link, struct distributed_batch, link)->opening.channel == channel) {
            return true;
        }
    }
    return false;
}

static unsigned take_channel(struct cluster *cluster)
{
    for (unsigned tries = CHANNEL_FIRST_BATCH; tries < CHANNEL_END; tries++) {
        unsigned channel = CHANNEL_FIRST_BATCH + (unsigned)(cluster->channels_taken++ %
                                                            (CHANNEL_END - CHANNEL_FIRST_BATCH));
        if (!is_taken(cluster, channel)) {
            return channel;
        }
    }
    return 0;
}

static bool write_opening(struct cluster *cluster, struct batch *batch, struct error *error)
{
    struct open_batch_message *opening = &distributed_batch_of(batch)->opening;
    const struct kernel_variants *variants;
    while ((variants = cluster->shared->config.variants_at(opening->variants)) &&
           variants != batch->variants) {
        opening->variants++;
    }
    if (!variants) {
        return error_set(error, ERROR_INVALID, "%s cannot run across ranks", batch->variants->name);
    }
    opening->stamp = batch->context.graph->stamp;
    opening->ranks = distributed_batch_of(batch)->ranks;
    opening->lanes = batch->width;
    opening->channel = take_channel(cluster);
    list_insert(&cluster->announced, &distributed_batch_of(batch)->link);
    return opening->channel ||
           error_set(error, ERROR_BUSY, "too many jobs are running at once; try again later");
}

bool distributed_batch_announce(struct context *context, unsigned stage, struct step *step)
{
    (void)step;
    struct batch *batch = CONTAINER_OF(context, struct batch, context);
    struct cluster *cluster = distributed_batch_of(batch)->cluster;
    struct error error;
    shared_lock(cluster->shared);
    if (stage == 0 && !write_opening(cluster, batch, &error)) {
        batch_fail(cluster->admission, batch, &error);
    } else {
        distributed_batch_listen(batch);
        distributed_batch_of(batch)->due = stage == 0;
    }
    shared_unlock(cluster->shared);
    return stage == 0;
}
