/* The command export. It fetches the vertex ids, then streams the edges and writes each with the
 * ids of its ends. */
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/size.h"
#include "base/util.h"
#include "client/cli/commands/handlers.h"
#include "client/cli/output/cell.h"
#include "client/cli/output/file_type.h"
#include "client/cli/output/id_table.h"
#include "client/cli/output/output_file.h"
#include "client/cli/term/display.h"
#include "protocol/json.h"

#define DEFAULT_MEMORY (256 * MIB)

enum export_format {
    EXPORT_EDGELIST,
    EXPORT_CSV,
    EXPORT_TSV,
    EXPORT_MTX,
};

struct exporter {
    struct session *session;
    const char *graph;
    char stamp[40]; /* of the data that every page must come from */
    enum export_format format;
    const char *vertices_option; /* or NULL */
    bool replaces_vertices;      /* the vertex file already existed */
    struct cell_style style;
    struct id_table ids;
    struct text id_text;
    cJSON *first_page; /* the fields of the first page */
    struct cursor cursor;
    struct output_file output;
    uint64_t done;    /* rows of this pass */
    uint64_t guarded; /* ids that got a ' so that no spreadsheet runs them */
    bool renumbered;
    bool lower_triangle; /* a symmetric matrix stores only the entries there */
};

typedef bool export_begin_fn(struct exporter *exporter, struct error *error);
typedef bool export_row_fn(struct exporter *exporter, const struct row *row, struct error *error);

static bool is_table(const struct exporter *exporter)
{
    return exporter->format == EXPORT_CSV || exporter->format == EXPORT_TSV;
}

static bool check_vertex_file(struct exporter *exporter, const char *edges_path)
{
    /* A list of ids is also a table of one column. */
    static const char *const names[] = {"csv", "tsv", NULL};
    static const struct file_formats formats = {"a list of ids, one a line,", names, NULL};
    struct session *session = exporter->session;
    const char *path = output_file_path(exporter->vertices_option);
    if ((!path && !edges_path) || output_file_is_same(path, edges_path)) {
        return session_usage(session, "the edges and the vertices need a file each; give -o FILE "
                                      "and --vertices another");
    }
    struct stat status;
    exporter->replaces_vertices = path && stat(path, &status) == 0 && S_ISREG(status.st_mode);
    return file_type_choose(session, &formats, NULL, path, &(int){0}) &&
           output_file_check(path, &session->error);
}

static bool read_options(struct exporter *exporter)
{
    static const char *const names[] = {[EXPORT_EDGELIST] = "edgelist", "csv", "tsv", "mtx", NULL};
    static const struct file_formats formats = {"a graph", names, "--format"};
    struct session *session = exporter->session;
    const char *path = output_file_path(session_option(session, OPTION_OUTPUT));
    if (session_option(session, OPTION_JSON)) {
        return session_usage(session, "export writes a graph file; leave out --json");
    }
    int format;
    if (!file_type_choose(session, &formats, session_option(session, OPTION_GRAPH_FORMAT), path,
                          &format)) {
        return false;
    }
    exporter->format = (enum export_format)format;
    exporter->vertices_option = session_option(session, OPTION_VERTICES_OUTPUT);
    static const char separators[] = {[EXPORT_EDGELIST] = ' ', ',', '\t', ' '};
    exporter->style.separator = separators[exporter->format];
    exporter->style.guard = is_table(exporter) && !session_option(session, OPTION_RAW);
    exporter->style.terminal = !path && isatty(STDOUT_FILENO);
    return (!exporter->vertices_option || check_vertex_file(exporter, path)) &&
           output_file_check(path, &session->error);
}

static uint64_t total_rows(const struct exporter *exporter)
{
    return (uint64_t)json_get_number(exporter->cursor.fields, "total", 0);
}

/* The graph may be updated or compacted during the export, so a stamp first fixes the data that it
 * reads. */
static bool fetch_stamp(struct exporter *exporter)
{
    cJSON *params = cJSON_CreateObject();
    cJSON_AddStringToObject(params, "graph", exporter->graph);
    cJSON_AddStringToObject(params, "part", "vertices");
    cJSON_AddNumberToObject(params, "limit", 1);
    session_pass_option(exporter->session, OPTION_VERSION, params, "version");
    cJSON *page = session_call(exporter->session, "graph.export", params);
    bool ok = page != NULL;
    snprintf(exporter->stamp, sizeof exporter->stamp, "%s", json_get_string(page, "stamp", ""));
    cJSON_Delete(page);
    return ok;
}

