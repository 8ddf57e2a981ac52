/* Reads a table's rows. Blocks are cut between rows, never inside quotes, so that threads can parse
 * them apart. */
#include <inttypes.h>

#include "storage/import/formats/csv/csv.h"
#include "storage/import/text/suspect_ids.h"

struct row {
    struct field source;
    struct field target;
    struct field weight;
    struct field kind;
    unsigned count;
    unsigned width; /* up to the last cell that is not empty */
};

static const struct table *table_of(const struct import_layout *layout)
{
    return LAYOUT_OWN(const struct table, layout);
}

/* Starts at the block's first line of data, and moves `*line` there. */
static struct cells open_block(const struct table *table, const struct line_block *block,
                               uint64_t *line)
{
    struct cells cells = {
        .at = block->text,
        .end = block->text + block->length,
        .delimiter = table->delimiter,
        .quotes = table->quotes,
    };
    for (; *line < table->first_line && cells.at < cells.end; ++*line, cells.at++) {
        cells_skip_line(&cells);
    }
    return cells;
}

/* CSV has no comments, yet people write them; and ids such as "#cats" exist. Returns the mark if
 * the line is a comment, which it is unless it has the shape of a row. */
static const char *find_comment(const struct table *table, struct cells cells)
{
    const char *mark = cells_skip_padding(&cells, cells.at);
    if (!field_is_comment_mark(*mark)) {
        return NULL;
    }
    if (table->strict_comments || mark[1] == ' ' || mark[1] == *mark) {
        return mark;
    }
    unsigned count = 1;
    for (struct field cell; cells_read(&cells, &cell) == CELLS_MORE;) {
        count++;
    }
    return count < table->width ? mark : NULL;
}

/* An even run of quotes leaves a cell as open or closed as it was, and an odd one opens it only at
 * its start. So the last odd run mostly tells, and the block need not be read twice. */
static bool may_end_in_quotes(const struct table *table, const struct line_block *block)
{
    const char *text = block->text;
    for (const char *at = text + block->length; (at = memrchr(text, '"', (size_t)(at - text)));) {
        const char *last = at;
        while (at > text && at[-1] == '"') {
            at--;
        }
        if ((last - at) % 2 == 0) {
            return at == text || at[-1] == table->delimiter || field_ends_at(at - 1);
        }
    }
    return false;
}

size_t table_whole_records(const struct import_layout *layout, const struct line_block *block)
{
    const struct table *table = table_of(layout);
    if (!table->quotes || !may_end_in_quotes(table, block)) {
        return block->length;
    }
    uint64_t line = block->first_line;
    for (struct cells cells = open_block(table, block, &line); cells.at < cells.end; cells.at++) {
        const char *quote = memchr(cells.at, '"', (size_t)(cells.end - cells.at));
        if (!quote) {
            break;
        }
        const char *before = memrchr(cells.at, '\n', (size_t)(quote - cells.at));
        const char *row = cells.at = before ? before + 1 : cells.at;
        if (find_comment(table, cells)) {
            cells_skip_line(&cells);
        } else if (cells_skip_row(&cells) == CELLS_UNCLOSED) {
            return (size_t)(row - block->text);
        }
    }
    return block->length;
}

bool table_check_comment(const struct import_layout *layout, const char *mark,
                         struct intake *intake)
{
    if (layout->wary && layout->columns > 0 && intake->line > layout->model_line && *mark == '#' &&
        mark[1 + strspn(mark + 1, " \t\r")] == '\n') {
        table_see(intake, SIGHT_DIVIDER);
    }
    struct field first = intake_field(mark, strcspn(mark, " \t\r\n,;|"));
    return !lookalike_error_cell(first) ||
           intake_refuse(intake,
                         "'%s' is a spreadsheet's error, not an id; mend or delete the line",
                         field_quote(first).text);
}

