#include "bench/reference/textbook.h"

#include <math.h>
#include <string.h>

#include "base/heap.h"
#include "base/memory.h"
#include "base/util.h"

static void fill(const struct csr *csr, double *values, double value)
{
    for (uint64_t vertex = 0; vertex < csr->shape.vertices; vertex++) {
        values[vertex] = value;
    }
}

bool textbook_bfs(const struct csr *csr, uint32_t source, uint64_t max_depth, double *hops)
{
    uint32_t *queue = memory_alloc(csr->shape.vertices * sizeof *queue);
    if (!queue) {
        return false;
    }
    fill(csr, hops, INFINITY);
    hops[source] = 0;
    queue[0] = source;
    for (uint64_t head = 0, tail = 1; head < tail && hops[queue[head]] < (double)max_depth;
         head++) {
        uint32_t vertex = queue[head];
        for (uint64_t entry = csr->offsets[vertex]; entry < csr->offsets[vertex + 1]; entry++) {
            uint32_t target = csr->targets[entry];
            if (isinf(hops[target])) {
                hops[target] = hops[vertex] + 1;
                queue[tail++] = target;
            }
        }
    }
    memory_free(queue);
    return true;
}

/* Dijkstra's algorithm. The heap gives its greatest key first, so keys are negated. */
bool textbook_sssp(const struct csr *csr, uint32_t source, double *distances)
{
    struct heap_node *nodes = memory_map(csr->shape.vertices * sizeof *nodes);
    if (!nodes) {
        return false;
    }
    fill(csr, distances, INFINITY);
    distances[source] = 0;
    struct heap heap = {0};
    heap_put(&heap, &nodes[source], 0, 0);
    while (heap.top) {
        uint64_t vertex = (uint64_t)(heap.top - nodes);
        heap_remove(&heap, heap.top);
        for (uint64_t entry = csr->offsets[vertex]; entry < csr->offsets[vertex + 1]; entry++) {
            uint32_t target = csr->targets[entry];
            double distance = distances[vertex] + csr_weight(csr, entry);
            if (distance < distances[target]) {
                distances[target] = distance;
                heap_put(&heap, &nodes[target], -distance, 0);
            }
        }
    }
    memory_unmap(nodes, csr->shape.vertices * sizeof *nodes);
    return true;
}

static void add_restarts(const struct csr *csr, const struct textbook_walk *walk, double total,
                         double *scores)
{
    uint64_t count = walk->source_count ? walk->source_count : csr->shape.vertices;
    for (uint64_t i = 0; i < count; i++) {
        scores[walk->source_count ? walk->sources[i] : i] += total / (double)count;
    }
}

/* Returns the L1 distance between the scores and the next ones. */
static double iterate(const struct csr *csr, const struct textbook_walk *walk, const double *scores,
                      double *next)
{
    fill(csr, next, 0);
    double in_sinks = 0;
    for (uint64_t vertex = 0; vertex < csr->shape.vertices; vertex++) {
        uint64_t degree = csr_degree(csr, vertex);
        in_sinks += degree ? 0 : scores[vertex];
        double share = walk->damping * scores[vertex] / (double)MAX(degree, 1);
        for (uint64_t entry = csr->offsets[vertex]; entry < csr->offsets[vertex + 1]; entry++) {
            next[csr->targets[entry]] += share;
        }
    }
    add_restarts(csr, walk, 1 - walk->damping + walk->damping * in_sinks, next);
    double change = 0;
    for (uint64_t vertex = 0; vertex < csr->shape.vertices; vertex++) {
        change += fabs(next[vertex] - scores[vertex]);
    }
    return change;
}

bool textbook_pagerank(const struct csr *csr, const struct textbook_walk *walk, uint64_t iterations,
                       double tolerance, double *scores)
{
    size_t size = csr->shape.vertices * sizeof *scores;
    double *next = memory_map(size);
    if (!next) {
        return false;
    }
    fill(csr, scores, 0);
    add_restarts(csr, walk, 1, scores);
    double change = INFINITY;
    for (uint64_t iteration = 0; iteration < iterations && change >= tolerance; iteration++) {
        change = iterate(csr, walk, scores, next);
        memcpy(scores, next, size);
    }
    memory_unmap(next, size);
    return true;
}

bool textbook_pagerank_change(const struct csr *csr, const struct textbook_walk *walk,
                              const double *scores, double *change)
{
    size_t size = csr->shape.vertices * sizeof *scores;
    double *next = memory_map(size);
    if (!next) {
        return false;
    }
    *change = iterate(csr, walk, scores, next);
    memory_unmap(next, size);
    return true;
}

static uint32_t find_root(double *parents, uint32_t vertex)
{
    while (parents[vertex] != vertex) {
        parents[vertex] = parents[(uint32_t)parents[vertex]];
        vertex = (uint32_t)parents[vertex];
    }
    return vertex;
}

/* Union-find, in which the lesser of two roots remains the root. */
void textbook_wcc(const struct csr *csr, double *labels)
{
    for (uint32_t vertex = 0; vertex < csr->shape.vertices; vertex++) {
        labels[vertex] = vertex;
    }
    for (uint32_t vertex = 0; vertex < csr->shape.vertices; vertex++) {
        for (uint64_t entry = csr->offsets[vertex]; entry < csr->offsets[vertex + 1]; entry++) {
            uint32_t one = find_root(labels, vertex);
            uint32_t other = find_root(labels, csr->targets[entry]);
            labels[MAX(one, other)] = MIN(one, other);
        }
    }
    for (uint32_t vertex = 0; vertex < csr->shape.vertices; vertex++) {
        labels[vertex] = find_root(labels, vertex);
    }
}
