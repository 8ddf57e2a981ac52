/* The vertices of a parameter in canonical form, so that requests that mean the same job give the
 * same job spec. Any thread. */
#pragma once

#include <stddef.h>

#include "storage/format/facts.h"

/* The list owns its arrays. */
struct vertex_list {
    vertex_t *vertices; /* distinct and ascending, without those of weight 0 */
    double *weights;    /* positive, and they sum to 1; NULL if all vertices weigh the same */
    size_t count;
};

/* `weights` is NULL, or as in struct request. Returns false if memory is short. The caller frees
 * the list in either case. */
bool vertex_list_make(struct vertex_list *list, const vertex_t *vertices, const double *weights,
                      size_t count);
void vertex_list_free(struct vertex_list *list);