/* Calls `begin` once the first page has arrived, then `visit` for each row. */
static bool walk(struct exporter *exporter, const char *part, export_begin_fn *begin,
                 export_row_fn *visit, struct error *error)
{
    cJSON *request = cJSON_CreateObject();
    cJSON_AddStringToObject(request, "graph", exporter->graph);
    cJSON_AddStringToObject(request, "part", part);
    cJSON_AddStringToObject(request, "stamp", exporter->stamp);
    struct cursor *cursor = &exporter->cursor;
    *cursor = (struct cursor){
        .client = exporter->session->client, .method = "graph.export", .request = request};
    exporter->done = 0;
    bool ok = cursor_open(cursor, error) &&
              (!exporter->first_page ||
               cursor_check_stamp(exporter->first_page, cursor->fields, error)) &&
              begin(exporter, error);
    for (const struct row *row; ok && (row = cursor_row(cursor)); exporter->done++) {
        ok = visit(exporter, row, error) &&
             (exporter->output.out.length < OUTPUT_FILE_FLUSH_SIZE ||
              output_file_flush(&exporter->output,
                                (double)exporter->done / (double)total_rows(exporter), error)) &&
             cursor_advance(cursor, error);
    }
    ok = ok && (exporter->done == total_rows(exporter) ||
                error_set(error, ERROR_CORRUPT,
                          "the server sent %" PRIu64 " %s of %" PRIu64 "; run 'gsctl verify'",
                          exporter->done, part, total_rows(exporter)));
    cursor_free(cursor);
    cJSON_Delete(request);
    return ok;
}

/* Like walk, but `begin` opens the output file, and this closes it. */
static bool write_file(struct exporter *exporter, const char *part, export_begin_fn *begin,
                       export_row_fn *visit, struct error *error)
{
    bool ok = walk(exporter, part, begin, visit, error);
    ok = exporter->output.stream ? output_file_close(&exporter->output, ok, error) : ok;
    exporter->output = (struct output_file){0};
    return ok;
}

static bool read_number(const struct exporter *exporter, struct cell cell, uint64_t *number,
                        struct error *error)
{
    bool digits = cell.length <= 10;
    *number = 0;
    for (size_t i = 0; i < cell.length; i++) {
        unsigned digit = (unsigned)cell.text[i] - '0';
        digits &= digit < 10;
        *number = *number * 10 + digit;
    }
    return (digits && *number < exporter->ids.count) ||
           error_set(error, ERROR_CORRUPT, "the server sent a vertex that the graph lacks");
}

static bool begin_ids(struct exporter *exporter, struct error *error)
{
    exporter->first_page = cJSON_Duplicate(exporter->cursor.fields, true);
    const char *option = session_option(exporter->session, OPTION_ID_MEMORY);
    uint64_t memory;
    if (!option || !size_parse(option, &memory)) {
        memory = DEFAULT_MEMORY;
    }
    uint64_t count = total_rows(exporter);
    return ((count > 0 && count <= UINT32_MAX) ||
            error_set(error, ERROR_CORRUPT, "the server sent an impossible number of vertices")) &&
           id_table_open(&exporter->ids, count, memory, error);
}

/* Matrix Market identifies a vertex only by its position among the ids, from 1. */
static bool number_by_position(struct exporter *exporter, struct cell id, struct error *error)
{
    char digits[JSON_NUMBER_SIZE];
    size_t length = json_format_count(digits, exporter->done + 1);
    text_append(&exporter->id_text, digits, length);
    exporter->renumbered |= id.length != length + 2 || memcmp(id.text + 1, digits, length) != 0;
    return !exporter->renumbered || exporter->vertices_option ||
           error_set(error, ERROR_INVALID,
                     "Matrix Market numbers the vertices from 1, but %s has the id %.*s; add "
                     "--vertices FILE, whose line N will be the id of index N",
                     exporter->graph, (int)MIN(id.length, 100), id.text);
}

static bool store_id(struct exporter *exporter, const struct row *row, struct error *error)
{
    struct text *text = &exporter->id_text;
    uint64_t number;
    text_clear(text);
    if (exporter->format != EXPORT_MTX) {
        cell_write(text, row->vertex, &exporter->style);
        exporter->guarded +=
            text->data && text->data[*text->data == '"'] == '\'' && row->vertex.text[1] != '\'';
    } else if (!number_by_position(exporter, row->vertex, error)) {
        return false;
    }
    if (exporter->format == EXPORT_EDGELIST && text->data && strpbrk(text->data, "\r\n")) {
        return error_set(error, ERROR_INVALID,
                         "the id %.*s has a line break, which an edge list cannot hold; use "
                         "--format csv",
                         (int)MIN(row->vertex.length, 100), row->vertex.text);
    }
    return read_number(exporter, row->value, &number, error) &&
           (!text->failed || error_memory(error)) &&
           id_table_set(&exporter->ids, number, text->data, text->length, error);
}

static bool begin_vertices(struct exporter *exporter, struct error *error)
{
    return output_file_open(&exporter->output, output_file_path(exporter->vertices_option), error);
}

/* The ids are quoted as in an edge list, whatever the edges' format, since this file is not a
 * table. */
static bool write_vertex(struct exporter *exporter, const struct row *row, struct error *error)
{
    (void)error;
    struct cell_style style = {
        .separator = ' ', .guard = exporter->style.guard, .terminal = exporter->output.terminal};
    /* A first id such as "name" would be mistaken for a header. For Matrix Market, line N is index
     * N. */
    if (exporter->done == 0 && exporter->format != EXPORT_MTX &&
        strspn(row->vertex.text + 1, "0123456789") + 2 < row->vertex.length) {
        text_append_string(&exporter->output.out, "vertex\n");
    }
    cell_write(&exporter->output.out, row->vertex, &style);
    text_append(&exporter->output.out, "\n", 1);
    return true;
}

