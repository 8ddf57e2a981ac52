#include "storage/import/parse/edge_sink.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

_Static_assert(2 * SPILL_FRAME_EDGES <= DICTIONARY_BATCH, "a frame is resolved in one call");

bool intake_refuse(struct intake *intake, const char *format, ...)
{
    char cause[sizeof intake->error.message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    intake->needs_text = false;
    return error_set(&intake->error, ERROR_INVALID, "%.200s, line %" PRIu64 ": %s", intake->name,
                     intake->line, cause);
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
    if (field.length > IDTABLE_LONGEST_TEXT) {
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

bool intake_text_id(struct intake *intake, struct field field, struct id_mention *id)
{
    const char *fault = field.is_number ? NULL : id_fault(field);
    if (fault) {
        return intake_refuse(intake, "the id '%s' %s", field_quote(field).text, fault);
    }
    id->text = field.text;
    id->length = field.length;
    intake->needs_text = !intake->text_ids;
    return intake->text_ids;
}

bool intake_real_weight(struct intake *intake, struct field field, double *weight)
{
    return field_to_real(field, weight) ||
           intake_refuse(intake, "the weight '%s' is not a finite decimal number",
                         field_quote(field).text);
}

struct field intake_field(const char *text, size_t length)
{
    struct field field = {.text = text, .length = (uint32_t)MIN(length, UINT32_MAX)};
    field.is_number = length == 1 || (length > 1 && *text != '0');
    for (size_t i = 0; field.is_number && i < length; i++) {
        unsigned digit = (unsigned)(text[i] - '0');
        field.is_number = digit <= 9 && !__builtin_mul_overflow(field.number, 10, &field.number) &&
                          !__builtin_add_overflow(field.number, digit, &field.number);
    }
    return field;
}

/* An id that is too long stays where it is, to be refused. */
static void copy_id(struct intake *intake, struct field *id)
{
    if (id->length <= IDTABLE_LONGEST_TEXT) {
        id->text = memcpy(intake->copies + intake->copied, id->text, id->length);
        intake->copied += id->length;
    }
}

bool intake_copy_edge(struct intake *intake, struct field source, struct field target,
                      double weight)
{
    if (intake->text_ids) {
        if (intake->copied + 2 * (size_t)IDTABLE_LONGEST_TEXT > INTAKE_COPY_BYTES &&
            !intake_flush(intake)) {
            return false;
        }
        copy_id(intake, &source);
        copy_id(intake, &target);
    }
    return intake_edge(intake, source, target, weight);
}

bool intake_copy_vertex(struct intake *intake, struct field id)
{
    return intake_copy_edge(intake, id, id, NAN);
}

bool intake_close_vertices(struct intake *intake)
{
    if (!intake_flush(intake)) {
        return false;
    }
    if (!intake->more_parts && !intake->dictionary->restricted) {
        dictionary_restrict(intake->dictionary);
    }
    return true;
}

bool intake_count_part(struct intake *intake, uint64_t edges, uint64_t promised)
{
    uint64_t due = *intake->owed + MIN(promised, UINT64_MAX - *intake->owed);
    *intake->owed = due - MIN(edges, due);
    return intake->more_parts || *intake->owed == 0 ||
           intake_refuse(
               intake,
               "the parts lack %" PRIu64 " of the edges that are promised at the top of "
               "one; a part is missing or cut short, so copy them again or delete that line",
               *intake->owed);
}

static bool refuse_unlisted(struct intake *intake, const struct id_mention *id)
{
    struct field_quote name;
    if (intake->text_ids) {
        name = field_quote((struct field){.text = id->text, .length = id->length});
    } else {
        snprintf(name.text, sizeof name.text, "%" PRIu64, id->number);
    }
    intake->line = intake->first_line + id->line;
    if (intake->vertices_header && strcmp(name.text, intake->vertices_header) == 0) {
        return intake_refuse(intake,
                             "the vertex '%s' was taken for the header of %.200s; put a line "
                             "'vertex' above it there",
                             name.text, intake->vertices_name);
    }
    return intake_refuse(intake, "the vertex '%s' is not in %.200s; add it there", name.text,
                         intake->vertices_name ? intake->vertices_name : "the list of nodes");
}

/* Drops the lone vertices, and spills the edges. */
static bool store_edges(struct intake *intake, size_t count)
{
    struct spill_frame *frame = &intake->frame;
    size_t edges = 0;
    for (size_t i = 0; i < count; i++) {
        if (!isnan(intake->weights[i])) {
            frame->ends[2 * edges] = frame->ends[2 * i];
            frame->ends[2 * edges + 1] = frame->ends[2 * i + 1];
            intake->weights[edges++] = intake->weights[i];
        }
    }
    frame->count = (uint32_t)edges;
    return edges == 0 || spill_append(intake->spill, frame,
                                      intake->weighted ? intake->weights : NULL, &intake->error);
}

bool intake_flush(struct intake *intake)
{
    struct spill_frame *frame = &intake->frame;
    size_t count = intake->count;
    size_t known;
    intake->count = 0;
    intake->copied = 0;
    if (!dictionary_resolve(intake->dictionary, intake->ids, 2 * count, frame->ends, &known,
                            &intake->error)) {
        /* How far the input got tells the user how much more memory the rest may need. */
        error_prefix(&intake->error, "%.200s, by line %" PRIu64, intake->name, intake->line);
        intake->needs_text = false;
        return false;
    }
    bool ok = known == 2 * count ? store_edges(intake, count)
                                 : refuse_unlisted(intake, &intake->ids[known]);
    dictionary_release(intake->dictionary);
    return ok;
}
