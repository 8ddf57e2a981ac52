#include "scheduler/cluster/lane_broadcast.h"

#include "base/memory.h"
#include "scheduler/admission/batch.h"

static bool lack_memory(struct batch *batch)
{
    struct error error;
    error_memory(&error);
    batch_abort(batch->team.engine, batch, &error);
    return false;
}

static void describe_lanes(struct batch *batch)
{
    const struct context *context = &batch->context;
    struct ruling *ruling = &batch->ruling;
    ruling->lanes.live = context->live;
    ruling->lanes.joining = context->joining;
    ruling->lanes.reused = context->reused;
    ruling->lanes.jobs = (uint64_t)__builtin_popcountll(context->live);
    LANES_EACH (lane, context->joining) {
        ruling->lanes.sizes[lane] = batch->tasks[lane]->spec->size;
    }
}

static bool send_arguments(struct batch *batch, struct step *step)
{
    struct ruling *ruling = &batch->ruling;
    uint64_t size = 0;
    LANES_EACH (lane, ruling->lanes.joining) {
        size += ruling->lanes.sizes[lane];
    }
    if (!(ruling->packed = memory_alloc(size + 1))) {
        return lack_memory(batch);
    }
    char *next = ruling->packed;
    LANES_EACH (lane, batch->team.follows ? 0 : ruling->lanes.joining) {
        next = mempcpy(next, batch->context.lanes[lane].arguments, ruling->lanes.sizes[lane]);
    }
    return step_broadcast(step, ruling->packed, size, 1);
}

static void adopt_lanes(struct batch *batch)
{
    struct context *context = &batch->context;
    struct ruling *ruling = &batch->ruling;
    context->live = ruling->lanes.live;
    context->joining = ruling->lanes.joining;
    context->reused = ruling->lanes.reused;
    context->finished = 0;
    const char *next = ruling->packed;
    LANES_EACH (lane, context->joining) {
        uint64_t size = ruling->lanes.sizes[lane];
        memory_free(ruling->arguments[lane]);
        if (!(ruling->arguments[lane] = memory_alloc(size + 1))) {
            lack_memory(batch);
            return;
        }
        context->lanes[lane] =
            (struct lane){.arguments = memcpy(ruling->arguments[lane], next, size)};
        next += size;
    }
    core_lock(batch->team.engine);
    batch->jobs = (unsigned)ruling->lanes.jobs;
    core_unlock(batch->team.engine);
}

bool ruling_board(struct context *context, unsigned stage, struct step *step)
{
    struct batch *batch = CONTAINER_OF(context, struct batch, context);
    struct ruling *ruling = &batch->ruling;
    if (stage == 0) {
        if (!batch->team.follows) {
            describe_lanes(batch);
        }
        return step_broadcast(step, &ruling->lanes, sizeof ruling->lanes, 1);
    }
    if (stage == 1) {
        return send_arguments(batch, step);
    }
    if (batch->team.follows) {
        adopt_lanes(batch);
    }
    memory_free(ruling->packed);
    ruling->packed = NULL;
    return false;
}

bool ruling_resume(struct context *context, unsigned stage, struct step *step)
{
    struct batch *batch = CONTAINER_OF(context, struct batch, context);
    struct ruling *ruling = &batch->ruling;
    LANES_EACH (lane, context->joining) {
        struct lane *progress = &context->lanes[lane];
        if (stage == 0) {
            ruling->places[lane].steps = progress->steps;
            ruling->places[lane].carried = progress->carried;
        } else {
            progress->steps = ruling->places[lane].steps;
            progress->carried = ruling->places[lane].carried;
            context->restored |= progress->steps > 0;
        }
    }
    return stage == 0 && batch->program->copy &&
           step_broadcast(step, ruling->places, batch->width, sizeof *ruling->places);
}

void ruling_free(struct ruling *ruling)
{
    memory_free(ruling->packed);
    for (size_t lane = 0; lane < PROGRAM_MAX_LANES; lane++) {
        memory_free(ruling->arguments[lane]);
    }
}