/* For import, --vertices names an input, so a user may not expect that file to be written here. The
 * notice is left out only when a script creates a new file. */
static bool write_vertices(struct exporter *exporter, struct error *error)
{
    if (!write_file(exporter, "vertices", begin_vertices, write_vertex, error)) {
        return false;
    }
    const char *path = output_file_path(exporter->vertices_option);
    if (path && (exporter->replaces_vertices || isatty(STDERR_FILENO))) {
        display_line(stderr, "Wrote %s to %s%s",
                     display_count((double)exporter->ids.count, "vertex id", "vertex ids").text,
                     path, exporter->replaces_vertices ? ", which was overwritten" : "");
    }
    return true;
}

static bool is_directed(const struct exporter *exporter)
{
    return cJSON_IsTrue(json_get(exporter->first_page, "directed"));
}

static bool begin_edges(struct exporter *exporter, struct error *error)
{
    if (!output_file_open(&exporter->output,
                          output_file_path(session_option(exporter->session, OPTION_OUTPUT)),
                          error)) {
        return false;
    }
    struct text *out = &exporter->output.out;
    const char *weights = json_get_string(exporter->first_page, "weights", NULL);
    uint64_t vertices = exporter->ids.count;
    if (is_table(exporter)) {
        char separator = exporter->style.separator;
        text_printf(out, "source%ctarget", separator);
        text_printf(out, "%.*s%s\n", weights != NULL, &separator, weights ? "weight" : "");
    } else if (exporter->format == EXPORT_EDGELIST) {
        text_printf(
            out, "# %s graph, written by gsctl export\n# Nodes: %" PRIu64 " Edges: %" PRIu64 "\n",
            is_directed(exporter) ? "Directed" : "Undirected", vertices, total_rows(exporter));
    } else {
        text_printf(
            out,
            "%%%%MatrixMarket matrix coordinate %s %s\n%s%" PRIu64 " %" PRIu64 " %" PRIu64 "\n",
            !weights                          ? "pattern"
            : strcmp(weights, "integer") == 0 ? "integer"
                                              : "real",
            is_directed(exporter) ? "general" : "symmetric",
            exporter->renumbered ? "% Index N stands for the id on line N of the vertex file.\n"
                                 : "",
            vertices, vertices, total_rows(exporter));
    }
    exporter->lower_triangle = exporter->format == EXPORT_MTX && !is_directed(exporter);
    return true;
}

static bool write_edge(struct exporter *exporter, const struct row *row, struct error *error)
{
    uint64_t ends[2];
    if (!read_number(exporter, row->vertex, &ends[0], error) ||
        !read_number(exporter, row->value, &ends[1], error)) {
        return false;
    }
    struct id_table *ids = &exporter->ids;
    struct text *out = &exporter->output.out;
    char separator = exporter->style.separator;
    bool swap = exporter->lower_triangle && id_table_is_less(ids, ends[0], ends[1]);
    id_table_write(ids, ends[swap], separator, out);
    id_table_write(ids, ends[!swap], (char)(row->weight.length ? separator : '\n'), out);
    char *at = row->weight.length ? text_reserve(out, row->weight.length + 1) : NULL;
    if (at) {
        *(char *)mempcpy(at, row->weight.text, row->weight.length) = '\n';
        text_commit(out, row->weight.length + 1);
    }
    return true;
}

/* Prints notes on what the edge file alone does not show. */
static void advise(const struct exporter *exporter)
{
    uint64_t isolated = exporter->ids.count - exporter->ids.used;
    if (isolated && exporter->format != EXPORT_MTX && !exporter->vertices_option) {
        display_line(stderr, "note: the file lacks %s; --vertices FILE keeps them",
                     display_count((double)isolated, "isolated vertex", "isolated vertices").text);
    }
    if (exporter->guarded) {
        display_line(
            stderr,
            "note: a ' was put before %s that a spreadsheet would run; --raw keeps ids as they are",
            display_count((double)exporter->guarded, "id", "ids").text);
    }
    if (is_table(exporter) && !is_directed(exporter)) {
        display_line(stderr, "note: each edge is written once; import it with --undirected");
    }
}

bool command_export(struct session *session)
{
    struct exporter exporter = {.session = session, .graph = session_operand(session, 0)};
    struct error *error = &session->error;
    bool ok = read_options(&exporter) && fetch_stamp(&exporter) &&
              walk(&exporter, "vertices", begin_ids, store_id, error) &&
              id_table_finish(&exporter.ids, error) &&
              (!exporter.vertices_option || write_vertices(&exporter, error)) &&
              write_file(&exporter, "edges", begin_edges, write_edge, error);
    if (ok) {
        advise(&exporter);
    }
    cJSON_Delete(exporter.first_page);
    text_free(&exporter.id_text);
    id_table_free(&exporter.ids);
    return ok;
}