bool table_check_id(const struct import_layout *layout, struct field id, bool quoted,
                    struct intake *intake)
{
    const char *format = layout->reader == &vertexlist_reader ? "edgelist" : layout->reader->name;
    if (id.is_number || !layout->wary) {
        return true;
    }
    if (layout->numbered && lookalike_total(id)) {
        return intake_refuse(intake, "'%s' seems to begin a row of totals; delete the line",
                             field_quote(id).text);
    }
    if (layout->numbered ? lookalike_number(id) : *id.text == '#' && lookalike_error_cell(id)) {
        return intake_refuse(
            intake, "the id '%s' is %s; mend the line, or pass --format %s if these are ids",
            field_quote(id).text,
            layout->numbered ? "not a plain whole number, as others are" : "a spreadsheet's error",
            format);
    }
    if (layout->numbered) {
        table_see(intake, SIGHT_NAME);
    }
    return quoted || !field_is_comment_mark(*id.text) || !table_of(layout)->strict_comments ||
           intake_refuse(intake,
                         "the id '%s' begins like a comment, so its own lines would be skipped; "
                         "put such ids in quotes, or remove the mark",
                         field_quote(id).text);
}

bool table_refuse_width(const struct import_layout *layout, unsigned count, struct intake *intake)
{
    const struct table *table = table_of(layout);
    const char *advice = "mend or delete the line";
    if (table->delimiter == CELLS_BLANKS) {
        advice = count > table->width ? "mend the line (an id cannot hold a space, unless it is in "
                                        "quotes), or " TABLE_ADJACENCY_HINT
                                      : "mend the line, or " TABLE_ADJACENCY_HINT;
    } else if (count > table->width) {
        advice = "put quotes around a cell that holds the delimiter, or name every column";
    }
    return intake_refuse(intake, "found %u column%s, but line %" PRIu64 " has %u; %s", count,
                         count == 1 ? "" : "s", table->model_line, table->width, advice);
}

static bool refuse_quotes(enum cells_step step, struct intake *intake)
{
    return intake_refuse(intake, "%s; in quotes, write each quote that is part of the cell twice",
                         step == CELLS_STRAY ? "text follows a closing quote"
                                             : "a quote is not closed within 256 KiB, or the file "
                                               "is cut short");
}

static bool refuse_shape(const struct import_layout *layout, const struct row *row,
                         struct intake *intake)
{
    if (field_is(row->source, "```")) {
        return intake_refuse(intake, "this is a code fence of Markdown; delete the line");
    }
    return layout->reader == &vertexlist_reader && table_of(layout)->width == 1
               ? intake_refuse(
                     intake,
                     "a vertex file must have one id on each line, or the same columns on each")
               : table_refuse_width(layout, row->count, intake);
}

static bool refuse_empty_id(const struct table *table, const struct row *row, struct intake *intake)
{
    const char *advice = "fill it in, or delete the line";
    if (lookalike_total(row->source) || lookalike_total(row->target)) {
        advice = "delete this row of totals";
    } else if (*table->names[0] && intake->line == table->first_line) {
        advice = "fill it in, or delete the line if it holds units or a second header";
    }
    return intake_refuse(intake, "the id in column %u is empty; %s",
                         1 + (row->source.length == 0 ? table->source : table->target), advice);
}

static bool has_names(const struct table *table, struct field one, struct field other)
{
    return *table->names[0] && field_is(one, table->names[0]) && field_is(other, table->names[1]);
}

/* Clears `*is_data` for a row that is to be passed over. */
static bool check_row(const struct import_layout *layout, const struct row *row, bool quoted,
                      bool *is_data, struct intake *intake)
{
    const struct table *table = table_of(layout);
    double weight;
    *is_data = row->width > 0;
    if (!*is_data) {
        return true;
    }
    if (row->count < table->width || row->width > table->width) {
        return refuse_shape(layout, row, intake);
    }
    if (row->source.is_number && row->target.is_number && table->kind == TABLE_NONE) {
        return true;
    }
    if (row->source.length == 0 || row->target.length == 0) {
        return refuse_empty_id(table, row, intake);
    }
    if (has_names(table, row->source, row->target) && !field_to_real(row->weight, &weight)) {
        table_see(intake, SIGHT_HEADER);
        *is_data = false;
        return true;
    }
    if (has_names(table, row->target, row->source) && !field_to_real(row->weight, &weight)) {
        return intake_refuse(intake, "the header comes again with its columns in another order; "
                                     "import the files as parts, without joining them");
    }
    if (table->kind != TABLE_NONE &&
        !field_is(row->kind, table->undirected ? "undirected" : "directed")) {
        return intake_refuse(intake,
                             "this edge is '%s', unlike the first, and a graph cannot be mixed; "
                             "pass --directed or --undirected",
                             field_quote(row->kind).text);
    }
    return table_check_id(layout, row->source, quoted, intake) &&
           table_check_id(layout, row->target, quoted, intake);
}

