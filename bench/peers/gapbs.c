/* The GAP benchmark suite. It has a vertex for every number up to the largest id, so it is given
 * each vertex's place in the order that suits it. A process's first trial pays for starting threads
 * and for cold caches, so the four core kernels get two trials and are charged the faster. */
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/util.h"
#include "bench/cache_file.h"
#include "bench/peers/delta.h"
#include "bench/peers/order.h"
#include "bench/peers/program.h"

#define TWO_TRIALS "-n2"
#define TIME_MARKER "Trial Time:"
#define MOST_ITERATIONS 1000

struct tuning {
    const struct dataset *dataset;
    unsigned threads;
    uint64_t delta;
};

/* PageRank's damping is fixed and it has no sources. That makes no difference to the work of an
 * iteration, but it does to how many a tolerance takes. */
static bool can_run(const struct job *job, const struct csr *csr)
{
    return job->max_depth == JOB_NO_LIMIT &&
           (job->tolerance == 0 || (job->damping == JOB_USUAL_DAMPING && job->sources == 0)) &&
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
    uint32_t *places = order_places(dataset, error);
    bool ok = places && peer_write_edges(&dataset->csr, places, weighted, edges, error) &&
              program_run(peer, 0, words, error) && cache_file_adopt(draft, path, error);
    memory_free(places);
    unlink(edges);
    return ok;
}

/* -a adds a count, outside the timed part, that can be checked. */
static bool run_search(struct peer *peer, const struct peer_job *request, const char *graph,
                       uint64_t delta, double *seconds, struct error *error)
{
    bool sssp = request->job->algorithm == JOB_SSSP;
    uint32_t *places = order_places(request->dataset, error);
    if (!places) {
        return false;
    }
    struct program_number source = program_number(places[request->job->source]);
    memory_free(places);
    struct program_number width = program_number(delta);
    const char *words[] = {
        sssp ? "sssp" : "bfs", "-f",       graph, TWO_TRIALS, "-a", "-r", source.text,
        sssp ? "-d" : NULL,    width.text, NULL};
    return program_run(peer, request->threads, words, error) &&
           program_expect(peer, sssp ? "Tree reaches" : "Tree has", request->facts->count, error) &&
           program_read_least(peer, TIME_MARKER, seconds, error);
}

uint64_t peer_gapbs_delta(const struct peer *peer, const struct dataset *dataset, unsigned threads)
{
    const struct tuning *tunings = (const struct tuning *)peer->deltas.data;
    for (size_t i = 0; i < peer->deltas.length / sizeof *tunings; i++) {
        if (tunings[i].dataset == dataset && tunings[i].threads == threads) {
            return tunings[i].delta;
        }
    }
    return 0;
}

/* The outcome is not kept for later runs, since it depends on the machine and on its load. */
static bool tune_delta(struct peer *peer, const struct peer_job *request, const char *graph,
                       uint64_t *best, struct error *error)
{
    *best = peer_gapbs_delta(peer, request->dataset, request->threads);
    if (*best) {
        return true;
    }
    struct delta_search search = delta_begin(request->facts->largest);
    for (uint64_t delta; (delta = delta_next(&search));) {
        double seconds = 0;
        if (!run_search(peer, request, graph, delta, &seconds, error)) {
            return false;
        }
        delta_record(&search, delta, seconds);
    }
    *best = delta_best(&search);
    log_info("gapbs's best delta on %s is %" PRIu64, request->dataset->label, *best);
    struct tuning tuning = {request->dataset, request->threads, *best};
    text_append(&peer->deltas, &tuning, sizeof tuning);
    return !peer->deltas.failed || error_memory(error);
}

static bool expect_triangles(const struct peer *peer, double count, struct error *error)
{
    char line[48];
    snprintf(line, sizeof line, "\n%.0f triangles", count);
    return strstr(peer->output.data, line) ||
           error_set(error, ERROR_CORRUPT, "it should count %.0f triangles, and does not", count);
}

/* -l logs the number of each iteration, from 0, in five columns. */
static bool expect_convergence(const struct peer *peer, struct error *error)
{
    char last[16];
    snprintf(last, sizeof last, "\n%5d ", MOST_ITERATIONS - 1);
    return !strstr(peer->output.data, last) ||
           error_set(error, ERROR_INVALID, "it does not reach that tolerance in %d iterations",
                     MOST_ITERATIONS);
}

static bool run_pagerank(struct peer *peer, const struct peer_job *request, const char *graph,
                         double *seconds, struct error *error)
{
    const struct job *job = request->job;
    bool converges = job->tolerance > 0;
    char tolerance[32];
    snprintf(tolerance, sizeof tolerance, "-t%g", job->tolerance);
    struct program_number limit = program_number(converges ? MOST_ITERATIONS : job->iterations);
    const char *words[] = {
        peer_program(peer, job), "-f", graph, TWO_TRIALS, tolerance, "-i", limit.text,
        converges ? "-l" : NULL, NULL};
    return program_run(peer, request->threads, words, error) && expect_convergence(peer, error) &&
           program_read_least(peer, TIME_MARKER, seconds, error);
}

/* bc can be given only one source, so it chooses its own, as many as the job has. */
static bool run_whole(struct peer *peer, const struct peer_job *request, const char *graph,
                      double *seconds, struct error *error)
{
    const struct job *job = request->job;
    struct program_number sources =
        program_number(MIN(job->sources, request->dataset->csr.shape.starts));
    const char *words[] = {peer_program(peer, job),
                           "-f",
                           graph,
                           job->algorithm == JOB_WCC ? TWO_TRIALS : "-n1",
                           job->sources ? "-i" : "-a",
                           job->sources ? sources.text : NULL,
                           NULL};
    return program_run(peer, request->threads, words, error) &&
           (job->algorithm != JOB_WCC ||
            program_expect(peer, "There are", request->facts->count, error)) &&
           (job->algorithm != JOB_TRIANGLES ||
            expect_triangles(peer, request->facts->count, error)) &&
           program_read_least(peer, TIME_MARKER, seconds, error);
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
        uint64_t delta = 0;
        return (!sssp || tune_delta(peer, request, graph, &delta, error)) &&
               run_search(peer, request, graph, delta, seconds, error);
    }
    return job->algorithm == JOB_PAGERANK ? run_pagerank(peer, request, graph, seconds, error)
                                          : run_whole(peer, request, graph, seconds, error);
}

const struct peer_kind peer_gapbs = {
    .name = "gapbs",
    .title = "gapbs",
    .method = "gapbs has the whole graph in memory, a generated one in the order that suits it, "
              "and is charged its kernel time only: the faster of two trials of bfs, of sssp at "
              "its best delta, of pr_spmv for the same iterations, of pr to the same tolerance and "
              "of cc, and one trial of tc and of bc, from as many sources of its own choice.",
    .places = {"gapbs"},
    .converter = "converter",
    .programs = {[JOB_BFS] = "bfs",
                 [JOB_SSSP] = "sssp",
                 [JOB_PAGERANK] = "pr_spmv",
                 [JOB_WCC] = "cc",
                 [JOB_TRIANGLES] = "tc",
                 [JOB_BETWEENNESS] = "bc"},
    .converging_pagerank = "pr",
    .can_run = can_run,
    .run = run,
};
