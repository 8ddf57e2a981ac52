/* GraphML. Nested graphs are flattened. Of the attributes, only an edge's weight is kept. */
#include "storage/import/formats/common/document.h"
#include "storage/import/formats/common/xml.h"
#include "storage/import/formats/formats.h"

#define MOST_DEPTH 256
#define MOST_KEYS 16
#define NAME_BYTES 128
#define VALUE_BYTES 512

enum element {
    OUTSIDE,
    ROOT,
    KEY,
    DEFAULT,
    GRAPH,
    NODE,
    EDGE,
    WEIGHT,
    LABEL,
    UNUSED,
};

/* A <key> element that declares a weight or a label. The weight may have several keys, as when some
 * weights are integers and some are not. */
struct key {
    char id[NAME_BYTES];
    enum document_role role; /* DOCUMENT_NO_ROLE for a node's label */
};

struct level {
    enum element element;
    enum import_direction direction; /* of the edges within it */
};

struct graphml {
    struct document *document;
    struct edge_sink *sink;
    char prefix[NAME_BYTES]; /* the root element's namespace prefix, with its colon */
    bool has_graph;
    struct key keys[MOST_KEYS];
    size_t key_count;
    struct document_edge defaults;

    struct level levels[MOST_DEPTH];
    size_t depth;
    uint64_t unused_depth; /* within an element whose content does not matter */

    enum document_role role; /* of the open <key> or <data> element */
    char value[VALUE_BYTES];
    size_t value_length;
    struct field node;
    struct document_edge edge;
    uint64_t edge_line;
    char kept[3][ID_HASH_LONGEST_TEXT];
};

static bool detect(const struct import_sample *sample)
{
    const char *text = sample->start->text;
    text += strspn(text, " \t\r\n");
    const char *colon = text + strcspn(text, ": \t\r\n>");
    return strncmp(text, "<?xml", 5) == 0 || strncmp(text, "<!--", 4) == 0 ||
           strncmp(text, "<!DOCTYPE", 9) == 0 || strncmp(text, "<graphml", 8) == 0 ||
           strncmp(text, "<gexf", 5) == 0 || (*text == '<' && strncmp(colon, ":graphml", 8) == 0);
}

static struct field as_field(const char *text)
{
    return field_from_text(text, strlen(text));
}

static bool is(const char *text, const char *word)
{
    return text && strcmp(text, word) == 0;
}

static bool open_root(struct graphml *graphml, const char *name)
{
    const char *colon = strchr(name, ':');
    size_t length = colon ? (size_t)(colon + 1 - name) : 0;
    if (!is(name + length, "graphml") || length >= sizeof graphml->prefix) {
        return edge_sink_refuse(graphml->sink,
                                "this XML is '%s', not GraphML; save the graph as GraphML or as an "
                                "edge list",
                                field_quote(as_field(name)).text);
    }
    memcpy(graphml->prefix, name, length);
    return true;
}

static bool open_key(struct graphml *graphml, struct xml_attributes *attributes)
{
    const char *id = xml_attribute(attributes, "id");
    const char *owner = xml_attribute(attributes, "for");
    const char *name = xml_attribute(attributes, "attr.name");
    graphml->role = DOCUMENT_NO_ROLE;
    if (!id || xml_attribute(attributes, "yfiles.type")) {
        return true;
    }
    struct field called = as_field(name ? name : id);
    if (!owner || is(owner, "edge") || is(owner, "all")) {
        graphml->role = document_find_role(graphml->document, called);
    }
    bool is_label = !is(owner, "edge") && (field_is(called, "label") || field_is(called, "name"));
    if (graphml->role == DOCUMENT_NO_ROLE && !is_label) {
        return true;
    }
    if (graphml->has_graph || graphml->key_count == MOST_KEYS || strlen(id) >= NAME_BYTES) {
        return graphml->role == DOCUMENT_NO_ROLE ||
               edge_sink_refuse(graphml->sink, "the key of a weight must come before the graph, be "
                                               "one of a few, and have a short id; mend it");
    }
    struct key *key = &graphml->keys[graphml->key_count++];
    memcpy(key->id, id, strlen(id) + 1);
    key->role = graphml->role;
    return true;
}

