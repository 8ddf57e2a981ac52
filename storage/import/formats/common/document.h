/* Helpers for formats that may give direction and weights edge by edge, so that only the whole file
 * tells what kind of graph it is: GraphML, GML and Pajek. The reader's `walk` goes through the file
 * and reports each vertex and edge. It runs once as a prescan, and then again to load the graph.
 * One thread. */
#pragma once

#include "storage/import/formats/common/declared.h"

#define DOCUMENT_NAMES 6
#define DOCUMENT_NAME_BYTES 24

enum document_pass {
    DOCUMENT_PRESCAN,
    DOCUMENT_ALL,
    DOCUMENT_VERTICES, /* this pass and the next replace DOCUMENT_ALL if a vertex follows an edge */
    DOCUMENT_EDGES,
};

/* The role of an edge's attribute as a source of its weight, the preferred one first. */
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

    /* Found by the prescan. */
    uint64_t edges[IMPORT_UNDIRECTED + 1]; /* by direction */
    uint64_t weighted[DOCUMENT_NO_ROLE];
    bool value_is_text;
    bool late_vertices;
    bool has_labels;
    struct id_hash *nodes; /* the node ids so far; only during the prescan, and while they fit */
    char attributes[DOCUMENT_NAMES][DOCUMENT_NAME_BYTES]; /* the first few other edge attributes */

    enum document_role role;
    bool both_ways; /* add each undirected edge in both directions */
    bool closed;    /* no more vertices will come */
};

/* The reader's `begin` puts a document in LAYOUT_DATA, sets its first fields, and calls
 * document_begin. document_read serves as the reader's `read`. */
bool document_begin(const struct import_sample *sample, struct import_layout *layout,
                    struct error *error);
bool document_read(const struct import_layout *layout, struct lines *lines, struct edge_sink *sink);

/* For `walk`. The caller may reuse the text of a field once these return. */
bool document_add_vertex(struct document *document, struct field id);
bool document_add_edge(struct document *document, const struct document_edge *edge);
/* Reports that vertex `id` bears a label. */
void document_add_label(struct document *document, struct field id, struct field label);
/* The role of the edge attribute that has this name. */
enum document_role document_find_role(struct document *document, struct field name);
/* `value` must be followed by a byte that is no part of a number. */
bool document_set_weight(struct document *document, struct document_edge *edge,
                         enum document_role role, struct field value);
