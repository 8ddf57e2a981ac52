#include "storage/import/formats/common/document.h"

#include <inttypes.h>
#include <stdio.h>

#include "storage/import/parse/parsing.h"

struct attribute_list {
    char text[DOCUMENT_NAMES * (DOCUMENT_NAME_BYTES + 2)];
};

static uint64_t edge_count(const struct document *document)
{
    const uint64_t *edges = document->edges;
    return edges[IMPORT_DIRECTION_AUTO] + edges[IMPORT_DIRECTED] + edges[IMPORT_UNDIRECTED];
}

static struct attribute_list list_attributes(const struct document *document)
{
    struct attribute_list list = {""};
    for (size_t i = 0; i < DOCUMENT_NAMES && *document->attributes[i]; i++) {
        size_t used = strlen(list.text);
        snprintf(list.text + used, sizeof list.text - used, "%s%s", i ? ", " : "",
                 document->attributes[i]);
    }
    return list;
}

static void remember_attribute(struct document *document, struct field name)
{
    if (name.length >= DOCUMENT_NAME_BYTES || !field_is_utf8(name)) {
        return;
    }
    for (size_t i = 0; i < DOCUMENT_NAMES && !field_is(name, document->attributes[i]); i++) {
        if (!*document->attributes[i]) {
            memcpy(document->attributes[i], name.text, name.length);
            return;
        }
    }
}

enum document_role document_find_role(struct document *document, struct field name)
{
    const struct workspace *space = document->sink->space;
    const char *chosen = space->hints->weight_column;
    if (field_is(name, chosen ? chosen : "weight") && !declared_wants_no_weights(space)) {
        return DOCUMENT_WEIGHT;
    }
    if (document->pass == DOCUMENT_PRESCAN) {
        remember_attribute(document, name);
    }
    return !chosen && field_is(name, "value") ? DOCUMENT_VALUE : DOCUMENT_NO_ROLE;
}

bool document_set_weight(struct document *document, struct document_edge *edge,
                         enum document_role role, struct field value)
{
    bool repeated = edge->has_weight[role];
    edge->has_weight[role] = field_to_real(value, &edge->weights[role]);
    if (edge->has_weight[role] && !repeated) {
        return true;
    }
    if (role == DOCUMENT_VALUE) {
        document->value_is_text = true;
        return true;
    }
    return repeated
               ? edge_sink_refuse(document->sink, "the edge has two weights; remove one")
               : edge_sink_refuse(document->sink,
                                  "the weight '%s' is not a finite decimal number; mend it, or "
                                  "pass --weight-column none",
                                  field_quote(value).text);
}

void document_add_label(struct document *document, struct field id, struct field label)
{
    if (document->pass == DOCUMENT_PRESCAN && !document->has_labels && label.length > 0 &&
        (id.length != label.length || memcmp(id.text, label.text, id.length) != 0)) {
        document->has_labels = true;
        workspace_note(document->sink->space,
                       "Vertices go by their ids, and labels are left out: '%s' is vertex %s.",
                       field_quote(label).text, field_quote(id).text);
    }
}

static bool check_id(struct document *document, struct field id)
{
    return document->numbered || (id.length > 0 && !memchr(id.text, '\n', id.length)) ||
           edge_sink_refuse(document->sink, "an id is empty or holds a line feed; mend it");
}

/* Two nodes with one id would become one vertex, with the edges of both. */
static bool check_new(struct document *document, struct field id)
{
    struct id_hash *nodes = document->nodes;
    struct edge_sink *sink = document->sink;
    if (!nodes || id.length > ID_HASH_LONGEST_TEXT) {
        return true;
    }
    uint64_t known = nodes->count;
    uint32_t index;
    struct id_mention mention = {.text = id.text, .length = id.length};
    switch (id_hash_add(nodes, &mention, &(uint16_t){0}, 1, &index, &sink->error)) {
    case ID_HASH_DONE:
        return index == known ||
               edge_sink_refuse(sink, "an earlier node has the id '%s' too; change or remove one",
                                field_quote(id).text);
    case ID_HASH_FULL:
        workspace_note(sink->space,
                       "Within this memory only the first %" PRIu64 " nodes could be checked for "
                       "repeated ids; later nodes with the same id are one vertex.",
                       known);
        id_hash_empty(nodes);
        document->nodes = NULL;
        return true;
    default:
        return false;
    }
}

bool document_add_vertex(struct document *document, struct field id)
{
    if (document->pass == DOCUMENT_PRESCAN) {
        document->late_vertices |= edge_count(document) > 0;
        return check_id(document, id) && check_new(document, id);
    }
    return document->pass == DOCUMENT_EDGES || edge_sink_copy_vertex(document->sink, id);
}

static bool load_edge(struct document *document, const struct document_edge *edge)
{
    struct edge_sink *sink = document->sink;
    enum document_role role = document->role;
    double weight = role != DOCUMENT_NO_ROLE && edge->has_weight[role] ? edge->weights[role] : 1;
    bool both_ways = document->both_ways &&
                     (edge->direction ? edge->direction : document->direction) == IMPORT_UNDIRECTED;
    struct field one = edge->source;
    struct field other = edge->target;
    if (document->numbered) {
        return declared_link(sink, one.number, other.number, weight, both_ways);
    }
    if (!document->closed && !edge_sink_close_vertices(sink)) {
        return false;
    }
    document->closed = true;
    return edge_sink_copy_edge(sink, one, other, weight) &&
           (!both_ways ||
            (one.length == other.length && memcmp(one.text, other.text, one.length) == 0) ||
            edge_sink_copy_edge(sink, other, one, weight));
}

