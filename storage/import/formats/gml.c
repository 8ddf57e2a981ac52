/* GML: pairs of a key and a value, which is a number, a string or a list of pairs in brackets.
 * The list "graph" holds the lists "node" and "edge". */
#include <inttypes.h>
#include <strings.h>

#include "storage/import/formats/common/document.h"
#include "storage/import/formats/common/scanner.h"
#include "storage/import/formats/formats.h"

enum token {
    TOKEN_END,
    TOKEN_OPEN,
    TOKEN_CLOSE,
    TOKEN_WORD,
    TOKEN_STRING,
    TOKEN_LONG_STRING, /* of several lines or too many bytes; its text is not kept */
};

struct gml {
    struct document *document;
    struct edge_sink *sink;
    struct scanner *scanner;
    bool failed;

    /* The pair that was read last. */
    struct field key;
    enum token type;
    struct field value;

    char key_text[256];
    char kept[2][SCANNER_LONGEST_FIELD];
};

static bool detect(const struct import_sample *sample)
{
    const struct sample_row *end = sample->rows + sample->row_count;
    for (const struct sample_row *row = sample->rows; row < end; row++) {
        struct field first = row->fields[0];
        const struct field *next =
            row->columns > 1 || row + 1 == end ? &row->fields[1] : row[1].fields;
        if ((first.length > 5 && strncasecmp(first.text, "graph[", 6) == 0) ||
            (field_is(first, "graph") && next->length > 0 && *next->text == '[')) {
            return true;
        }
    }
    /* On one line, the graph may follow the name of its creator. */
    const struct sample_row *top = sample->rows;
    return !sample->format_given && field_is(top->fields[0], "creator") && top->columns > 1 &&
           *top->fields[1].text == '"';
}

static bool ends_word(char c)
{
    return (unsigned char)c <= ' ' || c == '[' || c == ']' || c == '"';
}

static enum token read_string(struct scanner *scanner, struct field *text)
{
    const char *start = ++scanner->at;
    size_t length = strcspn(start, "\"\n");
    if (start[length] == '"' && length < SCANNER_LONGEST_FIELD) {
        *text = field_from_text(start, length);
        scanner->at += length + 1;
        return TOKEN_STRING;
    }
    return scanner_skip_past(scanner, '"') ? TOKEN_LONG_STRING : TOKEN_END;
}

static enum token read_token(struct scanner *scanner, struct field *text)
{
    *text = (struct field){.text = "...", .length = 3};
    if (!scanner_find_row(scanner, "#")) {
        return TOKEN_END;
    }
    const char *start = scanner->at;
    if (*start == '"') {
        return read_string(scanner, text);
    }
    bool bracket = *start == '[' || *start == ']';
    do {
        scanner->at++;
    } while (!bracket && !ends_word(*scanner->at));
    *text = field_from_text(start, (size_t)(scanner->at - start));
    if (text->length >= SCANNER_LONGEST_FIELD) {
        scanner_refuse_length(scanner);
        return TOKEN_END;
    }
    return !bracket ? TOKEN_WORD : *start == '[' ? TOKEN_OPEN : TOKEN_CLOSE;
}

static bool is_key(struct field word)
{
    char letter = (char)(*word.text | 0x20);
    return (letter >= 'a' && letter <= 'z') || *word.text == '_';
}

static bool cut_short(struct gml *gml)
{
    gml->failed = true;
    return edge_sink_refuse(gml->sink,
                            "the file ends within a list or a string; it seems cut short, "
                            "so copy it again or add the missing bracket or quote");
}

/* Reads a key and its value, or only the opening bracket if the value is a list. Returns false at
 * `last`, the token that ends the enclosing list. It also returns false after a fault, and then
 * sets `failed`. */
static bool read_pair(struct gml *gml, enum token last)
{
    struct field key;
    enum token token = read_token(gml->scanner, &key);
    if (token == last || token == TOKEN_END) {
        return token != last && cut_short(gml);
    }
    if (token != TOKEN_WORD || !is_key(key) || key.length > sizeof gml->key_text) {
        gml->failed = true;
        return edge_sink_refuse(
            gml->sink,
            "expected a GML key but found '%s'; look for a missing value, quote "
            "or bracket",
            field_quote(key).text);
    }
    gml->key =
        (struct field){.text = memcpy(gml->key_text, key.text, key.length), .length = key.length};
    gml->type = read_token(gml->scanner, &gml->value);
    if (gml->type == TOKEN_CLOSE) {
        gml->failed = true;
        return edge_sink_refuse(gml->sink, "the key '%s' has no value; add one",
                                field_quote(gml->key).text);
    }
    return gml->type != TOKEN_END || cut_short(gml);
}

/* Skips the value that read_pair has just begun. A "graph", "node" or "edge" list inside it means a
 * nested graph or misplaced brackets, and is refused. */
static bool skip_value(struct gml *gml)
{
    for (uint64_t depth = 0;;) {
        struct field key = gml->key;
        if (gml->type == TOKEN_OPEN &&
            (field_is(key, "graph") || field_is(key, "node") || field_is(key, "edge"))) {
            return edge_sink_refuse(
                gml->sink,
                "this '%s' is out of place: nodes and edges must lie directly in "
                "the one graph; mend the brackets, or flatten the graph",
                field_quote(key).text);
        }
        depth += gml->type == TOKEN_OPEN;
        while (depth > 0 && !read_pair(gml, TOKEN_CLOSE)) {
            if (gml->failed) {
                return false;
            }
            depth--;
        }
        if (depth == 0) {
            return true;
        }
    }
}

