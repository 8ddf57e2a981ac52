/* Parses a table's rows. Blocks are cut between rows, never inside quotes, so that threads can
 * parse them independently. */
#include <inttypes.h>

#include "storage/import/formats/csv/csv.h"
#include "storage/import/text/suspect_ids.h"

struct row {
    struct field source;
    struct field target;
    struct field weight;
    struct field direction;
    unsigned count;
    unsigned width; /* up to the last cell that is not empty */
};

static const struct csv_layout *csv_of(const struct import_layout *layout)
{
    return LAYOUT_DATA(const struct csv_layout, layout);
}

/* Starts at the block's first line of data, and moves `*line` there. */
static struct cells open_block(const struct csv_layout *csv, const struct line_block *block,
                               uint64_t *line)
{
    struct cells cells = {
        .at = block->text,
        .end = block->text + block->length,
        .delimiter = csv->delimiter,
        .quotes = csv->quotes,
    };
    for (; *line < csv->first_line && cells.at < cells.end; ++*line, cells.at++) {
        cells_skip_line(&cells);
    }
    return cells;
}

/* CSV has no comments, yet people write them, and ids such as "#cats" exist too. A line that begins
 * with a comment mark is a comment unless it has the shape of a row. Returns the mark of a comment,
 * or NULL. */
static const char *find_comment(const struct csv_layout *csv, struct cells cells)
{
    const char *mark = cells_skip_padding(&cells, cells.at);
    if (!field_is_comment_mark(*mark)) {
        return NULL;
    }
    if (csv->strict_comments || mark[1] == ' ' || mark[1] == *mark) {
        return mark;
    }
    unsigned count = 1;
    for (struct field cell; cells_read(&cells, &cell) == CELLS_MORE;) {
        count++;
    }
    return count < csv->width ? mark : NULL;
}

/* A quick test that saves most blocks from being read twice. An even run of quotes neither opens
 * nor closes a cell, and an odd run can open a cell only at the cell's start. So the block can end
 * inside quotes only if its last odd run may start a cell. */
static bool may_end_in_quotes(const struct csv_layout *csv, const struct line_block *block)
{
    const char *text = block->text;
    for (const char *at = text + block->length; (at = memrchr(text, '"', (size_t)(at - text)));) {
        const char *last = at;
        while (at > text && at[-1] == '"') {
            at--;
        }
        if ((last - at) % 2 == 0) {
            return at == text || at[-1] == csv->delimiter || field_ends_at(at - 1);
        }
    }
    return false;
}

size_t csv_whole_records(const struct import_layout *layout, const struct line_block *block)
{
    const struct csv_layout *csv = csv_of(layout);
    if (!csv->quotes || !may_end_in_quotes(csv, block)) {
        return block->length;
    }
    uint64_t line = block->first_line;
    for (struct cells cells = open_block(csv, block, &line); cells.at < cells.end; cells.at++) {
        const char *quote = memchr(cells.at, '"', (size_t)(cells.end - cells.at));
        if (!quote) {
            break;
        }
        const char *before = memrchr(cells.at, '\n', (size_t)(quote - cells.at));
        const char *row = cells.at = before ? before + 1 : cells.at;
        if (find_comment(csv, cells)) {
            cells_skip_line(&cells);
        } else if (cells_skip_row(&cells) == CELLS_UNCLOSED) {
            return (size_t)(row - block->text);
        }
    }
    return block->length;
}

bool csv_check_comment(const struct import_layout *layout, const char *mark, struct edge_sink *sink)
{
    if (layout->rejects_suspects && layout->columns > 0 && sink->line > layout->reference_line &&
        *mark == '#' && mark[1 + strspn(mark + 1, " \t\r")] == '\n') {
        csv_record_event(sink, CSV_EVENT_DIVIDER);
    }
    struct field first = field_from_text(mark, strcspn(mark, " \t\r\n,;|"));
    return !suspect_id_is_error_cell(first) ||
           edge_sink_refuse(sink,
                            "'%s' is a spreadsheet's error, not an id; mend or delete the line",
                            field_quote(first).text);
}

bool csv_check_id(const struct import_layout *layout, struct field id, bool quoted,
                  struct edge_sink *sink)
{
    const char *format = layout->reader == &vertexlist_reader ? "edgelist" : layout->reader->name;
    if (id.is_number || !layout->rejects_suspects) {
        return true;
    }
    if (layout->numeric_ids && suspect_id_is_total(id)) {
        return edge_sink_refuse(sink, "'%s' seems to begin a row of totals; delete the line",
                                field_quote(id).text);
    }
    if (layout->numeric_ids ? suspect_id_is_number(id)
                            : *id.text == '#' && suspect_id_is_error_cell(id)) {
        return edge_sink_refuse(
            sink, "the id '%s' is %s; mend the line, or pass --format %s if these are ids",
            field_quote(id).text,
            layout->numeric_ids ? "not a plain whole number, as others are"
                                : "a spreadsheet's error",
            format);
    }
    if (layout->numeric_ids) {
        csv_record_event(sink, CSV_EVENT_NAME);
    }
    return quoted || !field_is_comment_mark(*id.text) || !csv_of(layout)->strict_comments ||
           edge_sink_refuse(sink,
                            "the id '%s' begins like a comment, so its own lines would be skipped; "
                            "put such ids in quotes, or remove the mark",
                            field_quote(id).text);
}