bool document_add_edge(struct document *document, const struct document_edge *edge)
{
    if (document->pass != DOCUMENT_PRESCAN) {
        return document->pass == DOCUMENT_VERTICES || load_edge(document, edge);
    }
    document->edges[edge->direction]++;
    for (size_t role = 0; role < DOCUMENT_NO_ROLE; role++) {
        document->weighted[role] += edge->has_weight[role];
    }
    return check_id(document, edge->source) && check_id(document, edge->target);
}

static void choose_direction(struct document *document, struct workspace *space,
                             struct import_layout *layout)
{
    uint64_t edges[COUNT_OF(document->edges)];
    memcpy(edges, document->edges, sizeof edges);
    edges[document->direction] += edges[IMPORT_DIRECTION_AUTO];
    bool assumed = edges[IMPORT_DIRECTION_AUTO] > 0 && !document->direction_stated;
    enum import_direction asked = space->hints->direction;
    if (edges[IMPORT_DIRECTED] > 0 && edges[IMPORT_UNDIRECTED] > 0) {
        layout->direction = IMPORT_DIRECTED;
        document->both_ways = asked != IMPORT_UNDIRECTED;
        if (document->both_ways) {
            workspace_note(space,
                           "The file mixes %" PRIu64 " directed and %" PRIu64 " undirected edges, "
                           "so the graph is directed and the undirected ones go both ways.",
                           edges[IMPORT_DIRECTED], edges[IMPORT_UNDIRECTED]);
        }
        return;
    }
    layout->direction = edges[IMPORT_DIRECTED] > 0     ? IMPORT_DIRECTED
                        : edges[IMPORT_UNDIRECTED] > 0 ? IMPORT_UNDIRECTED
                                                       : document->direction;
    document->both_ways = edges[IMPORT_UNDIRECTED] > 0 && !assumed && declared_wants_arcs(space);
    if (assumed && asked == IMPORT_DIRECTION_AUTO) {
        bool directed = layout->direction == IMPORT_DIRECTED;
        workspace_note(space, "The file gives no direction, so the graph is %s; pass %s if not.",
                       directed ? "directed" : "undirected",
                       directed ? "--undirected" : "--directed");
    }
}

static bool choose_weights(struct document *document, const struct import_sample *sample,
                           struct import_layout *layout, struct error *error)
{
    struct workspace *space = sample->space;
    const char *chosen = space->hints->weight_column;
    uint64_t edges = edge_count(document);
    struct attribute_list others = list_attributes(document);
    document->role = DOCUMENT_NO_ROLE;
    if (document->weighted[DOCUMENT_WEIGHT] > 0) {
        document->role = DOCUMENT_WEIGHT;
    } else if (document->weighted[DOCUMENT_VALUE] > 0 && !document->value_is_text) {
        document->role = DOCUMENT_VALUE;
        workspace_note(space, "The edges' attribute 'value' is taken for their weight; pass "
                              "--weight-column to name another, or none.");
    } else if (chosen && !declared_wants_no_weights(space)) {
        return error_set(error, ERROR_INVALID,
                         "%.200s: no edge has the attribute '%.64s'; give --weight-column one of: "
                         "%s%snone",
                         sample->name, chosen, others.text, *others.text ? ", " : "");
    } else if (!chosen && *others.text) {
        workspace_note(space, "No edge has a 'weight'; --weight-column can name one of: %s.",
                       others.text);
    }
    layout->weighted = document->role != DOCUMENT_NO_ROLE;
    if (layout->weighted && document->weighted[document->role] < edges) {
        workspace_note(space, "An edge without a weight weighs 1: %" PRIu64 " of the %" PRIu64 ".",
                       edges - document->weighted[document->role], edges);
    }
    return true;
}

static bool prescan(void *context, struct lines *lines, struct edge_sink *sink)
{
    struct document *document = context;
    document->sink = sink;
    struct id_hash nodes;
    id_hash_init(&nodes, sink->space, ID_TEXT, VERTEX_LIMIT, 0);
    document->nodes = &nodes;
    bool ok = document->walk(document, lines);
    id_hash_empty(&nodes);
    document->nodes = NULL;
    document->sink = NULL;
    return ok;
}

bool document_begin(const struct import_sample *sample, struct import_layout *layout,
                    struct error *error)
{
    struct document *document = LAYOUT_DATA(struct document, layout);
    if (!declared_check_end_columns(sample, error) ||
        !parsing_prescan(sample, prescan, document, error)) {
        return false;
    }
    choose_direction(document, sample->space, layout);
    return choose_weights(document, sample, layout, error);
}

bool document_read(const struct import_layout *layout, struct lines *lines, struct edge_sink *sink)
{
    struct document document = *LAYOUT_DATA(const struct document, layout);
    document.sink = sink;
    document.pass = DOCUMENT_ALL;
    if (document.late_vertices) {
        document.pass = DOCUMENT_VERTICES;
        if (!document.walk(&document, lines) || !lines_rewind(lines, &sink->error)) {
            return false;
        }
        document.pass = DOCUMENT_EDGES;
    }
    return document.walk(&document, lines);
}
