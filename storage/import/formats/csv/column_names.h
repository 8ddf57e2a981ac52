/* Recognises the usual names of columns, ignoring case, blanks and punctuation. Any thread. */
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
    NAME_DETAIL,    /* an attribute that is not an end of the edge: time, label */
};

struct column_name {
    enum column_role role;
    /* The remaining fields describe a source or a target. A name whose confidence is NAME_SURE or
     * more seldom means anything else. Two names make a pair if their `rest` is the same, as in
     * "from_airport" and "to_airport". */
    unsigned confidence;
    char rest[32];
    unsigned group; /* names of one group pair best: "from" with "to", not "source" with "to" */
};

#define NAME_SURE 2

struct column_name column_name_read(struct field cell);
/* How likely the name is to head the id column of a table of vertices; 0 if not at all. */
unsigned column_name_vertex_confidence(struct field cell);
