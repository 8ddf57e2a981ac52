/* Looks up many ids at once. The ids are sorted and share one binary search, so a list that covers
 * much of the graph takes about two reads per id. Any thread; it blocks. */
#pragma once

#include "storage/graph/ids.h"

/* `names` has `count` ids, each ending with a NUL. Sets vertices[i] to the vertex of the ith, or to
 * VERTEX_NONE if the graph has no such id. */
bool id_lookup_vertices(const struct ids *ids, const char *names, size_t count, vertex_t *vertices,
                        struct error *error);
