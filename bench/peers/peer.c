#include "bench/peers/peer.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

#include "base/util.h"
#include "bench/cache_file.h"

static const struct peer_kind *const kinds[PEER_KINDS] = {&peer_gapbs, &peer_gridgraph,
                                                          &peer_igraph};

struct timed_job {
    struct peer_job request;
    double seconds;
};

static bool check_program(const struct peer *peer, const char *program, struct error *error)
{
    char path[PATH_MAX];
    return !program || (file_path(path, error, "%s/%s", peer->folder, program) &&
                        (access(path, X_OK) == 0 ||
                         error_set(error, ERROR_NOT_FOUND, "%s has no program %s; build it first",
                                   peer->folder, program)));
}

const char *peer_program(const struct peer *peer, const struct job *job)
{
    return job->algorithm == JOB_PAGERANK && job->tolerance > 0
               ? peer->kind->converging_pagerank
               : peer->kind->programs[job->algorithm];
}

bool peer_check_programs(const struct peer *peer, const struct workload *workload,
                         struct error *error)
{
    for (size_t i = 0; i < workload->count; i++) {
        if (!check_program(peer, peer_program(peer, &workload->jobs[i]), error)) {
            return false;
        }
    }
    return true;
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
        if (!check_program(peer, kinds[i]->converter, error)) {
            return false;
        }
        ++*count;
    }
    return *count > 0 ||
           error_set(
               error, ERROR_NOT_FOUND,
               "found no peer%s%s in %s; programs go in its folders gapbs, gridgraph and igraph",
               name ? " " : "", name ? name : "", folder);
}

void peer_free(struct peer *peer)
{
    text_free(&peer->output);
    text_free(&peer->timed);
    text_free(&peer->deltas);
}

bool peer_write_edges(const struct csr *csr, const uint32_t *places, bool weighted,
                      const char *path, struct error *error)
{
    struct cache_file cached;
    if (!cache_file_begin(&cached, path, error)) {
        return false;
    }
    for (uint32_t from = 0; from < csr->shape.vertices; from++) {
        for (uint64_t entry = csr->offsets[from]; entry < csr->offsets[from + 1]; entry++) {
            uint32_t to = csr->targets[entry];
            if (to < from && !csr->shape.directed) {
                continue;
            }
            uint32_t ends[2] = {places ? places[from] : from, places ? places[to] : to};
            if (weighted) {
                fprintf(cached.stream, "%u %u %d\n", ends[0], ends[1], (int)csr_weight(csr, entry));
            } else {
                fprintf(cached.stream, "%u %u\n", ends[0], ends[1]);
            }
        }
    }
    return cache_file_finish(&cached, true, error);
}

void peer_clear_timings(struct peer *peer)
{
    text_clear(&peer->timed);
}

static bool time_job(struct peer *peer, const struct peer_job *request, double *seconds,
                     struct error *error)
{
    const struct timed_job *timed = (const struct timed_job *)peer->timed.data;
    for (size_t i = 0; i < peer->timed.length / sizeof *timed; i++) {
        if (timed[i].request.dataset == request->dataset &&
            timed[i].request.threads == request->threads &&
            job_equal(timed[i].request.job, request->job)) {
            *seconds = timed[i].seconds;
            return true;
        }
    }
    if (!peer->kind->run(peer, request, seconds, error)) {
        error_prefix(error, "%s, %s", peer->kind->title,
                     job_describe(request->job, &request->dataset->csr).text);
        return false;
    }
    struct timed_job entry = {*request, *seconds};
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
        if (!peer_program(peer, job) ||
            (peer->kind->can_run && !peer->kind->can_run(job, &dataset->csr))) {
            continue;
        }
        double seconds = 0;
        struct peer_job request = {dataset, job, &facts[i], threads};
        if ((workload->idle || !workload_repeats(workload, i)) &&
            !time_job(peer, &request, &seconds, error)) {
            return false;
        }
        timings[i].done = free_at = timings[i].started + seconds;
    }
    return true;
}
