#include "bench/peers/peer.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

#include "base/util.h"

static const struct peer_kind *const kinds[PEER_KINDS] = {&peer_gapbs, &peer_gridgraph};

struct timed_job {
    struct peer_task task;
    double seconds;
};

static const char *first_missing(const struct peer *peer)
{
    for (const char *const *program = peer->kind->programs; *program; program++) {
        char path[PATH_MAX];
        struct error ignored;
        if (!file_path(path, &ignored, "%s/%s", peer->folder, *program) ||
            access(path, X_OK) != 0) {
            return *program;
        }
    }
    return NULL;
}

static bool locate(struct peer *peer, const char *folder)
{
    for (const char *const *place = peer->kind->places; *place; place++) {
        struct error ignored;
        if (file_path(peer->folder, &ignored, "%s/%s", folder, *place) &&
            access(peer->folder, F_OK) == 0) {
            return true;
        }
    }
    return false;
}

bool peer_find(const char *folder, const char *name, struct peer peers[PEER_KINDS], size_t *count,
               struct error *error)
{
    *count = 0;
    for (size_t i = 0; i < PEER_KINDS; i++) {
        struct peer *peer = &peers[*count];
        *peer = (struct peer){.kind = kinds[i]};
        if ((name && strcmp(name, kinds[i]->name) != 0) || !locate(peer, folder)) {
            continue;
        }
        const char *missing = first_missing(peer);
        if (missing) {
            return error_set(error, ERROR_NOT_FOUND, "%s has no program %s; build it first",
                             peer->folder, missing);
        }
        ++*count;
    }
    return *count > 0 ||
           error_set(error, ERROR_NOT_FOUND,
                     "found no peer%s%s in %s; programs go in its folders gapbs and gridgraph",
                     name ? " " : "", name ? name : "", folder);
}

void peer_free(struct peer *peer)
{
    text_free(&peer->output);
    text_free(&peer->timed);
}

void peer_forget(struct peer *peer)
{
    text_clear(&peer->timed);
}

static bool time_job(struct peer *peer, const struct peer_task *task, double *seconds,
                     struct error *error)
{
    const struct timed_job *timed = (const struct timed_job *)peer->timed.data;
    for (size_t i = 0; i < peer->timed.length / sizeof *timed; i++) {
        if (timed[i].task.dataset == task->dataset && timed[i].task.threads == task->threads &&
            job_equal(timed[i].task.job, task->job)) {
            *seconds = timed[i].seconds;
            return true;
        }
    }
    if (!peer->kind->run(peer, task, seconds, error)) {
        error_prefix(error, "%s, %s", peer->kind->title,
                     job_describe(task->job, &task->dataset->csr).text);
        return false;
    }
    struct timed_job entry = {*task, *seconds};
    text_append(&peer->timed, &entry, sizeof entry);
    return true;
}

bool peer_measure(struct peer *peer, const struct dataset *dataset, const struct workload *workload,
                  const struct oracle_facts *facts, unsigned threads, struct timing *timings,
                  struct error *error)
{
    double free_at = 0;
    for (size_t i = 0; i < workload->count; i++) {
        const struct job *job = &workload->jobs[i];
        double due = workload->sequential && i > 0 ? free_at + workload->pause : job->arrival;
        timings[i] = (struct timing){due, fmax(due, free_at), NAN};
        if (!peer->kind->can_run(job, &dataset->csr)) {
            continue;
        }
        double seconds = 0;
        struct peer_task task = {dataset, job, &facts[i], threads};
        if (!workload_repeats(workload, i) && !time_job(peer, &task, &seconds, error)) {
            return false;
        }
        timings[i].done = free_at = timings[i].started + seconds;
    }
    return true;
}
