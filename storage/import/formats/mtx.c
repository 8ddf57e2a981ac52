/* Matrix Market. The entry in row i and column j is an edge from i to j. */
#include <inttypes.h>
#include <strings.h>

#include "storage/import/formats/common/declared.h"
#include "storage/import/formats/common/scanner.h"
#include "storage/import/formats/formats.h"

#define BANNER "%%MatrixMarket matrix coordinate real general"
#define SIGNATURE "MatrixMarket"

struct matrix {
    bool bipartite; /* the columns are vertices of their own, after the rows */
    bool dense;
    bool symmetric;      /* one triangle stands for both */
    bool skew;           /* the other triangle is negated */
    bool adds_transpose; /* each entry also gives its transposed entry */
    unsigned values;     /* numbers in an entry, after its row and column */
    struct declared_range rows;
    struct declared_range columns;
    uint64_t entries;
    uint64_t size_line;
};

struct totals {
    _Atomic uint64_t entries;
    _Atomic uint64_t zeros;
    _Atomic uint64_t above; /* entries above the diagonal */
    _Atomic uint64_t below;
};

static const struct import_reader dense_reader;

/* Moves past the signature, if the line begins with it. Some publishers write a single %. */
static bool skip_signature(const char **line)
{
    const char *word = *line + strspn(*line, "% \t");
    if (**line != '%' || strncasecmp(word, SIGNATURE, strlen(SIGNATURE)) != 0) {
        return false;
    }
    *line = word + strlen(SIGNATURE);
    return true;
}

static bool detect(const struct import_sample *sample)
{
    const char *end = sample->start->text + sample->start->length;
    struct field first;
    unsigned titles = 0;
    for (const char *at = sample->start->text; at < end; at = (char *)rawmemchr(at, '\n') + 1) {
        if (!field_next(&at, &first)) {
            continue;
        }
        if (skip_signature(&first.text)) {
            return true;
        }
        /* The format allows no title, but a few such lines must not hide the banner. */
        if (first.is_number ||
            (*first.text != '%' && *first.text != '#' && ++titles > SAMPLE_ROWS)) {
            break;
        }
    }
    /* Detect a .mtx file that has lost its banner, or its size line would be read as an edge. */
    const struct field *size = sample->rows[0].fields;
    return !sample->format_given && formats_has_extension(sample, "mtx") &&
           sample->rows[0].columns == 3 && size[0].is_number && size[1].is_number &&
           size[2].is_number && size[0].number == size[1].number;
}

/* Reads the banner's next word, which must be one of `choices`, up to a NULL. */
static bool read_choice(struct scanner *scanner, const char *const *choices, unsigned *choice)
{
    struct field word = {.text = ""};
    bool found = scanner_field(scanner, &word);
    for (*choice = 0; found && choices[*choice]; ++*choice) {
        if (field_is(word, choices[*choice])) {
            return true;
        }
    }
    return edge_sink_refuse(scanner->sink,
                            "the Matrix Market banner has '%s' where a word such as '%s' belongs; "
                            "write it like '%s'",
                            field_quote(word).text, choices[0], BANNER);
}

static bool read_banner(struct matrix *matrix, struct scanner *scanner)
{
    static const char *const objects[] = {"matrix", NULL};
    static const char *const shapes[] = {"coordinate", "array", NULL};
    static const char *const types[] = {"pattern", "complex",          "real", "integer",
                                        "double",  "unsigned-integer", NULL};
    static const char *const symmetries[] = {"general", "skew-symmetric", "symmetric", "hermitian",
                                             NULL};
    struct edge_sink *sink = scanner->sink;
    bool found = false;
    while (!found && scanner_find_row(scanner, "#") && *scanner->at == '%') {
        found = skip_signature(&scanner->at);
        if (!found) {
            scanner_next_line(scanner);
        }
    }
    unsigned object;
    unsigned shape;
    unsigned type;
    unsigned symmetry;
    if (!found) {
        return edge_sink_refuse(
            sink,
            "no Matrix Market banner comes first; begin with one, like '%s', or pass "
            "--format edgelist if every line is an edge",
            BANNER);
    }
    if (!read_choice(scanner, objects, &object) || !read_choice(scanner, shapes, &shape) ||
        !read_choice(scanner, types, &type) || !read_choice(scanner, symmetries, &symmetry)) {
        return false;
    }
    matrix->dense = shape == 1;
    matrix->values = type == 0 ? 0 : type == 1 ? 2 : 1;
    matrix->symmetric = symmetry > 0;
    matrix->skew = symmetry == 1;
    if (matrix->values == 2 && !declared_wants_no_weights(sink->space)) {
        return edge_sink_refuse(sink, "a complex number cannot be a weight; pass --weight-column "
                                      "none to import the edges alone");
    }
    return matrix->values > 0 || !(matrix->dense || matrix->skew) ||
           edge_sink_refuse(sink, "a pattern can be neither an array nor skew-symmetric; mend the "
                                  "banner");
}

