#include "storage/import/parse/edge_sink.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

_Static_assert(2 * EDGE_FRAME_CAPACITY <= DICTIONARY_BATCH, "a frame is resolved in one call");

bool edge_sink_refuse(struct edge_sink *sink, const char *format, ...)
{
    char cause[sizeof sink->error.message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    sink->needs_text = false;
    return error_set(&sink->error, ERROR_INVALID, "%.200s, line %" PRIu64 ": %s", sink->name,
                     sink->line, cause);
}

static bool is_printable_ascii(struct field field)
{
    for (size_t i = 0; i < field.length; i++) {
        if ((unsigned char)(field.text[i] - ' ') > '~' - ' ') {
            return false;
        }
    }
    return true;
}

/* Why the field cannot be an id, or NULL. */
static const char *id_fault(struct field field)
{
    if (field.length > ID_HASH_LONGEST_TEXT) {
        return "is longer than 65535 bytes";
    }
    if (is_printable_ascii(field)) {
        return NULL;
    }
    if (memchr(field.text, '\0', field.length)) {
        return "holds a NUL byte; the file may be damaged";
    }
    if (memchr(field.text, '\r', field.length)) {
        return "holds a carriage return; end lines with LF or CRLF";
    }
    if (field.length >= strlen(FIELD_BOM) &&
        memcmp(field.text, FIELD_BOM, strlen(FIELD_BOM)) == 0) {
        return "begins with a byte order mark, as when files are joined; remove the mark";
    }
    return field_is_utf8(field) ? NULL : "is not valid UTF-8; save the file as UTF-8";
}

bool edge_sink_text_id(struct edge_sink *sink, struct field field, struct id_mention *id)
{
    const char *fault = field.is_number ? NULL : id_fault(field);
    if (fault) {
        return edge_sink_refuse(sink, "the id '%s' %s", field_quote(field).text, fault);
    }
    id->text = field.text;
    id->length = field.length;
    sink->needs_text = !sink->text_ids;
    return sink->text_ids;
}

bool edge_sink_real_weight(struct edge_sink *sink, struct field field, double *weight)
{
    return field_to_real(field, weight) ||
           edge_sink_refuse(sink, "the weight '%s' is not a finite decimal number",
                            field_quote(field).text);
}

/* An id that is too long is not copied, since it will be refused. */
static void copy_id(struct edge_sink *sink, struct field *id)
{
    if (id->length <= ID_HASH_LONGEST_TEXT) {
        id->text = memcpy(sink->copies + sink->copied, id->text, id->length);
        sink->copied += id->length;
    }
}

bool edge_sink_copy_edge(struct edge_sink *sink, struct field source, struct field target,
                         double weight)
{
    if (sink->text_ids) {
        if (sink->copied + 2 * (size_t)ID_HASH_LONGEST_TEXT > EDGE_SINK_COPY_BYTES &&
            !edge_sink_flush(sink)) {
            return false;
        }
        copy_id(sink, &source);
        copy_id(sink, &target);
    }
    return edge_sink_add_edge(sink, source, target, weight);
}

bool edge_sink_copy_vertex(struct edge_sink *sink, struct field id)
{
    return edge_sink_copy_edge(sink, id, id, NAN);
}

bool edge_sink_close_vertices(struct edge_sink *sink)
{
    if (!edge_sink_flush(sink)) {
        return false;
    }
    if (!sink->more_parts && !sink->dictionary->restricted) {
        dictionary_restrict(sink->dictionary);
    }
    return true;
}

bool edge_sink_count_part(struct edge_sink *sink, uint64_t edges, uint64_t promised)
{
    uint64_t due = *sink->missing_edges + MIN(promised, UINT64_MAX - *sink->missing_edges);
    *sink->missing_edges = due - MIN(edges, due);
    return sink->more_parts || *sink->missing_edges == 0 ||
           edge_sink_refuse(
               sink,
               "the parts lack %" PRIu64 " of the edges that are promised at the top of "
               "one; a part is missing or cut short, so copy them again or delete that line",
               *sink->missing_edges);
}

static bool refuse_unlisted(struct edge_sink *sink, const struct id_mention *id)
{
    struct field_quote name;
    if (sink->text_ids) {
        name = field_quote((struct field){.text = id->text, .length = id->length});
    } else {
        snprintf(name.text, sizeof name.text, "%" PRIu64, id->number);
    }
    sink->line = sink->first_line + id->line;
    if (sink->vertices_header && strcmp(name.text, sink->vertices_header) == 0) {
        return edge_sink_refuse(sink,
                                "the vertex '%s' was taken for the header of %.200s; put a line "
                                "'vertex' above it there",
                                name.text, sink->vertices_name);
    }
    return edge_sink_refuse(sink, "the vertex '%s' is not in %.200s; add it there", name.text,
                            sink->vertices_name ? sink->vertices_name : "the list of nodes");
}

/* Appends the buffered edges to the edge file, without the entries that stand for vertices. */
static bool store_edges(struct edge_sink *sink, size_t count)
{
    struct edge_frame *frame = &sink->frame;
    size_t edges = 0;
    for (size_t i = 0; i < count; i++) {
        if (!isnan(sink->weights[i])) {
            frame->ends[2 * edges] = frame->ends[2 * i];
            frame->ends[2 * edges + 1] = frame->ends[2 * i + 1];
            sink->weights[edges++] = sink->weights[i];
        }
    }
    frame->count = (uint32_t)edges;
    return edges == 0 || edge_file_append(sink->edge_file, frame,
                                          sink->weighted ? sink->weights : NULL, &sink->error);
}

bool edge_sink_flush(struct edge_sink *sink)
{
    struct edge_frame *frame = &sink->frame;
    size_t count = sink->count;
    size_t known;
    sink->count = 0;
    sink->copied = 0;
    if (!dictionary_resolve(sink->dictionary, sink->ids, 2 * count, frame->ends, &known,
                            &sink->error)) {
        /* How far the input got tells the user how much more memory the rest may need. */
        error_prefix(&sink->error, "%.200s, by line %" PRIu64, sink->name, sink->line);
        sink->needs_text = false;
        return false;
    }
    bool ok =
        known == 2 * count ? store_edges(sink, count) : refuse_unlisted(sink, &sink->ids[known]);
    dictionary_release(sink->dictionary);
    return ok;
}
