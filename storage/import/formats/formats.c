#include "storage/import/formats/formats.h"

#include <stdio.h>
#include <strings.h>

#include "storage/import/formats/reject_unknown.h"

/* Detection tries the readers in this order: formats with a signature, then KONECT and METIS. The
 * edge list takes whatever is left, and switches to CSV or TSV if the input is such a table. */
static const struct import_reader *const readers[] = {
    &mtx_reader,
    &mtx_bipartite_reader,
    &graphml_reader,
    &ligra_reader,
    &dimacs_reader,
    &pajek_reader,
    &gml_reader,
    &konect_reader,
    &metis_reader,
    &binary_pairs_reader,
    &binary_triples_reader,
    &adjacency_reader,
    &csv_reader,
    &tsv_reader,
    &edgelist_reader,
};

static bool is_called(const struct import_reader *reader, const char *name)
{
    for (size_t i = 0; i < COUNT_OF(reader->aliases); i++) {
        if (reader->aliases[i] && strcmp(reader->aliases[i], name) == 0) {
            return true;
        }
    }
    return strcmp(reader->name, name) == 0;
}

const struct import_reader *formats_find(const char *name, struct error *error)
{
    char names[256] = "";
    for (size_t i = 0; i < COUNT_OF(readers); i++) {
        if (is_called(readers[i], name)) {
            return readers[i];
        }
        size_t used = strlen(names);
        snprintf(names + used, sizeof names - used, "%s%s", i ? ", " : "", readers[i]->name);
    }
    error_set(error, ERROR_INVALID, "unknown format '%.64s'; the formats are %s", name, names);
    return NULL;
}

bool formats_has_extension(const struct import_sample *sample, const char *extension)
{
    const char *slash = strrchr(sample->name, '/');
    size_t length = strlen(extension);
    for (const char *dot = slash ? slash : sample->name; (dot = strchr(dot, '.')); dot++) {
        if (strncasecmp(dot + 1, extension, length) == 0 && strchr(".", dot[1 + length])) {
            return true;
        }
    }
    return false;
}

static bool begin_as(const struct import_reader *reader, const struct import_sample *sample,
                     struct import_layout *layout, struct error *error)
{
    *layout = (struct import_layout){.reader = reader};
    return reader->begin(sample, layout, error);
}

static bool begin_detected(const struct import_sample *sample, struct import_layout *layout,
                           struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(readers); i++) {
        if (readers[i]->detect && readers[i]->detect(sample)) {
            bool ok = begin_as(readers[i], sample, layout, error);
            if (!ok || layout->reader) {
                return ok;
            }
        }
    }
    return begin_as(&edgelist_reader, sample, layout, error);
}

/* Refuses an input that has another format's signature, since a reader without a signature of its
 * own would take that header for edges. A "sep=" line counts as a table's signature, because a
 * quoted id below it may hold any line. */
static bool check_given(const struct import_reader *reader, const struct import_sample *sample,
                        struct error *error)
{
    if (sample->start->length > 4 && strncmp(sample->start->text, "sep=", 4) == 0) {
        return true;
    }
    for (size_t i = 0; !reader->has_signature && !reader->raw && i < COUNT_OF(readers); i++) {
        const struct import_reader *other = readers[i];
        if (other->has_signature && other->detect && other->detect(sample)) {
            return error_set(error, ERROR_INVALID, "%.200s is in the format %s, not %s; %s",
                             sample->name, other->name, reader->name,
                             reader == &vertexlist_reader ? "give one id a line"
                                                          : "leave out --format");
        }
    }
    return true;
}

static void take_rows(struct import_sample *sample, const struct line_block *block)
{
    const char *end = block->text + block->length;
    uint64_t line = block->first_line;
    for (const char *at = block->text; at < end && sample->row_count < SAMPLE_ROWS; at++, line++) {
        struct sample_row row = {.line = line};
        if (!field_first(&at, &row.fields[0])) {
            continue;
        }
        row.columns = 1;
        while (row.columns < SAMPLE_FIELDS && field_next(&at, &row.fields[row.columns])) {
            row.columns++;
        }
        row.columns += field_count_rest(&at);
        sample->rows[sample->row_count++] = row;
    }
}

/* The first block stays in blocks[0]; comments may push the first rows into a later one. */
static bool take_sample(struct lines *lines, struct line_block blocks[2],
                        struct import_sample *sample, struct error *error)
{
    for (struct line_block *block = &blocks[0];; block = &blocks[1]) {
        if (!lines_read(lines, block, error)) {
            return false;
        }
        take_rows(sample, block);
        if (sample->row_count > 0 || block->length == 0) {
            return true;
        }
    }
}

/* Whether gsctl export wrote the input. Any text can be an id, so the ids of an export could
 * otherwise be mistaken for a header or for another format. */
static bool is_export(const struct line_block *start)
{
    static const char mark[] = "irected graph, written by gsctl export";
    const char *end = memchr(start->text, '\n', start->length);
    return end && *start->text == '#' &&
           memmem(start->text, (size_t)(end - start->text), mark, strlen(mark));
}

static bool choose_reader(struct import_sample *sample, const struct import_reader *reader,
                          struct import_layout *layout, struct error *error)
{
    if (!reader && is_export(sample->start)) {
        sample->exported = sample->format_given = true;
        return begin_as(&edgelist_reader, sample, layout, error);
    }
    if (!(reader && reader->raw) && !reject_unknown_format(sample, error)) {
        return false;
    }
    return reader ? check_given(reader, sample, error) && begin_as(reader, sample, layout, error)
                  : begin_detected(sample, layout, error);
}

bool formats_examine(struct workspace *space, const struct import_input *input,
                     const struct import_reader *reader, struct import_layout *layout,
                     struct error *error)
{
    struct line_block *blocks = workspace_map(space, 2 * sizeof *blocks, error);
    if (!blocks) {
        return false;
    }
    struct import_sample sample = {
        .space = space,
        .input = input,
        .name = input->name,
        .format_given = reader != NULL,
        .start = &blocks[0],
    };
    bool raw = reader && reader->raw;
    struct lines lines;
    bool ok = lines_open(&lines, space, input, raw, error) &&
              (raw || take_sample(&lines, blocks, &sample, error));
    lines_close(&lines);
    ok = ok && choose_reader(&sample, reader, layout, error);
    workspace_unmap(space, blocks);
    return ok;
}