static bool open_graph(struct graphml *graphml, struct xml_attributes *attributes,
                       struct level *level)
{
    struct document *document = graphml->document;
    const char *direction = xml_attribute(attributes, "edgedefault");
    if (direction && !is(direction, "directed") && !is(direction, "undirected")) {
        return edge_sink_refuse(graphml->sink,
                                "edgedefault must be 'directed' or 'undirected', but is '%s'",
                                field_quote(as_field(direction)).text);
    }
    if (direction) {
        level->direction = is(direction, "directed") ? IMPORT_DIRECTED : IMPORT_UNDIRECTED;
    }
    if (level[-1].element == EDGE) {
        return edge_sink_refuse(graphml->sink, "a graph lies within an edge; move it into a node");
    }
    if (level[-1].element != ROOT) {
        workspace_note(graphml->sink->space,
                       "Nested graphs are flattened; a node that holds one is a vertex too.");
        return true;
    }
    if (graphml->has_graph) {
        return edge_sink_refuse(graphml->sink,
                                "a second graph begins; save each in a file of its own");
    }
    graphml->has_graph = true;
    document->direction = direction ? level->direction : IMPORT_DIRECTED;
    return true;
}

static bool keep_id(struct graphml *graphml, struct xml_attributes *attributes, const char *name,
                    unsigned place, struct field *id)
{
    const char *text = xml_attribute(attributes, name);
    if (!text) {
        return edge_sink_refuse(graphml->sink, "the attribute '%s' is missing; add it", name);
    }
    *id = as_field(text);
    if (id->length > sizeof graphml->kept[place]) {
        return edge_sink_refuse(graphml->sink, "the id '%s' is longer than 65535 bytes",
                                field_quote(*id).text);
    }
    id->text = memcpy(graphml->kept[place], text, id->length);
    return true;
}

static bool open_edge(struct graphml *graphml, struct xml_attributes *attributes,
                      const struct level *level)
{
    struct document_edge *edge = &graphml->edge;
    *edge = (struct document_edge){.direction = level->direction};
    graphml->edge_line = graphml->sink->line;
    const char *directed = xml_attribute(attributes, "directed");
    if (is(directed, "true") || is(directed, "1")) {
        edge->direction = IMPORT_DIRECTED;
    } else if (is(directed, "false") || is(directed, "0")) {
        edge->direction = IMPORT_UNDIRECTED;
    } else if (directed) {
        return edge_sink_refuse(graphml->sink, "'directed' must be 'true' or 'false', but is '%s'",
                                field_quote(as_field(directed)).text);
    }
    return keep_id(graphml, attributes, "source", 0, &edge->source) &&
           keep_id(graphml, attributes, "target", 1, &edge->target);
}

static enum element classify_data(struct graphml *graphml, const char *id, enum element owner)
{
    bool has_weight_key = false;
    for (const struct key *key = graphml->keys; key < graphml->keys + graphml->key_count; key++) {
        bool is_label = key->role == DOCUMENT_NO_ROLE;
        has_weight_key |= key->role == DOCUMENT_WEIGHT;
        if (is(id, key->id) && owner == (is_label ? NODE : EDGE)) {
            graphml->role = key->role;
            return is_label ? LABEL : WEIGHT;
        }
    }
    /* Some writers declare no keys, and name the attribute here. */
    const char *chosen = graphml->sink->space->hints->weight_column;
    if (owner == EDGE && !has_weight_key && is(id, chosen ? chosen : "weight")) {
        graphml->role = document_find_role(graphml->document, as_field(id));
        return graphml->role == DOCUMENT_WEIGHT ? WEIGHT : UNUSED;
    }
    return UNUSED;
}

static enum element classify(struct graphml *graphml, const char *name,
                             struct xml_attributes *attributes, enum element owner)
{
    static const struct {
        const char *name;
        enum element element;
    } plain[] = {{"edge", EDGE}, {"node", NODE}, {"graph", GRAPH}, {"key", KEY}};
    if (is(name, "data")) {
        return classify_data(graphml, xml_attribute(attributes, "key"), owner);
    }
    for (size_t i = 0; i < COUNT_OF(plain); i++) {
        if (is(name, plain[i].name)) {
            return plain[i].element;
        }
    }
    return owner == KEY && graphml->role != DOCUMENT_NO_ROLE && is(name, "default") ? DEFAULT
                                                                                    : UNUSED;
}

static bool open_element(struct graphml *graphml, struct xml_attributes *attributes,
                         struct level *level)
{
    enum element owner = level[-1].element;
    switch (level->element) {
    case KEY:
        return owner == ROOT ? open_key(graphml, attributes)
                             : edge_sink_refuse(graphml->sink, "a key must come before the graph");
    case GRAPH:
        return open_graph(graphml, attributes, level);
    case NODE:
    case EDGE:
        if (owner != GRAPH) {
            return edge_sink_refuse(graphml->sink,
                                    "a node or an edge must lie directly in a graph");
        }
        return level->element == EDGE ? open_edge(graphml, attributes, level)
                                      : keep_id(graphml, attributes, "id", 2, &graphml->node) &&
                                            document_add_vertex(graphml->document, graphml->node);
    default:
        graphml->value_length = 0;
        return true;
    }
}

static bool holds_value(enum element element)
{
    return element == WEIGHT || element == DEFAULT || element == LABEL;
}

