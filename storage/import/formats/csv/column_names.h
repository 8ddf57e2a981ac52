/* What the usual names of columns mean. Case, blanks and punctuation do not count. Any thread. */
#pragma once

#include "storage/import/text/field.h"

enum column_role {
    NAME_UNKNOWN,
    NAME_SOURCE,
    NAME_TARGET,
    NAME_WEIGHT,
    NAME_MEASURE,   /* a weight if there is no better: cost, distance, score */
    NAME_DIRECTION, /* Gephi's, which says "Directed" or "Undirected" */
    NAME_INDEX,     /* numbers the rows, or is empty */
    NAME_DETAIL,    /* no end of an edge: time, label */
};

struct column_name {
    enum column_role role;
    /* Of a source or target. Two belong together if `rest` is the same, as in "from_airport" and
     * "to_airport". From NAME_SURE on, the name is seldom anything else. */
    unsigned confidence;
    char rest[32];
    unsigned group; /* "from" goes better with "to" than "source" does */
};

#define NAME_SURE 2

struct column_name column_name_read(struct field cell);
/* How well it suits the ids of a table of vertices; 0 if not at all. */
unsigned column_name_vertex_confidence(struct field cell);
