/* GridGraph. It follows edges one way only, so undirected graphs, and WCC, get both directions. */
#include <unistd.h>

#include "base/cpu.h"
#include "base/log.h"
#include "base/util.h"
#include "bench/cache_file.h"
#include "bench/peers/program.h"

/* GridGraph's default partition size. The count of partitions is rounded up here, since its own
 * default gives a small graph none at all. */
#define PARTITION_VERTICES (1 << 20)

static bool can_run(const struct job *job, const struct csr *csr)
{
    (void)csr;
    return job->max_depth == JOB_NO_LIMIT && job->sources == 0;
}

static bool write_edges(const struct csr *csr, bool both_directions, const char *path,
                        struct error *error)
{
    struct cache_file cached;
    if (!cache_file_begin(&cached, path, error)) {
        return false;
    }
    for (uint32_t from = 0; from < csr->shape.vertices; from++) {
        for (uint64_t entry = csr->offsets[from]; entry < csr->offsets[from + 1]; entry++) {
            uint32_t pairs[2][2] = {{from, csr->targets[entry]}, {csr->targets[entry], from}};
            fwrite_unlocked(pairs, sizeof pairs[0], both_directions ? 2 : 1, cached.stream);
        }
    }
    return cache_file_finish(&cached, true, error);
}

static bool convert(struct peer *peer, const struct dataset *dataset, bool both_directions,
                    const char *path, struct error *error)
{
    log_info("converting %s for GridGraph", dataset->label);
    char edges[PATH_MAX];
    char draft[PATH_MAX];
    if (!file_path(edges, error, "%s.edges", path) || !file_path(draft, error, "%s.draft", path)) {
        return false;
    }
    uint64_t count = dataset->csr.shape.vertices;
    struct program_number vertices = program_number(count);
    struct program_number parts = program_number(util_divide_up(count, PARTITION_VERTICES));
    const char *words[] = {"preprocess",  "-i", edges,      "-o", draft, "-v",
                           vertices.text, "-p", parts.text, "-t", "0",   NULL};
    bool ok = file_remove(draft, error) &&
              write_edges(&dataset->csr, both_directions, edges, error) &&
              program_run(peer, 0, words, error) && cache_file_adopt(draft, path, error);
    unlink(edges);
    return ok;
}

static bool run(struct peer *peer, const struct peer_job *request, double *seconds,
                struct error *error)
{
    const struct job *job = request->job;
    bool both_directions = job->algorithm == JOB_WCC && request->dataset->directed;
    char grid[PATH_MAX];
    if (!file_path(grid, error, "%s/gridgraph%s", request->dataset->folder,
                   both_directions ? "-both" : "") ||
        (!cache_file_exists(grid) &&
         !convert(peer, request->dataset, both_directions, grid, error))) {
        return false;
    }
    /* With a budget above the graph's size it reads through the page cache, which is its fastest
     * mode. */
    struct program_number budget = program_number(util_divide_up(cpu_memory_size(), GIB));
    struct program_number number =
        program_number(job->algorithm == JOB_BFS ? job->source : job->iterations);
    const char *words[] = {job_algorithm_name(job->algorithm), grid, number.text, budget.text,
                           NULL};
    if (job->algorithm == JOB_WCC) {
        words[2] = budget.text;
        words[3] = NULL;
    }
    if (!program_run(peer, request->threads, words, error)) {
        return false;
    }
    if (job->algorithm == JOB_PAGERANK) {
        return program_read(peer, "pagerank took", seconds, error);
    }
    return program_read(peer, " in ", seconds, error) &&
           (job->algorithm != JOB_BFS ||
            program_expect(peer, "discovered", request->facts->count, error));
}

const struct peer_kind peer_gridgraph = {
    .name = "gridgraph",
    .title = "GridGraph",
    .method = "GridGraph reads its files from the page cache and is charged the time it reports, "
              "in hundredths of a second, for bfs, pagerank, and wcc once. It has no SSSP.",
    .places = {"gridgraph", "GridGraph/bin"},
    .converter = "preprocess",
    .programs = {[JOB_BFS] = "bfs", [JOB_PAGERANK] = "pagerank", [JOB_WCC] = "wcc"},
    .can_run = can_run,
    .run = run,
};
