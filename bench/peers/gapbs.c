/* The GAP benchmark suite. It has a vertex for every number up to the largest id, so it is given
 * the reference's numbering, which keeps the order of the ids and closes their gaps. */
#include <inttypes.h>
#include <math.h>
#include <unistd.h>

#include "base/log.h"
#include "bench/peers/program.h"
#include "bench/stash.h"

#define MAX_DELTA (1 << 30)
/* Trials of the delta end after this many in a row that are clearly slower than the best. */
#define SLOWER_TRIALS 2
#define CLEARLY_SLOWER 1.2

static bool can_run(const struct job *job, const struct csr *csr)
{
    return job->max_depth == JOB_NO_LIMIT &&
           (job->algorithm != JOB_SSSP || !csr->shape.weights.fractional);
}

static bool write_edges(const struct csr *csr, bool weighted, const char *path, struct error *error)
{
    struct stash stash;
    if (!stash_begin(&stash, path, error)) {
        return false;
    }
    for (uint32_t from = 0; from < csr->shape.vertices; from++) {
        for (uint64_t entry = csr->offsets[from]; entry < csr->offsets[from + 1]; entry++) {
            uint32_t to = csr->targets[entry];
            if (to < from && !csr->shape.directed) {
                continue;
            }
            if (weighted) {
                fprintf(stash.stream, "%u %u %d\n", from, to, (int)csr_weight(csr, entry));
            } else {
                fprintf(stash.stream, "%u %u\n", from, to);
            }
        }
    }
    return stash_finish(&stash, true, error);
}

/* The converter tells formats by their suffix. */
static bool convert(struct peer *peer, const struct dataset *dataset, bool weighted,
                    const char *path, struct error *error)
{
    log_info("converting %s for gapbs%s", dataset->label, weighted ? ", with weights" : "");
    char edges[PATH_MAX];
    char draft[PATH_MAX];
    if (!file_path(edges, error, "%s.%s", path, weighted ? "wel" : "el") ||
        !file_path(draft, error, "%s.draft", path)) {
        return false;
    }
    const char *words[8] = {"converter", "-f", edges, "-b", draft};
    size_t count = 5;
    if (weighted) {
        words[count++] = "-w";
    }
    if (!dataset->directed) {
        words[count] = "-s";
    }
    bool ok = write_edges(&dataset->csr, weighted, edges, error) &&
              program_run(peer, 0, words, error) && stash_adopt(draft, path, error);
    unlink(edges);
    return ok;
}

/* -a adds a count, outside the timed part, that can be checked. */
static bool run_search(struct peer *peer, const struct peer_task *task, const char *graph,
                       uint64_t delta, double *seconds, struct error *error)
{
    bool sssp = task->job->algorithm == JOB_SSSP;
    struct program_number source = program_number(task->job->source);
    struct program_number width = program_number(delta);
    const char *words[] = {sssp ? "sssp" : "bfs", "-f",       graph, "-n1", "-a", "-r", source.text,
                           sssp ? "-d" : NULL,    width.text, NULL};
    return program_run(peer, task->threads, words, error) &&
           program_expect(peer, sssp ? "Tree reaches" : "Tree has", task->facts->count, error) &&
           program_read(peer, "Trial Time:", seconds, error);
}

static bool tune_delta(struct peer *peer, const struct peer_task *task, const char *graph,
                       struct error *error)
{
    if (peer->delta_dataset == task->dataset && peer->delta_threads == task->threads) {
        return true;
    }
    double best = INFINITY;
    int slower = 0;
    /* It keeps a bucket for every delta of distance, and one bucket for all is the widest of use.
     */
    double farthest = task->facts->largest;
    uint64_t delta = (uint64_t)1 << (int)fmax(0, log2(farthest + 1) - 20);
    for (; slower < SLOWER_TRIALS && delta <= MAX_DELTA; delta *= 2) {
        double seconds = 0;
        if (!run_search(peer, task, graph, delta, &seconds, error)) {
            return false;
        }
        slower = seconds > CLEARLY_SLOWER * best ? slower + 1 : 0;
        if (seconds < best) {
            best = seconds;
            peer->delta = delta;
        }
        if ((double)delta > farthest) {
            break;
        }
    }
    log_info("gapbs's best delta on %s is %" PRIu64, task->dataset->label, peer->delta);
    peer->delta_dataset = task->dataset;
    peer->delta_threads = task->threads;
    return true;
}

static bool run(struct peer *peer, const struct peer_task *task, double *seconds,
                struct error *error)
{
    const struct job *job = task->job;
    bool sssp = job->algorithm == JOB_SSSP;
    char graph[PATH_MAX];
    if (!file_path(graph, error, "%s/gapbs.%s", task->dataset->folder, sssp ? "wsg" : "sg") ||
        (!stash_exists(graph) && !convert(peer, task->dataset, sssp, graph, error))) {
        return false;
    }
    if (job_has_source(job)) {
        return (!sssp || tune_delta(peer, task, graph, error)) &&
               run_search(peer, task, graph, peer->delta, seconds, error);
    }
    struct program_number iterations = program_number(job->iterations);
    const char *pagerank[] = {"pr_spmv", "-f", graph, "-n1", "-t0", "-i", iterations.text, NULL};
    const char *wcc[] = {"cc", "-f", graph, "-n1", "-a", NULL};
    return program_run(peer, task->threads, job->algorithm == JOB_WCC ? wcc : pagerank, error) &&
           (job->algorithm != JOB_WCC ||
            program_expect(peer, "There are", task->facts->count, error)) &&
           program_read(peer, "Trial Time:", seconds, error);
}

const struct peer_kind peer_gapbs = {
    .name = "gapbs",
    .title = "gapbs",
    .method = "gapbs has the whole graph in memory and is charged its kernel time only: bfs, sssp "
              "at its best delta, pr_spmv for the same iterations, and cc once.",
    .places = {"gapbs"},
    .programs = {"converter", "bfs", "sssp", "pr_spmv", "cc"},
    .can_run = can_run,
    .run = run,
};
