#include "bench/peers/order.h"

#include <stdlib.h>

#include "base/memory.h"
#include "bench/cache_file.h"

static int compare_degrees(const void *left, const void *right, void *context)
{
    const double *degrees = context;
    uint32_t a = *(const uint32_t *)left;
    uint32_t b = *(const uint32_t *)right;
    if (degrees[a] != degrees[b]) {
        return degrees[a] > degrees[b] ? -1 : 1;
    }
    return (a > b) - (a < b);
}

static bool sort_by_degree(const struct csr *csr, uint32_t *order)
{
    double *degrees = memory_zeroed(csr->shape.vertices, sizeof *degrees);
    if (!degrees) {
        return false;
    }
    csr_total_degrees(csr, degrees);
    qsort_r(order, csr->shape.vertices, sizeof *order, compare_degrees, degrees);
    memory_free(degrees);
    return true;
}

/* Appends the unseen vertices that a BFS from `root` reaches to the `count` in `order`, and returns
 * the new count. */
static uint64_t search(const struct csr *csr, uint32_t root, bool *seen, uint32_t *order,
                       uint64_t count)
{
    seen[root] = true;
    order[count] = root;
    for (uint64_t head = count++; head < count; head++) {
        for (uint64_t at = csr->offsets[order[head]]; at < csr->offsets[order[head] + 1]; at++) {
            if (!seen[csr->targets[at]]) {
                seen[csr->targets[at]] = true;
                order[count++] = csr->targets[at];
            }
        }
    }
    return count;
}

/* The search starts where a first one has ended. That is at the graph's rim, so its levels are
 * narrow and neighbours lie close together. */
static bool sort_by_search(const struct csr *csr, uint32_t *order)
{
    uint64_t vertices = csr->shape.vertices;
    bool *seen = memory_zeroed(2 * vertices, sizeof *seen);
    if (!seen) {
        return false;
    }
    uint32_t rim = order[search(csr, csr->starts[0], seen + vertices, order, 0) - 1];
    uint64_t count = search(csr, rim, seen, order, 0);
    for (uint32_t vertex = 0; vertex < vertices; vertex++) {
        count = seen[vertex] ? count : search(csr, vertex, seen, order, count);
    }
    memory_free(seen);
    return true;
}

static bool find_places(const struct dataset *dataset, uint32_t *places)
{
    const struct csr *csr = &dataset->csr;
    uint32_t *order = memory_zeroed(csr->shape.vertices, sizeof *order);
    if (!order) {
        return false;
    }
    for (uint32_t vertex = 0; vertex < csr->shape.vertices; vertex++) {
        order[vertex] = vertex;
    }
    bool ok = !dataset->generated ||
              (generate_takes_degree(dataset->spec.kind) ? sort_by_degree(csr, order)
                                                         : sort_by_search(csr, order));
    for (uint32_t place = 0; place < csr->shape.vertices; place++) {
        places[order[place]] = place;
    }
    memory_free(order);
    return ok;
}

uint32_t *order_places(const struct dataset *dataset, struct error *error)
{
    size_t size = dataset->csr.shape.vertices * sizeof(uint32_t);
    uint32_t *places = memory_alloc(size);
    char path[PATH_MAX];
    bool ok = (places || error_memory(error)) &&
              file_path(path, error, "%s/order", dataset->folder) &&
              (cache_file_load(path, places, size) ||
               ((find_places(dataset, places) || error_memory(error)) &&
                cache_file_save(path, places, size, error)));
    if (!ok) {
        memory_free(places);
        return NULL;
    }
    return places;
}