static uint64_t vertex_count(const struct matrix *matrix)
{
    return matrix->rows.count + (matrix->bipartite ? matrix->columns.count : 0);
}

static bool check_shape(const struct matrix *matrix, struct edge_sink *sink)
{
    uint64_t rows = matrix->rows.count;
    uint64_t columns = matrix->columns.count;
    if (rows != columns && (matrix->symmetric || !matrix->bipartite)) {
        return edge_sink_refuse(
            sink, "the matrix is not square: it has %" PRIu64 " rows and %" PRIu64 " columns; %s",
            rows, columns,
            matrix->symmetric ? "a symmetric one must be, so mend the header"
                              : "pass --format mtx-bipartite to make vertices of both");
    }
    return declared_check_vertices(sink, MAX(rows, columns)) &&
           declared_check_vertices(sink, vertex_count(matrix));
}

static bool read_header(void *context, struct scanner *scanner)
{
    static const char *const names[] = {"the number of rows", "the number of columns",
                                        "the number of entries"};
    struct matrix *matrix = context;
    struct edge_sink *sink = scanner->sink;
    if (!read_banner(matrix, scanner)) {
        return false;
    }
    if (!scanner_next_line(scanner) || !scanner_find_row(scanner, "%#")) {
        return edge_sink_refuse(sink, "the file ends before its size line; copy it again");
    }
    uint64_t *counts[] = {&matrix->rows.count, &matrix->columns.count, &matrix->entries};
    unsigned expected = matrix->dense ? 2 : 3;
    unsigned found = 0;
    for (struct field field; found < expected && scanner_field(scanner, &field); found++) {
        if (!declared_count(sink, field, names[found], counts[found])) {
            return false;
        }
    }
    if (found < expected || scanner_peek(scanner) != '\n') {
        return edge_sink_refuse(sink, "expected the size line, 'rows columns%s'; mend or add it",
                                matrix->dense ? "" : " entries");
    }
    matrix->rows.first = matrix->columns.first = 1;
    matrix->size_line = sink->line;
    return check_shape(matrix, sink);
}

static void choose_direction(struct workspace *space, struct matrix *matrix,
                             struct import_layout *layout)
{
    layout->direction = IMPORT_DIRECTED;
    if (matrix->bipartite) {
        layout->direction = IMPORT_UNDIRECTED;
        matrix->adds_transpose = matrix->symmetric;
        workspace_note(space, "Row i is vertex i, and column j is vertex %" PRIu64 " + j.",
                       matrix->rows.count);
    } else if (matrix->skew) {
        matrix->adds_transpose = space->hints->direction != IMPORT_UNDIRECTED;
        workspace_note(space, "The matrix is skew-symmetric: %s.",
                       matrix->adds_transpose
                           ? "each entry also gives the reverse edge, negated"
                           : "each edge has the sign of the entry that is stored");
    } else if (matrix->symmetric) {
        layout->direction = IMPORT_UNDIRECTED;
        matrix->adds_transpose = declared_wants_arcs(space);
    }
}

static bool begin(const struct import_sample *sample, struct import_layout *layout,
                  struct error *error)
{
    struct matrix *matrix = LAYOUT_DATA(struct matrix, layout);
    matrix->bipartite = layout->reader == &mtx_bipartite_reader;
    if (!scanner_prescan(sample, read_header, matrix, error)) {
        return false;
    }
    if (matrix->dense) {
        layout->reader = &dense_reader;
        workspace_note(sample->space, "The matrix is a dense array, so a zero is no edge.");
    }
    choose_direction(sample->space, matrix, layout);
    return declared_set_weighted(sample, matrix->values == 1, layout, error);
}

ALWAYS_INLINE bool add_entry(const struct matrix *matrix, struct edge_sink *sink, uint64_t row,
                             uint64_t column, double value)
{
    uint64_t shift = matrix->bipartite ? matrix->rows.count : 0;
    return declared_edge(sink, row, shift + column, value) &&
           (!matrix->adds_transpose || row == column ||
            declared_edge(sink, column, shift + row, matrix->skew ? 0 - value : value));
}

static bool refuse_entry(const struct matrix *matrix, const char *line, struct edge_sink *sink)
{
    static const char *const shapes[] = {"", " value", " real imaginary"};
    unsigned found = field_count_rest(&line);
    return edge_sink_refuse(
        sink,
        "the banner calls for 'row column%s', but the line has %u field%s; mend "
        "the line or the banner",
        shapes[matrix->values], found, found == 1 ? "" : "s");
}

