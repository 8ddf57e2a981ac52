#include "scheduler/run/resume.h"

#include <stdio.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "storage/result/checkpoint.h"

/* Saving takes at most about 1 / SAVING_RATIO of a batch's time. */
#define SAVING_RATIO 20

struct cursor {
    struct batch *batch;
    lane_mask lane;
    bool restoring;
    bool begun;
};

static void copy(void *context, uint64_t first, uint64_t end, void *values)
{
    struct cursor *cursor = context;
    cursor->begun = true;
    cursor->batch->program->copy(&cursor->batch->context, cursor->lane, first, end, values,
                                 cursor->restoring);
}

/* Finds the checkpoint path of the first of the computation's jobs that has one. */
static bool find_path(struct workers *workers, const struct computation *computation,
                      char path[PATH_MAX])
{
    *path = '\0';
    shared_lock(workers->shared);
    LIST_EACH (link, &computation->jobs) {
        const char *checkpoint = CONTAINER_OF(link, struct engine_job, link)->checkpoint;
        if (*checkpoint) {
            snprintf(path, PATH_MAX, "%s", checkpoint);
            break;
        }
    }
    shared_unlock(workers->shared);
    return *path;
}

static struct checkpoint_header describe(const struct batch *batch, lane_mask lane)
{
    const struct context *context = &batch->context;
    return (struct checkpoint_header){
        .value_size = (uint32_t)batch->program->saved_size,
        .vertices = context->graph->vertices,
        .fingerprint = batch->computations[lane]->fingerprint ^ util_mix(context->graph->entries),
        .steps = context->lanes[lane].steps,
        .carried = context->lanes[lane].carried,
    };
}

void resume_save_if_due(struct workers *workers, struct batch *batch)
{
    double began = batch->program->copy ? clock_now() : 0;
    double interval = workers->shared->config.checkpoint_interval;
    if (interval == 0 || began < MAX(batch->save_after, batch->opened) + interval) {
        return;
    }
    LANES_EACH (lane, batch->context.live & ~batch->context.finished) {
        char path[PATH_MAX];
        struct error error;
        struct checkpoint_header header = describe(batch, lane);
        if (find_path(workers, batch->computations[lane], path) &&
            !checkpoint_write(path, &header, copy, &(struct cursor){batch, .lane = lane}, &error)) {
            log_warning("a job goes on without a new checkpoint: %s", error.message);
        }
    }
    batch->save_after = began + MAX(0, SAVING_RATIO * (clock_now() - began) - interval);
}

bool resume_joining(struct workers *workers, struct batch *batch, struct error *error)
{
    struct context *context = &batch->context;
    LANES_EACH (lane, batch->program->copy ? context->joining & ~context->finished : 0) {
        char path[PATH_MAX];
        struct checkpoint_header header = describe(batch, lane);
        if (!find_path(workers, batch->computations[lane], path) || access(path, F_OK) != 0) {
            continue;
        }
        struct cursor cursor = {batch, lane, .restoring = true};
        if (!checkpoint_read(path, &header, copy, &cursor, error)) {
            if (cursor.begun) {
                return false;
            }
            log_warning("a job starts from its beginning: %s", error->message);
            continue;
        }
        context->lanes[lane].steps = header.steps;
        context->lanes[lane].carried = header.carried;
        batch->computations[lane]->resumed = batch->computations[lane]->steps = header.steps;
    }
    return true;
}