bool csv_refuse_width(const struct import_layout *layout, unsigned count, struct edge_sink *sink)
{
    const struct csv_layout *csv = csv_of(layout);
    const char *advice = "mend or delete the line";
    if (csv->delimiter == CELLS_BLANKS) {
        advice = count > csv->width ? "mend the line (an id cannot hold a space, unless it is in "
                                      "quotes), or " CSV_ADJACENCY_HINT
                                    : "mend the line, or " CSV_ADJACENCY_HINT;
    } else if (count > csv->width) {
        advice = "put quotes around a cell that holds the delimiter, or name every column";
    }
    return edge_sink_refuse(sink, "found %u column%s, but line %" PRIu64 " has %u; %s", count,
                            count == 1 ? "" : "s", csv->reference_line, csv->width, advice);
}

static bool refuse_quotes(enum cells_step step, struct edge_sink *sink)
{
    return edge_sink_refuse(sink, "%s; in quotes, write each quote that is part of the cell twice",
                            step == CELLS_STRAY
                                ? "text follows a closing quote"
                                : "a quote is not closed within 256 KiB, or the file "
                                  "is cut short");
}

static bool refuse_shape(const struct import_layout *layout, const struct row *row,
                         struct edge_sink *sink)
{
    if (field_is(row->source, "```")) {
        return edge_sink_refuse(sink, "this is a code fence of Markdown; delete the line");
    }
    return layout->reader == &vertexlist_reader && csv_of(layout)->width == 1
               ? edge_sink_refuse(
                     sink,
                     "a vertex file must have one id on each line, or the same columns on each")
               : csv_refuse_width(layout, row->count, sink);
}

static bool refuse_empty_id(const struct csv_layout *csv, const struct row *row,
                            struct edge_sink *sink)
{
    const char *advice = "fill it in, or delete the line";
    if (suspect_id_is_total(row->source) || suspect_id_is_total(row->target)) {
        advice = "delete this row of totals";
    } else if (*csv->names[0] && sink->line == csv->first_line) {
        advice = "fill it in, or delete the line if it holds units or a second header";
    }
    return edge_sink_refuse(sink, "the id in column %u is empty; %s",
                            1 + (row->source.length == 0 ? csv->source : csv->target), advice);
}

static bool has_names(const struct csv_layout *csv, struct field one, struct field other)
{
    return *csv->names[0] && field_is(one, csv->names[0]) && field_is(other, csv->names[1]);
}

/* Clears `*is_data` for a row that is to be passed over. */
static bool check_row(const struct import_layout *layout, const struct row *row, bool quoted,
                      bool *is_data, struct edge_sink *sink)
{
    const struct csv_layout *csv = csv_of(layout);
    double weight;
    *is_data = row->width > 0;
    if (!*is_data) {
        return true;
    }
    if (row->count < csv->width || row->width > csv->width) {
        return refuse_shape(layout, row, sink);
    }
    if (row->source.is_number && row->target.is_number && csv->direction == CSV_NONE) {
        return true;
    }
    if (row->source.length == 0 || row->target.length == 0) {
        return refuse_empty_id(csv, row, sink);
    }
    if (has_names(csv, row->source, row->target) && !field_to_real(row->weight, &weight)) {
        csv_record_event(sink, CSV_EVENT_HEADER);
        *is_data = false;
        return true;
    }
    if (has_names(csv, row->target, row->source) && !field_to_real(row->weight, &weight)) {
        return edge_sink_refuse(sink, "the header comes again with its columns in another order; "
                                      "import the files as parts, without joining them");
    }
    if (csv->direction != CSV_NONE &&
        !field_is(row->direction, csv->undirected ? "undirected" : "directed")) {
        return edge_sink_refuse(sink,
                                "this edge is '%s', unlike the first, and a graph cannot be mixed; "
                                "pass --directed or --undirected",
                                field_quote(row->direction).text);
    }
    return csv_check_id(layout, row->source, quoted, sink) &&
           csv_check_id(layout, row->target, quoted, sink);
}

ALWAYS_INLINE enum cells_step read_row(const struct csv_layout *csv, struct cells *cells,
                                       struct row *row)
{
    row->source = row->target = row->weight = row->direction = (struct field){.text = ""};
    row->count = row->width = cells->quoted = cells->breaks = 0;
    enum cells_step step = CELLS_MORE;
    while (step == CELLS_MORE) {
        struct field cell;
        step = cells_next(cells, &cell);
        unsigned column = row->count++;
        row->width = cell.length > 0 ? row->count : row->width;
        if (column == csv->source) {
            row->source = cell;
        }
        if (column == csv->target) {
            row->target = cell;
        } else if (column == csv->weight) {
            row->weight = cell;
        } else if (column == csv->direction) {
            row->direction = cell;
        }
    }
    return step;
}

