#include "bench/reference/csr.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/util.h"
#include "bench/cache_file.h"
#include "bench/reference/textbook.h"

/* The file consists of these sections, each padded to 8 bytes. */
enum section {
    SHAPE,
    OFFSETS,
    TARGETS,
    WEIGHTS,
    STARTS,
    NAME_OFFSETS,
    NAMES,
    SECTIONS
};

static size_t weight_size(const struct csr_shape *shape)
{
    return !shape->weights.given ? 0 : shape->weights.wide ? sizeof(double) : sizeof(float);
}

static void measure(const struct csr_shape *shape, size_t sizes[SECTIONS])
{
    sizes[SHAPE] = sizeof *shape;
    sizes[OFFSETS] = (shape->vertices + 1) * sizeof(uint64_t);
    sizes[TARGETS] = shape->entries * sizeof(uint32_t);
    sizes[WEIGHTS] = shape->entries * weight_size(shape);
    sizes[STARTS] = shape->starts * sizeof(uint32_t);
    sizes[NAME_OFFSETS] = shape->vertices * sizeof(uint64_t);
    sizes[NAMES] = shape->name_bytes;
}

static void set_entry(struct csr *csr, uint64_t entry, uint32_t target, double weight)
{
    csr->targets[entry] = target;
    if (csr->shape.weights.wide) {
        ((double *)csr->weights)[entry] = weight;
    } else if (csr->shape.weights.given) {
        ((float *)csr->weights)[entry] = (float)weight;
    }
}

/* A counting sort, which fills each list from its end. */
static void scatter(struct csr *csr, const struct edge_list *list, bool forward, bool backward)
{
    const struct edge *end = list->edges + list->count;
    for (const struct edge *edge = list->edges; edge < end; edge++) {
        csr->offsets[edge->from] += forward;
        csr->offsets[edge->to] += backward;
    }
    for (uint64_t vertex = 0; vertex < list->vertices; vertex++) {
        csr->offsets[vertex + 1] += csr->offsets[vertex];
    }
    for (const struct edge *edge = list->edges; edge < end; edge++) {
        if (forward) {
            set_entry(csr, --csr->offsets[edge->from], edge->to, edge->weight);
        }
        if (backward) {
            set_entry(csr, --csr->offsets[edge->to], edge->from, edge->weight);
        }
    }
}

/* Merges duplicate edges into one entry with the least weight. `seen` holds, for each target, one
 * more than the position of its latest entry. */
static void merge_repeats(struct csr *csr, uint64_t *seen)
{
    uint64_t kept = 0;
    for (uint64_t vertex = 0; vertex < csr->shape.vertices; vertex++) {
        uint64_t first = kept;
        for (uint64_t entry = csr->offsets[vertex]; entry < csr->offsets[vertex + 1]; entry++) {
            uint32_t target = csr->targets[entry];
            double weight = csr_weight(csr, entry);
            if (seen[target] > first) {
                weight = fmin(weight, csr_weight(csr, seen[target] - 1));
            } else {
                seen[target] = ++kept;
                csr->shape.edges += csr->shape.directed || target >= vertex;
            }
            set_entry(csr, seen[target] - 1, target, weight);
        }
        csr->offsets[vertex] = first;
    }
    csr->offsets[csr->shape.vertices] = csr->shape.entries = kept;
}

/* Free with lists_free, whether or not this succeeds. */
static bool lists_make(struct csr *csr, const struct edge_list *list, bool directed, bool reversed,
                       struct error *error)
{
    *csr = (struct csr){.shape = {.vertices = list->vertices, .directed = directed}};
    if (!reversed) {
        csr->shape.weights = list->weights;
    }
    uint64_t room = directed ? list->count : 2 * list->count;
    csr->offsets = memory_zeroed(list->vertices + 1, sizeof *csr->offsets);
    csr->targets = memory_alloc(room * sizeof *csr->targets);
    csr->weights = memory_alloc(room * weight_size(&csr->shape) + 1);
    uint64_t *seen = memory_zeroed(list->vertices, sizeof *seen);
    bool ok = csr->offsets && csr->targets && csr->weights && seen;
    if (ok) {
        scatter(csr, list, !reversed, reversed || !directed);
        merge_repeats(csr, seen);
    }
    memory_free(seen);
    return ok || error_memory(error);
}

static void lists_free(struct csr *csr)
{
    memory_free(csr->offsets);
    memory_free(csr->targets);
    memory_free(csr->weights);
    memory_free(csr->starts);
}

/* The vertex of the largest component that has the most out-edges. `sizes` starts as zeros. */
static uint32_t find_hub(const struct csr *csr, const double *labels, uint32_t *sizes)
{
    uint32_t giant = 0;
    for (uint64_t vertex = 0; vertex < csr->shape.vertices; vertex++) {
        uint32_t label = (uint32_t)labels[vertex];
        giant = ++sizes[label] > sizes[giant] ? label : giant;
    }
    uint32_t hub = giant;
    for (uint32_t vertex = 0; vertex < csr->shape.vertices; vertex++) {
        if (labels[vertex] == giant && csr_degree(csr, vertex) > csr_degree(csr, hub)) {
            hub = vertex;
        }
    }
    return hub;
}

