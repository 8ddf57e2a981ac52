#include "server/jobs/checkpoints.h"

#include "server/server.h"

#define EAGER_PATROLS 3
#define QUIET_PATROLS 60 /* between sweeps while no job ends */

static struct server *server_of(struct task *task)
{
    return CONTAINER_OF(task, struct server, checkpoints.task);
}

static void list_files(struct task *task)
{
    struct server *server = server_of(task);
    folder_list(&server->folder, FOLDER_CHECKPOINTS, &server->checkpoints.numbers,
                &(struct error){0});
}

static void delete_files(struct task *task)
{
    struct server *server = server_of(task);
    const struct text *found = &server->checkpoints.numbers;
    const uint64_t *numbers = (const uint64_t *)found->data;
    for (size_t i = 0; i < found->length / sizeof *numbers; i++) {
        if (numbers[i]) {
            folder_remove(folder_path(&server->folder, FOLDER_CHECKPOINTS, numbers[i]).text);
        }
    }
}

static void finish_sweep(struct task *task)
{
    struct checkpoints *checkpoints = &server_of(task)->checkpoints;
    text_free(&checkpoints->numbers);
    checkpoints->busy = false;
}

static void spare_the_living(struct task *task)
{
    struct server *server = server_of(task);
    const struct text *found = &server->checkpoints.numbers;
    uint64_t *numbers = (uint64_t *)found->data;
    for (size_t i = 0; i < found->length / sizeof *numbers; i++) {
        const struct job *job = jobs_find(server, 0, numbers[i]);
        numbers[i] = job && !job_is_settled(job) ? 0 : numbers[i];
    }
    pool_run(&server->pools[POOL_FILES], task, delete_files, finish_sweep);
}

static void sweep(struct server *server)
{
    if (!server->checkpoints.busy) {
        server->checkpoints.busy = true;
        pool_run(&server->pools[POOL_FILES], &server->checkpoints.task, list_files,
                 spare_the_living);
    }
}

void checkpoints_release(struct server *server, bool likely)
{
    server->checkpoints.eager = EAGER_PATROLS;
    if (likely) {
        sweep(server);
    }
}

void checkpoints_patrol(struct server *server)
{
    struct checkpoints *checkpoints = &server->checkpoints;
    if (++checkpoints->patrols % QUIET_PATROLS == 0 || checkpoints->eager) {
        checkpoints->eager -= checkpoints->eager > 0;
        sweep(server);
    }
}
