#include "bench/reference/textbook_library.h"

#include <string.h>

#include "base/cpu.h"
#include "base/memory.h"
#include "base/util.h"

#define NONE UINT32_MAX

/* A graph without direction, loops or repeats. Vertex v's list is targets[first[v] .. end[v]). */
struct simple_graph {
    uint64_t *first;
    uint64_t *end;
    uint32_t *targets;
};

static void simple_free(struct simple_graph *simple)
{
    memory_free(simple->first);
    memory_free(simple->end);
    memory_free(simple->targets);
}

/* Counts each list's entries in `ends`, and writes them too if there are `targets`. */
static void scatter(const struct csr *csr, uint64_t *ends, uint32_t *targets)
{
    for (uint32_t from = 0; from < csr->shape.vertices; from++) {
        for (uint64_t entry = csr->offsets[from]; entry < csr->offsets[from + 1]; entry++) {
            uint32_t pair[2] = {from, csr->targets[entry]};
            for (int side = 0; pair[0] != pair[1] && side <= csr->shape.directed; side++) {
                uint64_t place = ends[pair[side]]++;
                if (targets) {
                    targets[place] = pair[!side];
                }
            }
        }
    }
}

/* Free `simple` whether or not this succeeds. `degrees` receives each vertex's degree in it. */
static bool simple_make(struct simple_graph *simple, const struct csr *csr, double *degrees)
{
    uint64_t count = csr->shape.vertices;
    double *seen = degrees; /* at first, the last list that held each vertex */
    simple->first = memory_zeroed(count + 1, sizeof *simple->first);
    simple->end = memory_zeroed(count + 1, sizeof *simple->end);
    simple->targets = memory_zeroed(csr->shape.entries << csr->shape.directed, sizeof(uint32_t));
    if (!simple->first || !simple->end || !simple->targets) {
        return false;
    }
    scatter(csr, simple->first + 1, NULL);
    for (uint64_t vertex = 0; vertex < count; vertex++) {
        simple->first[vertex + 1] += simple->first[vertex];
        simple->end[vertex] = simple->first[vertex];
        seen[vertex] = -1;
    }
    scatter(csr, simple->end, simple->targets);
    for (uint32_t vertex = 0; csr->shape.directed && vertex < count; vertex++) {
        uint64_t kept = simple->first[vertex];
        for (uint64_t entry = kept; entry < simple->end[vertex]; entry++) {
            uint32_t target = simple->targets[entry];
            simple->targets[kept] = target;
            kept += seen[target] != vertex;
            seen[target] = vertex;
        }
        simple->end[vertex] = kept;
    }
    for (uint64_t vertex = 0; vertex < count; vertex++) {
        degrees[vertex] = (double)(simple->end[vertex] - simple->first[vertex]);
    }
    return true;
}

/* Keeps each edge at its end of lesser degree, so that a triangle is found once. */
static void orient(struct simple_graph *simple, uint64_t count, const double *degrees)
{
    for (uint32_t vertex = 0; vertex < count; vertex++) {
        uint64_t kept = simple->first[vertex];
        for (uint64_t entry = kept; entry < simple->end[vertex]; entry++) {
            uint32_t target = simple->targets[entry];
            simple->targets[kept] = target;
            kept += degrees[target] > degrees[vertex] ||
                    (degrees[target] == degrees[vertex] && target > vertex);
        }
        simple->end[vertex] = kept;
    }
}

static void count_from(const struct simple_graph *simple, uint32_t vertex, bool *marked,
                       uint64_t *counts)
{
    const uint32_t *targets = simple->targets;
    for (uint64_t entry = simple->first[vertex]; entry < simple->end[vertex]; entry++) {
        marked[targets[entry]] = true;
    }
    for (uint64_t entry = simple->first[vertex]; entry < simple->end[vertex]; entry++) {
        uint32_t second = targets[entry];
        for (uint64_t onward = simple->first[second]; onward < simple->end[second]; onward++) {
            if (marked[targets[onward]]) {
                counts[vertex]++;
                counts[second]++;
                counts[targets[onward]]++;
            }
        }
    }
    for (uint64_t entry = simple->first[vertex]; entry < simple->end[vertex]; entry++) {
        marked[targets[entry]] = false;
    }
}

/* Uses all cores, since it takes minutes on the graphs that are worth timing. */
bool textbook_library_triangles(const struct csr *csr, double *triangles)
{
    uint64_t count = csr->shape.vertices;
    unsigned threads = cpu_count();
    struct simple_graph simple;
    bool *marked = memory_zeroed(threads * count, sizeof *marked);
    uint64_t *counts = memory_zeroed(threads * count, sizeof *counts);
    bool ok = simple_make(&simple, csr, triangles) && marked && counts;
    if (ok) {
        orient(&simple, count, triangles);
#pragma omp parallel for num_threads(threads)
        for (unsigned thread = 0; thread < threads; thread++) {
            for (uint64_t vertex = thread; vertex < count; vertex += threads) {
                count_from(&simple, (uint32_t)vertex, marked + thread * count,
                           counts + thread * count);
            }
        }
        memset(triangles, 0, count * sizeof *triangles);
        for (uint64_t i = 0; i < threads * count; i++) {
            triangles[i % count] += (double)counts[i];
        }
    }
    memory_free(marked);
    memory_free(counts);
    simple_free(&simple);
    return ok;
}

