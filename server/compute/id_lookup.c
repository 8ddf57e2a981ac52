#include "server/compute/id_lookup.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

struct sought {
    const char *id;
    size_t length;
    vertex_t *vertex;
};

struct lookup {
    const struct ids *ids;
    struct text stored; /* the graph's id that was read last */
    struct error *error;
};

static int compare_sought(const void *left, const void *right, void *context)
{
    const struct lookup *lookup = context;
    const struct sought *a = left;
    const struct sought *b = right;
    return ids_compare(ids_type(lookup->ids), a->id, a->length, b->id, b->length);
}

static int compare_stored(const struct lookup *lookup, const struct sought *sought)
{
    return ids_compare(ids_type(lookup->ids), lookup->stored.data, lookup->stored.length,
                       sought->id, sought->length);
}

/* Looks for the sorted ids of [first, end) among the id indexes [low, high). Each call halves that
 * range, so the recursion is at most 33 deep. */
static bool search(struct lookup *lookup, const struct sought *first, const struct sought *end,
                   uint64_t low, uint64_t high)
{
    if (first == end || low == high) {
        return true;
    }
    id_index_t middle = (id_index_t)((low + high) / 2);
    text_clear(&lookup->stored);
    if (!ids_read_name(lookup->ids, middle, &lookup->stored, lookup->error)) {
        return false;
    }
    const struct sought *equal = first;
    while (equal < end && compare_stored(lookup, equal) > 0) {
        equal++;
    }
    const struct sought *greater = equal;
    for (; greater < end && compare_stored(lookup, greater) == 0; greater++) {
        if (greater > equal) {
            *greater->vertex = *equal->vertex;
        } else if (!ids_read_vertices(lookup->ids, middle, 1, equal->vertex, lookup->error)) {
            return false;
        }
    }
    return search(lookup, first, equal, low, middle) &&
           search(lookup, greater, end, (uint64_t)middle + 1, high);
}

bool id_lookup_vertices(const struct ids *ids, const char *names, size_t count, vertex_t *vertices,
                        struct error *error)
{
    if (count == 0) {
        return true;
    }
    struct sought *sought = memory_alloc(count * sizeof *sought);
    if (!sought) {
        return error_memory(error);
    }
    for (size_t i = 0; i < count; i++) {
        vertices[i] = VERTEX_NONE;
        sought[i] = (struct sought){names, strlen(names), &vertices[i]};
        names += sought[i].length + 1;
    }
    struct lookup lookup = {ids, .error = error};
    qsort_r(sought, count, sizeof *sought, compare_sought, &lookup);
    bool ok = search(&lookup, sought, sought + count, 0, ids_count(ids));
    text_free(&lookup.stored);
    memory_free(sought);
    return ok;
}