static bool parse(const struct import_layout *layout, struct line_block *block,
                  struct edge_sink *sink)
{
    const struct matrix matrix = *LAYOUT_DATA(const struct matrix, layout);
    const char *end = block->text + block->length;
    uint64_t entries = 0;
    uint64_t zeros = 0;
    uint64_t above = 0;
    uint64_t below = 0;
    for (const char *at = block->text; at < end; at++, sink->line++) {
        struct field first;
        struct field second;
        struct field third = {0};
        if (UNLIKELY(sink->line <= matrix.size_line)) {
            at = rawmemchr(at, '\n');
            continue;
        }
        if (!field_first(&at, &first)) {
            continue;
        }
        if (UNLIKELY(block->continues)) {
            return edge_sink_refuse(sink, "the line is far too long for an entry");
        }
        if (!field_next(&at, &second) || (matrix.values > 0 && !field_next(&at, &third)) ||
            (*at == '\n' ? 0 : field_count_rest(&at)) != (matrix.values == 2)) {
            return refuse_entry(&matrix, first.text, sink);
        }
        uint64_t row;
        uint64_t column;
        double value = 1;
        if (!declared_index(sink, first, matrix.rows, &row) ||
            !declared_index(sink, second, matrix.columns, &column) ||
            (layout->weighted && !edge_sink_read_weight(sink, third, &value)) ||
            !add_entry(&matrix, sink, row, column, value)) {
            return false;
        }
        entries++;
        zeros += value == 0;
        above += row < column;
        below += row > column;
    }
    struct totals *totals = sink->state;
    totals->entries += entries;
    totals->zeros += zeros;
    totals->above += above;
    totals->below += below;
    return true;
}

static bool read_dense_value(const struct matrix *matrix, struct scanner *scanner, double *value,
                             bool *found)
{
    struct field field;
    *value = 0;
    *found = scanner_find_row(scanner, "%#");
    for (unsigned i = 0; *found && i < matrix->values; i++) {
        double part;
        if (!scanner_field(scanner, &field)) {
            return edge_sink_refuse(scanner->sink, "the imaginary part is missing; add it");
        }
        if (!edge_sink_read_weight(scanner->sink, field, &part)) {
            return false;
        }
        *value = *value != 0 ? *value : part;
    }
    /* Rows written side by side would come out transposed. */
    return scanner_peek(scanner) == '\n' ||
           edge_sink_refuse(scanner->sink, "the line has several values; write one a line, column "
                                           "after column");
}

static bool read_dense_values(void *context, struct scanner *scanner)
{
    struct matrix *matrix = context;
    struct edge_sink *sink = scanner->sink;
    struct totals *totals = sink->state;
    while (sink->line <= matrix->size_line) {
        if (!scanner_next_line(scanner)) {
            return true;
        }
    }
    uint64_t column = 1;
    uint64_t row = 1 + matrix->skew;
    for (uint64_t entries = 0;; entries++) {
        double value;
        bool found;
        if (!read_dense_value(matrix, scanner, &value, &found)) {
            return false;
        }
        if (!found) {
            totals->entries = entries;
            return true;
        }
        if (value != 0 && column <= matrix->columns.count && row <= matrix->rows.count &&
            !add_entry(matrix, sink, row, column, value)) {
            return false;
        }
        if (++row > matrix->rows.count) {
            column++;
            row = matrix->symmetric ? column + matrix->skew : 1;
        }
    }
}

static bool read_dense(const struct import_layout *layout, struct lines *lines,
                       struct edge_sink *sink)
{
    struct matrix matrix = *LAYOUT_DATA(const struct matrix, layout);
    return scanner_run(lines, sink, read_dense_values, &matrix);
}

static uint64_t promised_entries(const struct matrix *matrix)
{
    uint64_t rows = matrix->rows.count;
    if (!matrix->dense) {
        return matrix->entries;
    }
    return matrix->symmetric ? rows * (matrix->skew ? rows - 1 : rows + 1) / 2
                             : rows * matrix->columns.count;
}

static bool finish(const struct import_layout *layout, struct edge_sink *sink)
{
    const struct matrix *matrix = LAYOUT_DATA(const struct matrix, layout);
    struct totals *totals = sink->state;
    if (totals->zeros > 0) {
        workspace_note(sink->space,
                       "Entries that are zero are edges of weight 0: %" PRIu64 " of them.",
                       (uint64_t)totals->zeros);
    }
    if (matrix->symmetric && totals->above > 0 && totals->below > 0) {
        workspace_note(sink->space, "The matrix is symmetric, yet has entries in both triangles; "
                                    "those that mirror each other are repeats.");
    }
    return declared_check_total(sink, "entries", totals->entries, promised_entries(matrix),
                                matrix->size_line) &&
           declared_add_vertices(sink, (struct declared_range){1, vertex_count(matrix)});
}

const struct import_reader mtx_reader = {
    .name = "mtx",
    .aliases = {"matrixmarket", "matrix-market"},
    .has_signature = true,
    .state_size = sizeof(struct totals),
    .detect = detect,
    .begin = begin,
    .parse = parse,
    .finish = finish,
};

const struct import_reader mtx_bipartite_reader = {
    .name = "mtx-bipartite",
    .has_signature = true,
    .state_size = sizeof(struct totals),
    .begin = begin,
    .parse = parse,
    .finish = finish,
};

static const struct import_reader dense_reader = {
    .name = "mtx",
    .state_size = sizeof(struct totals),
    .begin = begin,
    .read = read_dense,
    .finish = finish,
};
