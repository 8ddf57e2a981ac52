#include "storage/import/formats/csv/cells.h"

ALWAYS_INLINE bool is_padding(const struct cells *cells, const char *at)
{
    return field_is_blank(at) && (*at != cells->delimiter || *at == CELLS_BLANKS);
}

const char *cells_skip_padding(const struct cells *cells, const char *at)
{
    while (is_padding(cells, at)) {
        at++;
    }
    return at;
}

void cells_skip_line(struct cells *cells)
{
    cells->at = rawmemchr(cells->at, '\n');
}

ALWAYS_INLINE struct field cell_of(const char *text, size_t length)
{
    uint64_t word;
    unsigned digits = field_find_digits(text, &word);
    if (digits < MIN(length, sizeof word) || length == 0 || (*text == '0' && length > 1)) {
        return (struct field){.text = text, .length = (uint32_t)length};
    }
    return length <= sizeof word ? field_of_digits(text, word, (unsigned)length)
                                 : field_from_text(text, length);
}

/* Moves from `end`, where a cell ends, past the delimiter to the next cell. */
ALWAYS_INLINE enum cells_step leave_cell(struct cells *cells, const char *end)
{
    const char *at = cells->at = cells_skip_padding(cells, end);
    if (*at == '\n') {
        return CELLS_LAST;
    }
    if (cells->delimiter == CELLS_BLANKS ? at > end : *at == cells->delimiter) {
        cells->at += cells->delimiter != CELLS_BLANKS;
        return CELLS_MORE;
    }
    cells_skip_line(cells);
    return CELLS_STRAY;
}

static enum cells_step read_bare(struct cells *cells, const char *start, struct field *cell)
{
    char delimiter = cells->delimiter;
    char other = delimiter == CELLS_BLANKS ? '\t' : '\n';
    const char *end = start;
    while (*end != delimiter && *end != '\n' && *end != other) {
        end++;
    }
    while (end > start && is_padding(cells, end - 1)) {
        end--;
    }
    *cell = cell_of(start, (size_t)(end - start));
    return leave_cell(cells, end);
}

/* A line break becomes a line feed alone, so that an id is the same on every system. */
static size_t unescape(char *text, size_t length)
{
    size_t kept = 0;
    for (size_t i = 0; i < length; i++) {
        i += text[i] == '"' || (text[i] == '\r' && text[i + 1] == '\n');
        text[kept++] = text[i];
    }
    text[kept] = '"';
    return kept;
}

static enum cells_step read_quoted(struct cells *cells, const char *quote, struct field *cell)
{
    const char *start = quote + 1;
    const char *at = start;
    unsigned breaks = 0;
    bool doubled = false;
    for (; at < cells->end && (*at != '"' || at[1] == '"'); at++) {
        breaks += *at == '\n';
        doubled |= *at == '"';
        at += *at == '"';
    }
    if (at == cells->end) {
        *cell = field_from_text(start, 0);
        cells->at = at - 1;
        return CELLS_UNCLOSED;
    }
    enum cells_step step = leave_cell(cells, at + 1);
    if (step == CELLS_STRAY && breaks == 0 && cells->delimiter == '\t') {
        /* Many programs that write TSV do no quoting, so read the quote as ordinary text. */
        return read_bare(cells, quote, cell);
    }
    size_t length = (size_t)(at - start);
    if (cells->rewrite && (doubled || breaks > 0)) {
        length = unescape((char *)start, length);
    }
    *cell = cell_of(start, length);
    cells->quoted++;
    cells->breaks += breaks;
    return step;
}

enum cells_step cells_read(struct cells *cells, struct field *cell)
{
    const char *start = *cells->at > ' ' ? cells->at : cells_skip_padding(cells, cells->at);
    return *start == '"' && cells->quotes ? read_quoted(cells, start, cell)
                                          : read_bare(cells, start, cell);
}

enum cells_step cells_skip_row(struct cells *cells)
{
    struct field cell;
    enum cells_step step = CELLS_MORE;
    while (step == CELLS_MORE) {
        step = cells_read(cells, &cell);
    }
    return step;
}
