/* igraph, through a Python interpreter that has it. It uses one thread. */
#include "base/log.h"
#include "bench/cache_file.h"
#include "bench/peers/program.h"

#define PYTHON "python3"

/* GraphBase has the C library's calls, without the classes that Python wraps their results in. */
static const char script[] =
    "import collections, sys, time, igraph\n"
    "algorithm, path, vertices, directed = sys.argv[1:]\n"
    "graph = igraph.Graph.Read_Edgelist(path, algorithm == 'scc' and directed == '1')\n"
    "graph.add_vertices(int(vertices) - graph.vcount())\n"
    "if algorithm == 'kcore':\n"
    "    graph.simplify()\n"
    "start = time.perf_counter()\n"
    "if algorithm == 'kcore':\n"
    "    values = igraph.GraphBase.coreness(graph)\n"
    "else:\n"
    "    values = igraph.GraphBase.connected_components(graph, 'strong')\n"
    "print('Seconds:', time.perf_counter() - start)\n"
    "sizes = collections.Counter(values)\n"
    "if algorithm == 'kcore':\n"
    "    print('Count:', sizes[max(sizes)], 'Largest:', max(sizes))\n"
    "else:\n"
    "    print('Count:', len(sizes), 'Largest:', max(sizes.values()))\n";

static bool run(struct peer *peer, const struct peer_job *request, double *seconds,
                struct error *error)
{
    const struct dataset *dataset = request->dataset;
    char edges[PATH_MAX];
    if (!file_path(edges, error, "%s/igraph.el", dataset->folder)) {
        return false;
    }
    if (!cache_file_exists(edges)) {
        log_info("converting %s for igraph", dataset->label);
        if (!peer_write_edges(&dataset->csr, NULL, false, edges, error)) {
            return false;
        }
    }
    struct program_number vertices = program_number(dataset->csr.shape.vertices);
    const char *name = job_algorithm_name(request->job->algorithm);
    const char *directed = dataset->directed ? "1" : "0";
    const char *words[] = {PYTHON, "-c", script, name, edges, vertices.text, directed, NULL};
    return program_run(peer, request->threads, words, error) &&
           program_expect(peer, "Count:", request->facts->count, error) &&
           program_expect(peer, "Largest:", request->facts->largest, error) &&
           program_read(peer, "Seconds:", seconds, error);
}

const struct peer_kind peer_igraph = {
    .name = "igraph",
    .title = "igraph",
    .method = "igraph has the whole graph in memory, uses one thread, and is charged for one call "
              "from Python: coreness, or strong components.",
    .places = {"igraph"},
    .programs = {[JOB_KCORE] = PYTHON, [JOB_SCC] = PYTHON},
    .run = run,
};