ALWAYS_INLINE enum cells_step read_row(const struct table *table, struct cells *cells,
                                       struct row *row)
{
    row->source = row->target = row->weight = row->kind = (struct field){.text = ""};
    row->count = row->width = cells->quoted = cells->breaks = 0;
    enum cells_step step = CELLS_MORE;
    while (step == CELLS_MORE) {
        struct field cell;
        step = cells_next(cells, &cell);
        unsigned column = row->count++;
        row->width = cell.length > 0 ? row->count : row->width;
        if (column == table->source) {
            row->source = cell;
        }
        if (column == table->target) {
            row->target = cell;
        } else if (column == table->weight) {
            row->weight = cell;
        } else if (column == table->kind) {
            row->kind = cell;
        }
    }
    return step;
}

/* Reads any line, and leaves `cells` on its last line feed. */
static bool parse_line(const struct import_layout *layout, struct cells *cells, uint64_t *edges,
                       struct intake *intake)
{
    const struct table *table = table_of(layout);
    if (field_is_comment_mark(*cells->at) || field_is_blank(cells->at)) {
        const char *mark = find_comment(table, *cells);
        if (mark || field_is_comment_mark(*cells->at)) {
            table_see(intake, mark ? SIGHT_COMMENT : SIGHT_MARKED_ID);
        }
        if (mark) {
            cells_skip_line(cells);
            return table_check_comment(layout, mark, intake);
        }
    }
    struct row row;
    bool is_data;
    enum cells_step step = read_row(table, cells, &row);
    if (step != CELLS_LAST) {
        return refuse_quotes(step, intake);
    }
    if (!check_row(layout, &row, cells->quoted > 0, &is_data, intake)) {
        return false;
    }
    double weight = table->source == table->target ? NAN : 1;
    if (is_data && ((layout->weighted && !table_weight(intake, row.weight, &weight)) ||
                    !intake_edge(intake, row.source, row.target, weight))) {
        return false;
    }
    if (cells->breaks > 0) {
        table_see(intake, SIGHT_BREAK);
    }
    intake->line += cells->breaks;
    *edges += is_data;
    return true;
}

struct columns {
    unsigned width;
    unsigned source;
    unsigned target;
    unsigned weight;
};

/* Reads a run of the commonest lines, whose ids are numbers and which need no check. Stops at the
 * start of any other line. */
ALWAYS_INLINE bool parse_run(struct columns columns, struct cells *cells, struct intake *intake)
{
    struct cells run = *cells;
    run.rewrite = false;
    run.breaks = 0;
    const char *line = run.at;
    for (; line < run.end; line = ++run.at, intake->line++) {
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
        if ((columns.weight != TABLE_NONE && !table_weight(intake, third, &weight)) ||
            !intake_edge(intake, source, target, weight)) {
            return false;
        }
    }
    cells->at = line;
    return true;
}

/* The two usual layouts each get a loop of their own. */
static bool parse_numbered(const struct table *table, struct cells *cells, struct intake *intake)
{
    if (!table_is_plain(table)) {
        struct columns columns = {table->width, table->source, table->target, table->weight};
        return parse_run(columns, cells, intake);
    }
    return table->width == 2 ? parse_run((struct columns){2, 0, 1, TABLE_NONE}, cells, intake)
                             : parse_run((struct columns){3, 0, 1, 2}, cells, intake);
}

bool table_parse(const struct import_layout *layout, struct line_block *block,
                 struct intake *intake)
{
    const struct table *table = table_of(layout);
    struct cells cells = open_block(table, block, &intake->line);
    cells.rewrite = true;
    bool numbered = layout->numbered && table->kind == TABLE_NONE;
    uint64_t edges = 0;
    if (block->continues && cells.at < cells.end && !find_comment(table, cells)) {
        return intake_refuse(intake, "the line is far too long for a row; the most is 256 KiB");
    }
    for (; cells.at < cells.end; cells.at++, intake->line++) {
        uint64_t line = intake->line;
        if (numbered && !parse_numbered(table, &cells, intake)) {
            return false;
        }
        edges += intake->line - line;
        if (cells.at == cells.end) {
            break;
        }
        if (!parse_line(layout, &cells, &edges, intake)) {
            return false;
        }
    }
    struct table_tally *tally = intake->state;
    tally->edges += edges;
    return true;
}
