#include "bench/growth/changes.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/util.h"
#include "bench/cache_file.h"
#include "bench/interrupt.h"
#include "protocol/json.h"

#define REMOVED 0U
#define MOST_TRIES 1000
#define WRITE_BYTES MIB

struct change {
    uint32_t from; /* in an undirected graph, the lesser end */
    uint32_t to;
    uint32_t sequence;
    uint32_t weight; /* or REMOVED */
};

static struct change draw_edge(struct changes *changes)
{
    const struct csr *csr = changes->csr;
    uint64_t entry = util_random(&changes->random) % csr->shape.entries;
    uint64_t owner = 0;
    for (uint64_t end = csr->shape.vertices; end - owner > 1;) {
        uint64_t middle = (owner + end) / 2;
        *(csr->offsets[middle] <= entry ? &owner : &end) = middle;
    }
    return (struct change){(uint32_t)owner, .to = csr->targets[entry]};
}

/* Whether an edge must not be removed. Each vertex keeps the first edge of its list, and a vertex
 * with no out-edges keeps all its in-edges. */
static bool is_kept(const struct csr *csr, struct change edge)
{
    return csr->targets[csr->offsets[edge.from]] == edge.to || csr_degree(csr, edge.to) == 0 ||
           (!csr->shape.directed && csr->targets[csr->offsets[edge.to]] == edge.from);
}

static bool draw_removal(struct changes *changes, struct change *change, struct error *error)
{
    for (int tries = 0; tries < MOST_TRIES; tries++) {
        *change = draw_edge(changes);
        if (!is_kept(changes->csr, *change)) {
            return true;
        }
    }
    return error_set(error, ERROR_INVALID,
                     "the graph has too few edges to spare; use a denser one");
}

static void put_edge(struct text *out, const struct csr *csr, uint32_t from, uint32_t to,
                     const double *weight)
{
    text_append_string(out, csr_name(csr, from));
    text_append(out, " ", 1);
    text_append_string(out, csr_name(csr, to));
    if (weight && csr->shape.weights.given) {
        char digits[JSON_NUMBER_SIZE + 1] = " ";
        text_append(out, digits, 1 + json_format_number(digits + 1, *weight));
    }
    text_append(out, "\n", 1);
}

static bool save(struct text *lines, const char *path, struct error *error)
{
    return lines->failed ? error_memory(error)
                         : cache_file_save(path, lines->data, lines->length, error);
}

bool changes_draw(struct changes *changes, size_t count, const char *additions,
                  const char *removals, struct error *error)
{
    const struct csr *csr = changes->csr;
    struct change *all = memory_resize(changes->all, (changes->count + count) * sizeof *all);
    if (!all) {
        return error_memory(error);
    }
    changes->all = all;
    struct text added = {0};
    struct text removed = {0};
    uint64_t salt = util_random(&changes->random);
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        bool adding = i >= count / 2;
        struct change edge = draw_edge(changes);
        edge.to = draw_edge(changes).to;
        ok = adding || draw_removal(changes, &edge, error);
        if (!csr->shape.directed) {
            edge = (struct change){MIN(edge.from, edge.to), .to = MAX(edge.from, edge.to)};
        }
        /* An edge that is drawn twice in one batch has the same weight both times. */
        uint64_t hash = util_mix(salt ^ ((uint64_t)edge.from << 32 | edge.to));
        edge.weight = adding ? 1 + (uint32_t)(hash % 255) : REMOVED;
        edge.sequence = (uint32_t)changes->count;
        all[changes->count++] = edge;
        put_edge(adding ? &added : &removed, csr, edge.from, edge.to,
                 adding ? &(double){edge.weight} : NULL);
    }
    ok = ok && save(&added, additions, error) && save(&removed, removals, error);
    text_free(&added);
    text_free(&removed);
    return ok;
}

static int compare_edges(const void *left, const void *right)
{
    const struct change *a = left;
    const struct change *b = right;
    return a->from != b->from ? (a->from > b->from) - (a->from < b->from)
                              : (a->to > b->to) - (a->to < b->to);
}

static int compare_sequences(const void *left, const void *right)
{
    const struct change *a = left;
    const struct change *b = right;
    int order = compare_edges(a, b);
    return order ? order : (a->sequence > b->sequence) - (a->sequence < b->sequence);
}

/* `own` has the vertex's changes, in order. The last change to each edge wins. */
static void put_list(struct text *out, const struct csr *csr, uint32_t vertex,
                     const struct change *own, size_t count)
{
    for (uint64_t entry = csr->offsets[vertex]; entry < csr->offsets[vertex + 1]; entry++) {
        struct change edge = {vertex, .to = csr->targets[entry]};
        if ((csr->shape.directed || vertex <= edge.to) &&
            (count == 0 || !bsearch(&edge, own, count, sizeof edge, compare_edges))) {
            put_edge(out, csr, vertex, edge.to, &(double){csr_weight(csr, entry)});
        }
    }
    for (size_t i = 0; i < count; i++) {
        if (own[i].weight != REMOVED && (i + 1 == count || own[i + 1].to != own[i].to)) {
            put_edge(out, csr, vertex, own[i].to, &(double){own[i].weight});
        }
    }
}

bool changes_write_graph(struct changes *changes, const char *path, struct error *error)
{
    const struct csr *csr = changes->csr;
    struct cache_file cached;
    if (!cache_file_begin(&cached, path, error)) {
        return false;
    }
    qsort(changes->all, changes->count, sizeof *changes->all, compare_sequences);
    struct text lines = {0};
    bool ok = true;
    for (uint64_t vertex = 0, first = 0, end = 0; ok && vertex < csr->shape.vertices;
         vertex++, first = end) {
        while (end < changes->count && changes->all[end].from == vertex) {
            end++;
        }
        put_list(&lines, csr, (uint32_t)vertex, changes->all + first, end - first);
        ok = !lines.failed || error_memory(error);
        if (ok && lines.length > (vertex + 1 < csr->shape.vertices ? WRITE_BYTES : 0)) {
            fwrite(lines.data, 1, lines.length, cached.stream);
            text_clear(&lines);
            ok = interrupt_check(error);
        }
    }
    text_free(&lines);
    return cache_file_finish(&cached, ok, error);
}

void changes_free(struct changes *changes)
{
    memory_free(changes->all);
}
