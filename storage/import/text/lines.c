#include "storage/import/text/lines.h"

#include <inttypes.h>

#include "storage/import/text/field.h"

bool lines_open(struct lines *lines, struct workspace *space, const struct import_input *input,
                bool raw, struct error *error)
{
    *lines = (struct lines){
        .space = space,
        .input = input,
        .name = input->name,
        .raw = raw,
        .next_line = 1,
    };
    lines->carry = workspace_map(space, LINES_BLOCK, error);
    lines->stream = lines->carry ? input_stream_open(space, input, raw, error) : NULL;
    return lines->stream != NULL;
}

void lines_close(struct lines *lines)
{
    input_stream_close(lines->stream);
    workspace_unmap(lines->space, lines->carry);
}

bool lines_rewind(struct lines *lines, struct error *error)
{
    lines_close(lines);
    return lines_open(lines, lines->space, lines->input, lines->raw, error);
}

static uint64_t count_lines(const char *text, size_t length)
{
    uint64_t count = 0;
    for (size_t start = 0; start < length; start += 240) {
        /* A sum that fits a byte is vectorised at full width. */
        uint8_t part = 0;
        for (size_t i = start, end = MIN(start + 240, length); i < end; i++) {
            part += text[i] == '\n';
        }
        count += part;
    }
    return count;
}

static void carry(struct lines *lines, const char *text, size_t length)
{
    memcpy(lines->carry + lines->carried, text, length);
    lines->carried += length;
}

static bool cut_long_line(struct lines *lines, struct line_block *block, struct error *error)
{
    char *text = block->text;
    size_t cut = LINES_BLOCK - 1;
    while (cut > 0 && text[cut] != ' ' && text[cut] != '\t') {
        cut--;
    }
    text[LINES_BLOCK] = '\n';
    const char *cursor = text;
    struct field first;
    if (!field_next(&cursor, &first)) {
        cut = LINES_BLOCK - 1;
    } else if (*first.text == '#' || *first.text == '%') {
        cut = LINES_BLOCK - 1;
        carry(lines, "#", 1);
    } else if (cursor < text + cut) {
        carry(lines, first.text, first.length);
    } else {
        return error_set(
            error, ERROR_INVALID, "%s, line %" PRIu64 ": %s", lines->name, lines->next_line,
            memchr(text, 0, LINES_BLOCK) ? "this is binary data; convert the graph to an edge list"
                                         : "a field is far too long; is this a graph file?");
    }
    carry(lines, text + cut, LINES_BLOCK - cut);
    text[cut] = '\n';
    block->length = cut + 1;
    block->continues = true;
    return true;
}

static bool fill(struct lines *lines, char *text, size_t *length, struct error *error)
{
    size_t count;
    size_t kept = lines->carried;
    memcpy(text, lines->carry, kept);
    lines->carried = 0;
    if (!input_stream_read(lines->stream, text + kept, LINES_BLOCK - kept, &count, error)) {
        return false;
    }
    *length = kept + count;
    return true;
}

bool lines_read(struct lines *lines, struct line_block *block, struct error *error)
{
    char *text = block->text;
    size_t length;
    block->first_line = lines->next_line;
    block->continues = false;
    if (!fill(lines, text, &length, error)) {
        return false;
    }
    if (length == LINES_BLOCK) {
        const char *last = memrchr(text, '\n', length);
        if (!last) {
            return cut_long_line(lines, block, error);
        }
        length = (size_t)(last + 1 - text);
        carry(lines, last + 1, LINES_BLOCK - length);
    } else if (length > 0 && text[length - 1] != '\n') {
        text[length++] = '\n';
        lines->lacks_final_newline = true;
    }
    block->length = length;
    lines->next_line += count_lines(text, length);
    return true;
}

void lines_unread(struct lines *lines, struct line_block *block, size_t length)
{
    size_t rest = block->length - length;
    if (length == 0 || rest == 0) {
        return;
    }
    memmove(lines->carry + rest, lines->carry, lines->carried);
    memcpy(lines->carry, block->text + length, rest);
    lines->carried += rest;
    lines->next_line -= count_lines(block->text + length, rest);
    block->length = length;
}

bool lines_read_bytes(struct lines *lines, char *bytes, size_t size, size_t *count,
                      struct error *error)
{
    if (!input_stream_read(lines->stream, bytes, size, count, error)) {
        return false;
    }
    if (!lines->prescanning) {
        input_stream_report_progress(lines->stream);
    }
    return true;
}