/* Peels the vertices of each degree in turn. A vertex's remaining degree is its core number. */
bool textbook_library_cores(const struct csr *csr, double *cores)
{
    uint64_t count = csr->shape.vertices;
    struct simple_graph simple;
    uint32_t *queue = memory_zeroed(count, sizeof *queue);
    bool ok = simple_make(&simple, csr, cores) && queue;
    for (uint64_t level = 0, head = 0, tail = 0; ok && tail < count; level++) {
        for (uint32_t vertex = 0; vertex < count; vertex++) {
            if (cores[vertex] == (double)level) {
                queue[tail++] = vertex;
            }
        }
        for (; head < tail; head++) {
            for (uint64_t at = simple.first[queue[head]]; at < simple.end[queue[head]]; at++) {
                uint32_t target = simple.targets[at];
                if (cores[target] > (double)level && --cores[target] == (double)level) {
                    queue[tail++] = target;
                }
            }
        }
    }
    memory_free(queue);
    simple_free(&simple);
    return ok;
}

struct visit {
    uint64_t entry; /* the next to follow */
    uint32_t index; /* from 1; NONE once it has a component */
    uint32_t low;
    uint32_t parent;
};

struct tarjan {
    struct visit *visits;
    uint32_t *stack;
    uint32_t height;
    uint32_t visited;
};

static void close_component(struct tarjan *tarjan, uint32_t root, double *labels)
{
    uint32_t end = tarjan->height;
    uint32_t least = root;
    while (tarjan->stack[--tarjan->height] != root) {
        least = MIN(least, tarjan->stack[tarjan->height]);
    }
    for (uint32_t i = tarjan->height; i < end; i++) {
        labels[tarjan->stack[i]] = least;
        tarjan->visits[tarjan->stack[i]].index = NONE;
    }
}

static uint32_t enter(struct tarjan *tarjan, const struct csr *csr, uint32_t vertex,
                      uint32_t parent)
{
    tarjan->visited++;
    tarjan->visits[vertex] =
        (struct visit){csr->offsets[vertex], tarjan->visited, tarjan->visited, parent};
    return tarjan->stack[tarjan->height++] = vertex;
}

static void search_from(struct tarjan *tarjan, const struct csr *csr, uint32_t root, double *labels)
{
    struct visit *visits = tarjan->visits;
    for (uint32_t vertex = enter(tarjan, csr, root, NONE); vertex != NONE;) {
        struct visit *visit = &visits[vertex];
        if (visit->entry < csr->offsets[vertex + 1]) {
            uint32_t target = csr->targets[visit->entry++];
            if (visits[target].index == 0) {
                vertex = enter(tarjan, csr, target, vertex);
            } else {
                visit->low = MIN(visit->low, visits[target].index);
            }
            continue;
        }
        if (visit->low == visit->index) {
            close_component(tarjan, vertex, labels);
        } else {
            visits[visit->parent].low = MIN(visits[visit->parent].low, visit->low);
        }
        vertex = visit->parent;
    }
}

bool textbook_library_scc(const struct csr *csr, double *labels)
{
    uint64_t count = csr->shape.vertices;
    struct tarjan tarjan = {.visits = memory_zeroed(count, sizeof(struct visit)),
                            .stack = memory_zeroed(count, sizeof(uint32_t))};
    bool ok = tarjan.visits && tarjan.stack;
    for (uint32_t vertex = 0; ok && vertex < count; vertex++) {
        if (tarjan.visits[vertex].index == 0) {
            search_from(&tarjan, csr, vertex, labels);
        }
    }
    memory_free(tarjan.visits);
    memory_free(tarjan.stack);
    return ok;
}

struct brandes {
    long double paths; /* on a grid, too many for a double */
    double dependency;
    uint32_t depth; /* from 1 */
};

static void add_source(const struct csr *csr, uint32_t source, struct brandes *states,
                       uint32_t *queue, double *scores)
{
    memset(states, 0, csr->shape.vertices * sizeof *states);
    states[source] = (struct brandes){.paths = 1, .depth = 1};
    queue[0] = source;
    uint64_t tail = 1;
    for (uint64_t head = 0; head < tail; head++) {
        const struct brandes *from = &states[queue[head]];
        for (uint64_t at = csr->offsets[queue[head]]; at < csr->offsets[queue[head] + 1]; at++) {
            struct brandes *to = &states[csr->targets[at]];
            if (to->depth == 0) {
                to->depth = from->depth + 1;
                queue[tail++] = csr->targets[at];
            }
            if (to->depth == from->depth + 1) {
                to->paths += from->paths;
            }
        }
    }
    while (--tail > 0) {
        struct brandes *from = &states[queue[tail]];
        for (uint64_t at = csr->offsets[queue[tail]]; at < csr->offsets[queue[tail] + 1]; at++) {
            const struct brandes *to = &states[csr->targets[at]];
            if (to->depth == from->depth + 1) {
                from->dependency += (double)(from->paths / to->paths) * (1 + to->dependency);
            }
        }
        scores[queue[tail]] += from->dependency / (csr->shape.directed ? 1 : 2);
    }
}

bool textbook_library_betweenness(const struct csr *csr, const uint32_t *sources, size_t count,
                                  double *scores)
{
    struct brandes *states = memory_zeroed(csr->shape.vertices, sizeof *states);
    uint32_t *queue = memory_zeroed(csr->shape.vertices, sizeof *queue);
    bool ok = states && queue;
    memset(scores, 0, csr->shape.vertices * sizeof *scores);
    for (size_t i = 0; ok && i < count; i++) {
        add_source(csr, sources[i], states, queue, scores);
    }
    memory_free(states);
    memory_free(queue);
    return ok;
}