static bool find_starts(struct csr *csr, const struct edge_list *list, struct error *error)
{
    struct csr reversed = {0};
    double *values = memory_zeroed(list->vertices, sizeof *values);
    csr->starts = memory_zeroed(list->vertices, sizeof *csr->starts);
    bool ok = ((values && csr->starts) || error_memory(error)) &&
              (!csr->shape.directed || lists_make(&reversed, list, true, true, error));
    if (ok) {
        textbook_wcc(csr, values);
        ok = textbook_bfs(csr->shape.directed ? &reversed : csr, find_hub(csr, values, csr->starts),
                          UINT64_MAX, values) ||
             error_memory(error);
    }
    for (uint32_t vertex = 0; ok && vertex < list->vertices; vertex++) {
        if (isfinite(values[vertex])) {
            csr->starts[csr->shape.starts++] = vertex;
        }
    }
    lists_free(&reversed);
    memory_free(values);
    return ok;
}

static bool save(struct csr *csr, const struct edge_list *list, const char *path,
                 struct error *error)
{
    static const char padding[8];
    csr->shape.name_bytes = list->names.length;
    const void *parts[SECTIONS] = {&csr->shape, csr->offsets,       csr->targets,    csr->weights,
                                   csr->starts, list->name_offsets, list->names.data};
    size_t sizes[SECTIONS];
    measure(&csr->shape, sizes);
    struct cache_file cached;
    if (!cache_file_begin(&cached, path, error)) {
        return false;
    }
    for (int i = 0; i < SECTIONS; i++) {
        fwrite(parts[i], 1, sizes[i], cached.stream);
        fwrite(padding, 1, util_round_up(sizes[i], 8) - sizes[i], cached.stream);
    }
    return cache_file_finish(&cached, true, error);
}

static bool build(const char *path, const char *edge_file, bool directed, const char *folder,
                  struct error *error)
{
    log_info("reading %s for the reference answers", edge_file);
    struct edge_list list;
    struct csr csr = {0};
    bool ok = edge_list_read(&list, edge_file, folder, error) &&
              lists_make(&csr, &list, directed, false, error) && find_starts(&csr, &list, error) &&
              save(&csr, &list, path, error);
    lists_free(&csr);
    edge_list_free(&list);
    return ok;
}

static bool locate_sections(struct csr *csr)
{
    size_t sizes[SECTIONS];
    measure(&csr->shape, sizes);
    size_t starts[SECTIONS + 1] = {0};
    for (int i = 0; i < SECTIONS; i++) {
        starts[i + 1] = starts[i] + util_round_up(sizes[i], 8);
    }
    if (starts[SECTIONS] != csr->mapping_size) {
        return false;
    }
    char *base = csr->mapping;
    csr->offsets = (uint64_t *)(base + starts[OFFSETS]);
    csr->targets = (uint32_t *)(base + starts[TARGETS]);
    csr->weights = base + starts[WEIGHTS];
    csr->starts = (uint32_t *)(base + starts[STARTS]);
    csr->name_offsets = (uint64_t *)(base + starts[NAME_OFFSETS]);
    csr->names = base + starts[NAMES];
    return true;
}

static bool map(struct csr *csr, int fd, const char *path, struct error *error)
{
    if (!file_read_at(fd, path, &csr->shape, sizeof csr->shape, 0, error)) {
        return false;
    }
    csr->mapping_size = (size_t)lseek(fd, 0, SEEK_END);
    void *mapping = mmap(NULL, csr->mapping_size, PROT_READ, MAP_SHARED, fd, 0);
    if (mapping == MAP_FAILED) {
        return error_system(error, errno, "cannot map %s", path);
    }
    csr->mapping = mapping;
    return locate_sections(csr) ||
           error_set(error, ERROR_CORRUPT, "%s is damaged; delete it and run again", path);
}

bool csr_open(struct csr *csr, const char *edge_file, bool directed, const char *folder,
              struct error *error)
{
    *csr = (struct csr){0};
    char path[PATH_MAX];
    if (!file_path(path, error, "%s/lists", folder) ||
        (!cache_file_exists(path) && !build(path, edge_file, directed, folder, error))) {
        return false;
    }
    int fd = file_open(path, O_RDONLY, error);
    if (fd < 0) {
        return false;
    }
    bool ok = map(csr, fd, path, error);
    close(fd);
    return ok;
}

void csr_close(struct csr *csr)
{
    if (csr->mapping) {
        munmap(csr->mapping, csr->mapping_size);
    }
    *csr = (struct csr){0};
}

void csr_total_degrees(const struct csr *csr, double *degrees)
{
    for (uint64_t vertex = 0; vertex < csr->shape.vertices; vertex++) {
        degrees[vertex] = (double)csr_degree(csr, vertex);
    }
    for (uint64_t entry = 0; csr->shape.directed && entry < csr->shape.entries; entry++) {
        degrees[csr->targets[entry]]++;
    }
}

bool csr_find(const struct csr *csr, const char *name, uint32_t *vertex)
{
    for (*vertex = 0; *vertex < csr->shape.vertices; ++*vertex) {
        if (strcmp(csr_name(csr, *vertex), name) == 0) {
            return true;
        }
    }
    return false;
}