static struct field keep(struct gml *gml, unsigned place, struct field text)
{
    text.text = memcpy(gml->kept[place], text.text, text.length);
    return text;
}

static bool read_id(struct gml *gml, unsigned place, struct field *id)
{
    if (id->text || (gml->type != TOKEN_WORD && gml->type != TOKEN_STRING)) {
        return edge_sink_refuse(gml->sink, "'%s' must be given once, as a number or a short string",
                                field_quote(gml->key).text);
    }
    *id =
        keep(gml, place, gml->type == TOKEN_WORD ? declared_plain_number(gml->value) : gml->value);
    return true;
}

static bool read_direction(struct gml *gml, enum import_direction *direction)
{
    *direction = field_is(gml->value, "1") ? IMPORT_DIRECTED : IMPORT_UNDIRECTED;
    return *direction == IMPORT_DIRECTED || field_is(gml->value, "0") ||
           edge_sink_refuse(gml->sink, "'directed' must be 0 or 1, but is '%s'",
                            field_quote(gml->value).text);
}

static bool read_node(struct gml *gml)
{
    struct field id = {0};
    struct field label = {0};
    while (read_pair(gml, TOKEN_CLOSE)) {
        if (gml->type == TOKEN_STRING &&
            (field_is(gml->key, "label") || field_is(gml->key, "name"))) {
            label = keep(gml, 1, gml->value);
        } else if (!(field_is(gml->key, "id") ? read_id(gml, 0, &id) : skip_value(gml))) {
            return false;
        }
    }
    if (gml->failed || !id.text) {
        return !gml->failed && edge_sink_refuse(gml->sink, "the node has no id; add one");
    }
    document_add_label(gml->document, id, label);
    return document_add_vertex(gml->document, id);
}

static bool read_edge_pair(struct gml *gml, struct document_edge *edge)
{
    if (field_is(gml->key, "source")) {
        return read_id(gml, 0, &edge->source);
    }
    if (field_is(gml->key, "target")) {
        return read_id(gml, 1, &edge->target);
    }
    if (field_is(gml->key, "directed")) {
        return read_direction(gml, &edge->direction);
    }
    enum document_role role = document_find_role(gml->document, gml->key);
    return (role == DOCUMENT_NO_ROLE ||
            document_set_weight(gml->document, edge, role, gml->value)) &&
           skip_value(gml);
}

static bool read_edge(struct gml *gml)
{
    struct document_edge edge = {0};
    while (read_pair(gml, TOKEN_CLOSE)) {
        if (!read_edge_pair(gml, &edge)) {
            return false;
        }
    }
    if (gml->failed || !edge.source.text || !edge.target.text) {
        return !gml->failed && edge_sink_refuse(gml->sink, "the edge has no %s; add one",
                                                edge.source.text ? "target" : "source");
    }
    return document_add_edge(gml->document, &edge);
}

static bool read_graph(struct gml *gml)
{
    bool ok = true;
    while (ok && read_pair(gml, TOKEN_CLOSE)) {
        bool is_node = field_is(gml->key, "node");
        if (is_node || field_is(gml->key, "edge")) {
            ok = gml->type != TOKEN_OPEN
                     ? edge_sink_refuse(gml->sink, "a node or an edge must be a list in brackets")
                 : is_node ? read_node(gml)
                           : read_edge(gml);
        } else if (field_is(gml->key, "directed")) {
            gml->document->direction_stated = true;
            ok = read_direction(gml, &gml->document->direction);
        } else {
            ok = skip_value(gml);
        }
    }
    return ok && !gml->failed;
}

static bool read_file(void *context, struct scanner *scanner)
{
    struct gml *gml = context;
    gml->scanner = scanner;
    bool found = false;
    while (read_pair(gml, TOKEN_END)) {
        bool is_graph = gml->type == TOKEN_OPEN && field_is(gml->key, "graph");
        if (is_graph && found) {
            return edge_sink_refuse(gml->sink,
                                    "a second graph begins; save each in a file of its own");
        }
        if (!(is_graph ? read_graph(gml) : skip_value(gml))) {
            return false;
        }
        found |= is_graph;
    }
    return !gml->failed &&
           (found ||
            edge_sink_refuse(gml->sink, "the file has no 'graph [', so it is not GML; leave "
                                        "out --format"));
}

static bool walk(struct document *document, struct lines *lines)
{
    struct edge_sink *sink = document->sink;
    struct gml *gml = workspace_map(sink->space, sizeof *gml, &sink->error);
    if (!gml) {
        return false;
    }
    gml->document = document;
    gml->sink = sink;
    bool ok = scanner_run(lines, sink, read_file, gml);
    workspace_unmap(sink->space, gml);
    return ok;
}

static bool begin(const struct import_sample *sample, struct import_layout *layout,
                  struct error *error)
{
    *LAYOUT_DATA(struct document, layout) =
        (struct document){.walk = walk, .direction = IMPORT_UNDIRECTED};
    return document_begin(sample, layout, error);
}

const struct import_reader gml_reader = {
    .name = "gml",
    .has_signature = true,
    .detect = detect,
    .begin = begin,
    .read = document_read,
};