static bool on_open(void *context, const char *name, struct xml_attributes *attributes)
{
    struct graphml *graphml = context;
    struct level *owner = &graphml->levels[graphml->depth];
    if (graphml->unused_depth > 0 || owner->element == LABEL) {
        graphml->unused_depth++;
        return true;
    }
    if (owner->element == OUTSIDE) {
        graphml->levels[++graphml->depth].element = ROOT;
        return open_root(graphml, name);
    }
    if (holds_value(owner->element)) {
        graphml->unused_depth++;
        return graphml->role == DOCUMENT_VALUE ||
               edge_sink_refuse(graphml->sink,
                                "the weight holds an element; make it a plain number, "
                                "or pass --weight-column none");
    }
    size_t prefix = strlen(graphml->prefix);
    name += strncmp(name, graphml->prefix, prefix) == 0 ? prefix : 0;
    enum element element = classify(graphml, name, attributes, owner->element);
    if (element == UNUSED) {
        graphml->unused_depth++;
        bool may_hide_edges =
            owner->element == GRAPH ? !is(name, "data") && !is(name, "desc") : is(name, "locator");
        return !may_hide_edges ||
               edge_sink_refuse(
                   graphml->sink,
                   "the element '%s' cannot be imported; write it as plain nodes and edges",
                   field_quote(as_field(name)).text);
    }
    if (++graphml->depth == MOST_DEPTH) {
        return edge_sink_refuse(graphml->sink, "the graphs are nested too deeply; flatten them");
    }
    owner[1] = (struct level){element, owner->direction};
    return open_element(graphml, attributes, owner + 1);
}

static bool is_space(char c)
{
    return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}

static void on_text(void *context, const char *text, size_t length)
{
    struct graphml *graphml = context;
    if (graphml->unused_depth > 0 || !holds_value(graphml->levels[graphml->depth].element)) {
        return;
    }
    for (size_t i = 0; i < length; i++) {
        size_t used = graphml->value_length;
        if (used == VALUE_BYTES - 1) {
            graphml->value[used - 1] = '?'; /* a truncated value must not parse as a number */
        } else if (!is_space(text[i]) || (used > 0 && !is_space(graphml->value[used - 1]))) {
            graphml->value[graphml->value_length++] = text[i];
        }
    }
}

static struct field take_value(struct graphml *graphml)
{
    size_t length = graphml->value_length;
    length -= length > 0 && is_space(graphml->value[length - 1]);
    graphml->value[length] = '\0';
    return field_from_text(graphml->value, length);
}

static bool close_edge(struct graphml *graphml)
{
    struct document_edge *edge = &graphml->edge;
    for (size_t role = 0; role < DOCUMENT_NO_ROLE; role++) {
        if (!edge->has_weight[role]) {
            edge->has_weight[role] = graphml->defaults.has_weight[role];
            edge->weights[role] = graphml->defaults.weights[role];
        }
    }
    graphml->sink->line = graphml->edge_line;
    return document_add_edge(graphml->document, edge);
}

static bool on_close(void *context)
{
    struct graphml *graphml = context;
    if (graphml->unused_depth > 0) {
        graphml->unused_depth--;
        return true;
    }
    enum element element = graphml->levels[graphml->depth--].element;
    if (!holds_value(element)) {
        return element != EDGE || close_edge(graphml);
    }
    struct field value = take_value(graphml);
    if (element == LABEL) {
        document_add_label(graphml->document, graphml->node, value);
        return true;
    }
    struct document_edge *owner = &graphml->edge;
    if (element == DEFAULT) {
        owner = &graphml->defaults;
        owner->has_weight[graphml->role] = false; /* each of the weight's keys may give a default */
    }
    return value.length == 0 || document_set_weight(graphml->document, owner, graphml->role, value);
}

static bool walk(struct document *document, struct lines *lines)
{
    static const struct xml_handlers handlers = {on_open, on_close, on_text};
    struct edge_sink *sink = document->sink;
    struct graphml *graphml = workspace_map(sink->space, sizeof *graphml, &sink->error);
    if (!graphml) {
        return false;
    }
    graphml->document = document;
    graphml->sink = sink;
    bool ok = xml_parse(lines, sink, &handlers, graphml) &&
              (graphml->has_graph || edge_sink_refuse(sink, "the file has no graph element"));
    workspace_unmap(sink->space, graphml);
    return ok;
}

static bool begin(const struct import_sample *sample, struct import_layout *layout,
                  struct error *error)
{
    *LAYOUT_DATA(struct document, layout) = (struct document){.walk = walk};
    return document_begin(sample, layout, error);
}

const struct import_reader graphml_reader = {
    .name = "graphml",
    .has_signature = true,
    .detect = detect,
    .begin = begin,
    .read = document_read,
};
