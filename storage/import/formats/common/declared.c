#include "storage/import/formats/common/declared.h"

#include <inttypes.h>
#include <strings.h>

#include "base/size.h"
#include "storage/import/support/disk_quota.h"

/* About the bytes that a vertex takes in a vertex file, and fewer than it takes once stored. */
#define LISTED_VERTEX_BYTES 8

struct field declared_plain_number(struct field field)
{
    size_t skip = field.length > 1 && *field.text == '+';
    while (skip + 1 < field.length && field.text[skip] == '0') {
        skip++;
    }
    struct field plain = field_from_text(field.text + skip, field.length - skip);
    return plain.is_number ? plain : field;
}

bool declared_count(struct edge_sink *sink, struct field field, const char *what, uint64_t *count)
{
    field = declared_plain_number(field);
    *count = field.number;
    return field.is_number ||
           edge_sink_refuse(sink, "%s must be a whole number, but is '%s'; mend the header", what,
                            field_quote(field).text);
}

/* A header may not declare more vertices than the largest vertex file that the server accepts could
 * list. */
static bool check_size(const struct workspace *space, uint64_t count, struct error *error)
{
    return !space->max_bytes || count * LISTED_VERTEX_BYTES <= space->max_bytes ||
           error_set(error, ERROR_QUOTA,
                     "a list of them is over %s; mend the header, or raise the server's "
                     "--max-decompressed",
                     size_format(space->max_bytes).text);
}

bool declared_check_vertices(struct edge_sink *sink, uint64_t count)
{
    if (count > VERTEX_LIMIT) {
        return edge_sink_refuse(sink,
                                "the header promises %" PRIu64 " vertices, but a graph can have at "
                                "most %" PRIu64 "; mend the header or split the graph",
                                count, VERTEX_LIMIT);
    }
    struct error *error = &sink->error;
    struct disk_quota disk = {.limit = sink->space->max_stored};
    if (!workspace_require_later(sink->space, count * IMPORT_VERTEX_MEMORY, error) ||
        !disk_quota_check(&disk, count * LISTED_VERTEX_BYTES, error) ||
        !check_size(sink->space, count, error)) {
        error_prefix(error, "%.200s, line %" PRIu64 ": the header promises %" PRIu64 " vertices",
                     sink->name, sink->line, count);
        return false;
    }
    return true;
}

bool declared_add_vertices(struct edge_sink *sink, struct declared_range range)
{
    for (uint64_t id = range.first; id < range.first + range.count; id++) {
        if (!workspace_check_at(sink->space, id, &sink->error) ||
            !declared_edge(sink, id, id, NAN)) {
            return false;
        }
    }
    return true;
}

bool declared_check_total(struct edge_sink *sink, const char *things, uint64_t found,
                          uint64_t promised, uint64_t header_line)
{
    if (found != promised) {
        return edge_sink_refuse(
            sink,
            "the file ends after %" PRIu64 " %s, but line %" PRIu64 " promises %" PRIu64 "; %s",
            found, things, header_line, promised,
            found < promised ? "it seems cut short, so copy it again or mend the header"
                             : "remove those too many, or mend the header");
    }
    declared_note_ending(sink);
    return true;
}

void declared_note_ending(struct edge_sink *sink)
{
    if (sink->lacks_final_newline) {
        workspace_note(sink->space,
                       "The last line has no line feed; its last number is taken to be whole.");
    }
}

bool declared_wants_no_weights(const struct workspace *space)
{
    const char *column = space->hints->weight_column;
    return column && strcasecmp(column, "none") == 0;
}

bool declared_wants_arcs(struct workspace *space)
{
    if (space->hints->direction != IMPORT_DIRECTED) {
        return false;
    }
    workspace_note(space, "A directed graph was asked for, so each undirected edge of the file "
                          "goes both ways.");
    return true;
}

bool declared_check_end_columns(const struct import_sample *sample, struct error *error)
{
    const struct import_hints *hints = sample->space->hints;
    return (!hints->source_column && !hints->target_column) ||
           error_set(error, ERROR_INVALID,
                     "%.200s is no table, and its format fixes the ends of an edge; leave out "
                     "--source-column and --target-column",
                     sample->name);
}

bool declared_set_weighted(const struct import_sample *sample, bool has_weights,
                           struct import_layout *layout, struct error *error)
{
    bool unwanted = declared_wants_no_weights(sample->space);
    layout->weighted = has_weights && !unwanted;
    return declared_check_end_columns(sample, error) &&
           (unwanted || !sample->space->hints->weight_column ||
            error_set(error, ERROR_INVALID,
                      "%.200s is no table, and its format fixes the weight of an edge; leave out "
                      "--weight-column, or make it 'none'",
                      sample->name));
}

bool declared_slow_index(struct edge_sink *sink, struct field field, struct declared_range range,
                         uint64_t *index)
{
    struct field plain = declared_plain_number(field);
    *index = plain.number;
    if (!plain.is_number) {
        return edge_sink_refuse(
            sink, "the index '%s' is not a whole number from %" PRIu64 "; mend the line",
            field_quote(field).text, range.first);
    }
    return plain.number - range.first < range.count ||
           edge_sink_refuse(sink,
                            "the index %" PRIu64 " is out of range: the header promises %" PRIu64
                            " vertices, counted from %" PRIu64 "; mend the line or the header",
                            plain.number, range.count, range.first);
}

bool declared_refuse_names(struct edge_sink *sink)
{
    return edge_sink_refuse(sink, "this format numbers its vertices, but another input names them; "
                                  "import this file alone");
}
