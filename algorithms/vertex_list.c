#include "algorithms/vertex_list.h"

#include <stdlib.h>

#include "base/memory.h"
#include "base/util.h"

struct entry {
    vertex_t vertex;
    double weight;
};

static int compare_entries(const void *left, const void *right)
{
    vertex_t a = ((const struct entry *)left)->vertex;
    vertex_t b = ((const struct entry *)right)->vertex;
    return (a > b) - (a < b);
}

/* Dividing by the greatest weight first keeps the sum from overflowing. This precedes the sort, so
 * that the rounding of the sum does not depend on how the import numbered the vertices. */
static void normalise(struct entry *entries, size_t count)
{
    double greatest = 0;
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        greatest = MAX(greatest, entries[i].weight);
    }
    for (size_t i = 0; i < count; i++) {
        entries[i].weight /= greatest;
        sum += entries[i].weight;
    }
    for (size_t i = 0; i < count; i++) {
        entries[i].weight /= sum;
    }
}

/* Removes repeats and weights of 0 from sorted entries, and returns how many are left. */
static size_t keep_distinct(struct entry *entries, size_t count)
{
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (entries[i].weight > 0 && (kept == 0 || entries[i].vertex != entries[kept - 1].vertex)) {
            entries[kept++] = entries[i];
        }
    }
    return kept;
}

static bool fill(struct vertex_list *list, const struct entry *entries, size_t count)
{
    bool uneven = false;
    for (size_t i = 1; i < count; i++) {
        uneven |= entries[i].weight != entries[0].weight;
    }
    list->vertices = memory_alloc(count * sizeof *list->vertices);
    list->weights = uneven ? memory_alloc(count * sizeof *list->weights) : NULL;
    if (!list->vertices || (uneven && !list->weights)) {
        return false;
    }
    list->count = count;
    for (size_t i = 0; i < count; i++) {
        list->vertices[i] = entries[i].vertex;
        if (uneven) {
            list->weights[i] = entries[i].weight;
        }
    }
    return true;
}

bool vertex_list_make(struct vertex_list *list, const vertex_t *vertices, const double *weights,
                      size_t count)
{
    *list = (struct vertex_list){0};
    if (count == 0) {
        return true;
    }
    struct entry *entries = memory_alloc(count * sizeof *entries);
    if (!entries) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        entries[i] = (struct entry){vertices[i], weights ? weights[i] : 1};
    }
    normalise(entries, count);
    qsort(entries, count, sizeof *entries, compare_entries);
    bool ok = fill(list, entries, keep_distinct(entries, count));
    memory_free(entries);
    return ok;
}

void vertex_list_free(struct vertex_list *list)
{
    memory_free(list->vertices);
    memory_free(list->weights);
    *list = (struct vertex_list){0};
}
