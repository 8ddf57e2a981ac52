#include "server/jobs/checkpoints.h"

#include "server/jobs/job.h"

#define EAGER_TICKS 3
#define QUIET_TICKS 60 /* between sweeps while no job ends */

static struct jobs *jobs_of(struct pool_work *work)
{
    return CONTAINER_OF(work, struct jobs, checkpoints.work);
}

static void list_files(struct pool_work *work)
{
    struct jobs *jobs = jobs_of(work);
    folder_list(&jobs->datastore->folder, FOLDER_CHECKPOINTS, &jobs->checkpoints.numbers,
                &(struct error){0});
}

static void delete_files(struct pool_work *work)
{
    struct jobs *jobs = jobs_of(work);
    const struct text *found = &jobs->checkpoints.numbers;
    const uint64_t *numbers = (const uint64_t *)found->data;
    for (size_t i = 0; i < found->length / sizeof *numbers; i++) {
        if (numbers[i]) {
            folder_remove(
                folder_path(&jobs->datastore->folder, FOLDER_CHECKPOINTS, numbers[i]).text);
        }
    }
}

static void finish_sweep(struct pool_work *work)
{
    struct checkpoints *checkpoints = &jobs_of(work)->checkpoints;
    text_free(&checkpoints->numbers);
    checkpoints->busy = false;
}

static void keep_unsettled(struct pool_work *work)
{
    struct jobs *jobs = jobs_of(work);
    const struct text *found = &jobs->checkpoints.numbers;
    uint64_t *numbers = (uint64_t *)found->data;
    for (size_t i = 0; i < found->length / sizeof *numbers; i++) {
        const struct job *job = jobs_find(jobs, 0, numbers[i]);
        numbers[i] = job && !job_is_settled(job) ? 0 : numbers[i];
    }
    pool_run(&jobs->runtime->pools[POOL_FILES], work, delete_files, finish_sweep);
}

static void sweep(struct jobs *jobs)
{
    if (!jobs->checkpoints.busy) {
        jobs->checkpoints.busy = true;
        pool_run(&jobs->runtime->pools[POOL_FILES], &jobs->checkpoints.work, list_files,
                 keep_unsettled);
    }
}

void checkpoints_release(struct jobs *jobs, bool likely)
{
    jobs->checkpoints.eager = EAGER_TICKS;
    if (likely) {
        sweep(jobs);
    }
}

void checkpoints_tick(struct jobs *jobs)
{
    struct checkpoints *checkpoints = &jobs->checkpoints;
    if (++checkpoints->ticks % QUIET_TICKS == 0 || checkpoints->eager) {
        checkpoints->eager -= checkpoints->eager > 0;
        sweep(jobs);
    }
}
