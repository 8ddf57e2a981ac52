#include "scheduler/cluster/distributed_batch.h"

#include "scheduler/accounts/account.h"
#include "scheduler/admission/batch.h"

#define LEAST_ROOM (16 * KIB)
/* The others' notes of one round together, unless each would then get less than a MiB. */
#define MOST_ROOM (4 * MIB)

void team_lay_out(struct batch *batch, struct arena *arena)
{
    const struct graph_facts *graph = graph_facts(batch->graph);
    struct team *team = &batch->team;
    if (graph->ranks > 1) {
        team->ranks = graph->ranks;
        team->room = MIN(util_round_up(graph->vertices * batch->program->row_size, LEAST_ROOM),
                         util_round_up(MAX(MOST_ROOM / (team->ranks - 1), MIB), MIB));
        team->notes = arena_take(arena, team->ranks, sizeof(struct note) + team->room);
        team->messages = arena_take(arena, 2 * (uint64_t)team->ranks, sizeof *team->messages);
    }
}

static void read_note(struct batch *batch, unsigned rank)
{
    struct team *team = &batch->team;
    const struct note *note = team_note(team, rank);
    if (note->over) {
        team->over = true;
        batch_fail(team->engine, batch, &(struct error){0});
        /* A rank that has only heard of a failure gives no cause, and its note may come first. */
        struct error cause;
        memcpy(&cause, note->payload, sizeof cause);
        if (!team->follows && batch->error.kind == ERROR_NONE && cause.kind != ERROR_NONE) {
            error_prefix(&cause, "on rank %u", rank);
            batch->error = cause;
        }
    } else if (rank == 0 && note->share > 0) {
        account_follow(team->engine, batch, note->share);
    }
    /* A refusal to open the batch has no figures, and batches overtake each other. */
    struct engine_load *load = &team->engine->loads[rank];
    *load = note->load.bytes_sent >= load->bytes_sent ? note->load : *load;
}

static void on_message(struct peer_message *message)
{
    struct batch *batch = message->context;
    struct engine *engine = batch->team.engine;
    core_lock(engine);
    if (!message->sending) {
        read_note(batch, message->peer);
    }
    if (--batch->team.pending == 0) {
        batch->team.round++;
        batch->team.news = team_note(&batch->team, 0)->news;
        batch->state = BATCH_IDLE;
        pthread_cond_signal(&engine->wake);
    }
    core_unlock(engine);
}

/* Posts the parcel once for every other rank. One without bytes gets that rank's note. */
static void post(struct batch *batch, struct peer_message model)
{
    struct team *team = &batch->team;
    struct peers *peers = team->engine->config.peers;
    struct peer_message *messages = team->messages + (model.sending ? team->ranks : 0);
    size_t count = 0;
    for (unsigned rank = 0; rank < team->ranks; rank++) {
        if (rank != peers->rank) {
            struct peer_message *message = &messages[count++];
            *message = model;
            message->peer = rank;
            message->bytes = model.bytes ? model.bytes : team_note(team, rank);
            message->done = on_message;
            message->context = batch;
        }
    }
    peers->post(peers, messages, count);
}

void team_listen(struct batch *batch)
{
    struct team *team = &batch->team;
    team->pending = 2 * (team->ranks - 1);
    post(batch, (struct peer_message){.channel = team->order.channel,
                                      .size = sizeof(struct note) + team->room});
}

void team_send(struct batch *batch)
{
    struct team *team = &batch->team;
    struct engine *engine = team->engine;
    struct note *note = team_note(team, engine->config.peers->rank);
    struct peer_message message = {true, .channel = team->order.channel, .bytes = note,
                                   .size = sizeof *note + team->filled};
    if (team->round == 0) {
        message.channel = CHANNEL_ORDERS;
        message.bytes = &team->order;
        message.size = sizeof team->order;
    }
    engine->stats.bytes_exchanged += message.size * (team->ranks - 1);
    engine->stats.rounds++;
    note->round = team->round;
    note->news = batch->news;
    note->share = account_claim(batch);
    note->load = core_load(engine);
    team->due = false;
    batch->state = BATCH_EXCHANGING;
    post(batch, message);
}

bool team_leave(struct batch *batch)
{
    struct team *team = &batch->team;
    if (team->pending == 0 && (team->over || team->round == 0)) {
        return true;
    }
    if (team->pending == 0) {
        team_listen(batch);
    }
    /* An order cannot say that it is over, so then there is another round. */
    if (team->round > 0) {
        struct note *note = team_note(team, team->engine->config.peers->rank);
        note->over = team->over = true;
        memcpy(note->payload, &batch->error, sizeof batch->error);
        team->filled = sizeof batch->error;
    }
    team_send(batch);
    return false;
}

static bool is_taken(const struct engine *engine, unsigned channel)
{
    LIST_EACH (link, &engine->batches) {
        if (CONTAINER_OF(link, struct batch, link)->team.order.channel == channel) {
            return true;
        }
    }
    return false;
}

static unsigned take_channel(struct engine *engine)
{
    for (unsigned tries = CHANNEL_FIRST_BATCH; tries < CHANNEL_END; tries++) {
        unsigned channel = CHANNEL_FIRST_BATCH + (unsigned)(engine->channels_taken++ %
                                                            (CHANNEL_END - CHANNEL_FIRST_BATCH));
        if (!is_taken(engine, channel)) {
            return channel;
        }
    }
    return 0;
}

static bool write_order(struct engine *engine, struct batch *batch, struct error *error)
{
    struct order *order = &batch->team.order;
    const struct kernel_variants *variants;
    while ((variants = engine->config.variants_at(order->variants)) &&
           variants != batch->variants) {
        order->variants++;
    }
    if (!variants) {
        return error_set(error, ERROR_INVALID, "%s cannot run across ranks", batch->variants->name);
    }
    order->stamp = batch->context.graph->stamp;
    order->ranks = batch->team.ranks;
    order->lanes = batch->width;
    order->channel = take_channel(engine);
    return order->channel ||
           error_set(error, ERROR_BUSY, "too many jobs are running at once; try again later");
}

bool team_gather(struct context *context, unsigned stage, struct step *step)
{
    (void)step;
    struct batch *batch = CONTAINER_OF(context, struct batch, context);
    struct engine *engine = batch->team.engine;
    struct error error;
    core_lock(engine);
    if (stage == 0 && !write_order(engine, batch, &error)) {
        batch_fail(engine, batch, &error);
    } else {
        team_listen(batch);
        batch->team.due = stage == 0;
    }
    core_unlock(engine);
    return stage == 0;
}
