/* For formats that may give direction and weights edge by edge, so that only the whole file tells
 * what graph it is: GraphML, GML and Pajek. The reader's `walk` goes through the file and reports
 * what it meets. It runs once as a survey, and then again to load. One thread. */
#pragma once

#include "storage/import/formats/common/declared.h"

#define DOCUMENT_NAMES 6
#define DOCUMENT_NAME_BYTES 24

enum document_pass {
    DOCUMENT_PRESCAN,
    DOCUMENT_ALL,
    DOCUMENT_VERTICES, /* these two in turn, if some vertex comes after an edge */
    DOCUMENT_EDGES,
};

/* The attributes that can give the weight, the better first. */
enum document_role {
    DOCUMENT_WEIGHT, /* "weight", or what the user names */
    DOCUMENT_VALUE,  /* "value", if it is always a number */
    DOCUMENT_NO_ROLE,
};

struct document_edge {
    struct field source;
    struct field target;
    enum import_direction direction; /* IMPORT_DIRECTION_AUTO for that of the graph */
    bool has_weight[DOCUMENT_NO_ROLE];
    double weights[DOCUMENT_NO_ROLE];
};

struct document;
typedef bool document_walk(struct document *document, struct lines *lines);

struct document {
    document_walk *walk;
    struct edge_sink *sink;
    enum document_pass pass;
    bool numbered; /* the ids are indexes that the reader has checked, and have no text */

    /* Set by the reader. */
    enum import_direction direction; /* of the graph */
    bool direction_stated;

    /* Found by the survey. */
    uint64_t edges[IMPORT_UNDIRECTED + 1]; /* by direction */
    uint64_t weighted[DOCUMENT_NO_ROLE];
    bool value_is_text;
    bool late_vertices;
    bool has_labels;
    struct id_hash *nodes; /* only while it runs, and while they fit */
    char attributes[DOCUMENT_NAMES][DOCUMENT_NAME_BYTES]; /* the first few others of the edges */

    enum document_role role;
    bool both_ways; /* for the undirected edges */
    bool closed;    /* no more vertices will come */
};

/* A reader's `begin`, for which it has set the first fields of the document that is its layout's
 * own; and its `read`. */
bool document_begin(const struct import_sample *sample, struct import_layout *layout,
                    struct error *error);
bool document_read(const struct import_layout *layout, struct lines *lines, struct edge_sink *sink);

/* For `walk`. The text of a field may go once these return. */
bool document_add_vertex(struct document *document, struct field id);
bool document_add_edge(struct document *document, const struct document_edge *edge);
/* Reports that vertex `id` bears a label. */
void document_add_label(struct document *document, struct field id, struct field label);
/* What an attribute of the edges, so called, is to the weight. */
enum document_role document_find_role(struct document *document, struct field name);
/* `value` must be followed by a byte that is no part of a number. */
bool document_set_weight(struct document *document, struct document_edge *edge,
                         enum document_role role, struct field value);