/* The slow path, which parses any line. It leaves `cells` on the row's last line feed. */
static bool parse_line(const struct import_layout *layout, struct cells *cells, uint64_t *edges,
                       struct edge_sink *sink)
{
    const struct csv_layout *csv = csv_of(layout);
    if (field_is_comment_mark(*cells->at) || field_is_blank(cells->at)) {
        const char *mark = find_comment(csv, *cells);
        if (mark || field_is_comment_mark(*cells->at)) {
            csv_record_event(sink, mark ? CSV_EVENT_COMMENT : CSV_EVENT_MARKED_ID);
        }
        if (mark) {
            cells_skip_line(cells);
            return csv_check_comment(layout, mark, sink);
        }
    }
    struct row row;
    bool is_data;
    enum cells_step step = read_row(csv, cells, &row);
    if (step != CELLS_LAST) {
        return refuse_quotes(step, sink);
    }
    if (!check_row(layout, &row, cells->quoted > 0, &is_data, sink)) {
        return false;
    }
    double weight = csv->source == csv->target ? NAN : 1;
    if (is_data && ((layout->weighted && !csv_weight(sink, row.weight, &weight)) ||
                    !edge_sink_add_edge(sink, row.source, row.target, weight))) {
        return false;
    }
    if (cells->breaks > 0) {
        csv_record_event(sink, CSV_EVENT_BREAK);
    }
    sink->line += cells->breaks;
    *edges += is_data;
    return true;
}

struct columns {
    unsigned width;
    unsigned source;
    unsigned target;
    unsigned weight;
};

/* The fast path, for consecutive lines whose ids are numbers and which need no check. It stops at
 * the start of any other line. */
ALWAYS_INLINE bool parse_run(struct columns columns, struct cells *cells, struct edge_sink *sink)
{
    struct cells run = *cells;
    run.rewrite = false;
    run.breaks = 0;
    const char *line = run.at;
    for (; line < run.end; line = ++run.at, sink->line++) {
        struct field source = {0};
        struct field target = {0};
        struct field third = {0};
        bool usual = columns.source == 0 || !(field_is_comment_mark(*line) || *line == ' ');
#pragma GCC unroll 3
        for (unsigned i = 0; i < columns.width; i++) {
            struct field cell;
            usual = usual &&
                    cells_next(&run, &cell) == (i + 1 < columns.width ? CELLS_MORE : CELLS_LAST);
            if (!usual) {
                break;
            }
            if (i == columns.source) {
                source = cell;
            } else if (i == columns.target) {
                target = cell;
            } else if (i == columns.weight) {
                third = cell;
            }
        }
        if (!usual || !source.is_number || !target.is_number || run.breaks > 0) {
            break;
        }
        double weight = 1;
        if ((columns.weight != CSV_NONE && !csv_weight(sink, third, &weight)) ||
            !edge_sink_add_edge(sink, source, target, weight)) {
            return false;
        }
    }
    cells->at = line;
    return true;
}

/* The two usual layouts each get a loop of their own. */
static bool parse_numbered(const struct csv_layout *csv, struct cells *cells,
                           struct edge_sink *sink)
{
    if (!csv_is_plain(csv)) {
        struct columns columns = {csv->width, csv->source, csv->target, csv->weight};
        return parse_run(columns, cells, sink);
    }
    return csv->width == 2 ? parse_run((struct columns){2, 0, 1, CSV_NONE}, cells, sink)
                           : parse_run((struct columns){3, 0, 1, 2}, cells, sink);
}

bool csv_parse(const struct import_layout *layout, struct line_block *block, struct edge_sink *sink)
{
    const struct csv_layout *csv = csv_of(layout);
    struct cells cells = open_block(csv, block, &sink->line);
    cells.rewrite = true;
    bool numbered = layout->numeric_ids && csv->direction == CSV_NONE;
    uint64_t edges = 0;
    if (block->continues && cells.at < cells.end && !find_comment(csv, cells)) {
        return edge_sink_refuse(sink, "the line is far too long for a row; the most is 256 KiB");
    }
    for (; cells.at < cells.end; cells.at++, sink->line++) {
        uint64_t line = sink->line;
        if (numbered && !parse_numbered(csv, &cells, sink)) {
            return false;
        }
        edges += sink->line - line;
        if (cells.at == cells.end) {
            break;
        }
        if (!parse_line(layout, &cells, &edges, sink)) {
            return false;
        }
    }
    struct csv_totals *totals = sink->state;
    totals->edges += edges;
    return true;
}
