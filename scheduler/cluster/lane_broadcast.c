#include "scheduler/cluster/lane_broadcast.h"

#include "base/memory.h"
#include "scheduler/admission/batch.h"
#include "scheduler/cluster/distributed_batch.h"

static bool lack_memory(struct batch *batch)
{
    struct error error;
    error_memory(&error);
    batch_abort(distributed_batch_of(batch)->cluster->admission, batch, &error);
    return false;
}

static void describe_lanes(struct batch *batch)
{
    const struct context *context = &batch->context;
    struct lane_broadcast *broadcast = &distributed_batch_of(batch)->broadcast;
    broadcast->lanes.live = context->live;
    broadcast->lanes.joining = context->joining;
    broadcast->lanes.reused = context->reused;
    broadcast->lanes.jobs = (uint64_t)__builtin_popcountll(context->live);
    LANES_EACH (lane, context->joining) {
        broadcast->lanes.sizes[lane] = batch->computations[lane]->spec->size;
    }
}

static bool send_arguments(struct batch *batch, struct step *step)
{
    struct lane_broadcast *broadcast = &distributed_batch_of(batch)->broadcast;
    uint64_t size = 0;
    LANES_EACH (lane, broadcast->lanes.joining) {
        size += broadcast->lanes.sizes[lane];
    }
    if (!(broadcast->packed = memory_alloc(size + 1))) {
        return lack_memory(batch);
    }
    char *next = broadcast->packed;
    LANES_EACH (lane, distributed_batch_of(batch)->is_replica ? 0 : broadcast->lanes.joining) {
        next = mempcpy(next, batch->context.lanes[lane].arguments, broadcast->lanes.sizes[lane]);
    }
    return step_broadcast(step, broadcast->packed, size, 1);
}

static void adopt_lanes(struct batch *batch)
{
    struct context *context = &batch->context;
    struct lane_broadcast *broadcast = &distributed_batch_of(batch)->broadcast;
    context->live = broadcast->lanes.live;
    context->joining = broadcast->lanes.joining;
    context->reused = broadcast->lanes.reused;
    context->finished = 0;
    const char *next = broadcast->packed;
    LANES_EACH (lane, context->joining) {
        uint64_t size = broadcast->lanes.sizes[lane];
        memory_free(broadcast->arguments[lane]);
        if (!(broadcast->arguments[lane] = memory_alloc(size + 1))) {
            lack_memory(batch);
            return;
        }
        context->lanes[lane] =
            (struct lane){.arguments = memcpy(broadcast->arguments[lane], next, size)};
        next += size;
    }
    shared_lock(distributed_batch_of(batch)->cluster->shared);
    batch->consumer.jobs = (unsigned)broadcast->lanes.jobs;
    shared_unlock(distributed_batch_of(batch)->cluster->shared);
}

bool lane_broadcast_lanes(struct context *context, unsigned stage, struct step *step)
{
    struct batch *batch = CONTAINER_OF(context, struct batch, context);
    struct lane_broadcast *broadcast = &distributed_batch_of(batch)->broadcast;
    if (stage == 0) {
        if (!distributed_batch_of(batch)->is_replica) {
            describe_lanes(batch);
        }
        return step_broadcast(step, &broadcast->lanes, sizeof broadcast->lanes, 1);
    }
    if (stage == 1) {
        return send_arguments(batch, step);
    }
    if (distributed_batch_of(batch)->is_replica) {
        adopt_lanes(batch);
    }
    memory_free(broadcast->packed);
    broadcast->packed = NULL;
    return false;
}

bool lane_broadcast_progress(struct context *context, unsigned stage, struct step *step)
{
    struct batch *batch = CONTAINER_OF(context, struct batch, context);
    struct lane_broadcast *broadcast = &distributed_batch_of(batch)->broadcast;
    LANES_EACH (lane, context->joining) {
        struct lane *progress = &context->lanes[lane];
        if (stage == 0) {
            broadcast->places[lane].steps = progress->steps;
            broadcast->places[lane].carried = progress->carried;
        } else {
            progress->steps = broadcast->places[lane].steps;
            progress->carried = broadcast->places[lane].carried;
            context->restored |= progress->steps > 0;
        }
    }
    return stage == 0 && batch->program->copy &&
           step_broadcast(step, broadcast->places, batch->width, sizeof *broadcast->places);
}

void lane_broadcast_free(struct lane_broadcast *broadcast)
{
    memory_free(broadcast->packed);
    for (size_t lane = 0; lane < PROGRAM_MAX_LANES; lane++) {
        memory_free(broadcast->arguments[lane]);
    }
}
