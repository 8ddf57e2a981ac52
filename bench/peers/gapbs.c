/* The GAP benchmark suite. It has a vertex for every number up to the largest id, so it is given
 * the reference's numbering, which keeps the order of the ids and closes their gaps. */
#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "base/util.h"
#include "bench/cache_file.h"
#include "bench/peers/program.h"

#define MAX_DELTA (1 << 30)
/* The search for the best delta ends after this many trials in a row that are clearly slower than
 * the best. */
#define SLOWER_TRIALS 2
#define CLEARLY_SLOWER 1.2

static bool can_run(const struct job *job, const struct csr *csr)
{
    return job->max_depth == JOB_NO_LIMIT &&
           (job->algorithm != JOB_TRIANGLES || !csr->shape.directed) &&
           (job->algorithm != JOB_SSSP || !csr->shape.weights.fractional);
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
    bool ok = peer_write_edges(&dataset->csr, weighted, edges, error) &&
              program_run(peer, 0, words, error) && cache_file_adopt(draft, path, error);
    unlink(edges);
    return ok;
}

/* -a adds a count, outside the timed part, that can be checked. */
static bool run_search(struct peer *peer, const struct peer_job *request, const char *graph,
                       uint64_t delta, double *seconds, struct error *error)
{
    bool sssp = request->job->algorithm == JOB_SSSP;
    struct program_number source = program_number(request->job->source);
    struct program_number width = program_number(delta);
    const char *words[] = {sssp ? "sssp" : "bfs", "-f",       graph, "-n1", "-a", "-r", source.text,
                           sssp ? "-d" : NULL,    width.text, NULL};
    return program_run(peer, request->threads, words, error) &&
           program_expect(peer, sssp ? "Tree reaches" : "Tree has", request->facts->count, error) &&
           program_read(peer, "Trial Time:", seconds, error);
}

static bool tune_delta(struct peer *peer, const struct peer_job *request, const char *graph,
                       struct error *error)
{
    if (peer->delta_dataset == request->dataset && peer->delta_threads == request->threads) {
        return true;
    }
    double best = INFINITY;
    int slower = 0;
    /* gapbs keeps a bucket for every delta of distance, which sets the least delta to try. A delta
     * that puts all distances in one bucket is the widest of any use. */
    double farthest = request->facts->largest;
    uint64_t delta = (uint64_t)1 << (int)fmax(0, log2(farthest + 1) - 20);
    for (; slower < SLOWER_TRIALS && delta <= MAX_DELTA; delta *= 2) {
        double seconds = 0;
        if (!run_search(peer, request, graph, delta, &seconds, error)) {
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
    log_info("gapbs's best delta on %s is %" PRIu64, request->dataset->label, peer->delta);
    peer->delta_dataset = request->dataset;
    peer->delta_threads = request->threads;
    return true;
}

static bool expect_triangles(const struct peer *peer, double count, struct error *error)
{
    char line[48];
    snprintf(line, sizeof line, "\n%.0f triangles", count);
    return strstr(peer->output.data, line) ||
           error_set(error, ERROR_CORRUPT, "it should count %.0f triangles, and does not", count);
}

/* bc can be given only one source, so it chooses its own, as many as the job has. */
static bool run_whole(struct peer *peer, const struct peer_job *request, const char *graph,
                      double *seconds, struct error *error)
{
    const struct job *job = request->job;
    bool counted = job->algorithm == JOB_WCC || job->algorithm == JOB_TRIANGLES;
    struct program_number rounds = program_number(
        job->sources ? MIN(job->sources, request->dataset->csr.shape.starts) : job->iterations);
    const char *words[8] = {peer->kind->programs[job->algorithm], "-f", graph, "-n1"};
    size_t count = 4;
    if (job->algorithm == JOB_PAGERANK) {
        words[count++] = "-t0";
    }
    words[count++] = counted ? "-a" : "-i";
    words[count] = counted ? NULL : rounds.text;
    return program_run(peer, request->threads, words, error) &&
           (job->algorithm != JOB_WCC ||
            program_expect(peer, "There are", request->facts->count, error)) &&
           (job->algorithm != JOB_TRIANGLES ||
            expect_triangles(peer, request->facts->count, error)) &&
           program_read(peer, "Trial Time:", seconds, error);
}

static bool run(struct peer *peer, const struct peer_job *request, double *seconds,
                struct error *error)
{
    const struct job *job = request->job;
    bool sssp = job->algorithm == JOB_SSSP;
    char graph[PATH_MAX];
    if (!file_path(graph, error, "%s/gapbs.%s", request->dataset->folder, sssp ? "wsg" : "sg") ||
        (!cache_file_exists(graph) && !convert(peer, request->dataset, sssp, graph, error))) {
        return false;
    }
    if (job_has_source(job)) {
        return (!sssp || tune_delta(peer, request, graph, error)) &&
               run_search(peer, request, graph, peer->delta, seconds, error);
    }
    return run_whole(peer, request, graph, seconds, error);
}

const struct peer_kind peer_gapbs = {
    .name = "gapbs",
    .title = "gapbs",
    .method = "gapbs has the whole graph in memory and is charged its kernel time only: bfs, sssp "
              "at its best delta, pr_spmv for the same iterations, cc and tc once, and bc from as "
              "many sources of its own choice.",
    .places = {"gapbs"},
    .converter = "converter",
    .programs = {[JOB_BFS] = "bfs",
                 [JOB_SSSP] = "sssp",
                 [JOB_PAGERANK] = "pr_spmv",
                 [JOB_WCC] = "cc",
                 [JOB_TRIANGLES] = "tc",
                 [JOB_BETWEENNESS] = "bc"},
    .can_run = can_run,
    .run = run,
};
