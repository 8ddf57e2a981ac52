#include "client/cli/output/rows.h"

#include <string.h>

#include "base/memory.h"
#include "base/util.h"
#include "client/cli/args/commands.h"
#include "client/cli/output/cell.h"
#include "client/cli/output/file_type.h"
#include "client/cli/output/output_file.h"
#include "client/cli/term/display.h"
#include "protocol/json.h"

struct column {
    struct cursor cursor;
    struct text heading; /* as a JSON string */
};

struct writer {
    enum rows_format format;
    struct cell_style style;
    struct column *columns;
    size_t column_count;
    struct cursor *lead; /* has the most rows; the others cover a subset of its vertices */
    struct output_file output;
    uint64_t written;   /* how many of the lead's rows are written */
    struct text labels; /* what each row starts with */
    double part;        /* how many of the `parts` stacked results are written */
    double parts;
};

static const char *output_path(const struct session *session)
{
    return output_file_path(session_option(session, OPTION_OUTPUT));
}

bool rows_prepare(struct session *session, enum rows_format *format)
{
    static const char *const tables[] = {[ROWS_CSV] = "csv", "tsv", "jsonl", NULL};
    static const char *const objects[] = {"json", "jsonl", NULL};
    const char *path = output_path(session);
    bool is_run = commands_is_named(session->arguments.command, "run");
    enum option option = is_run ? OPTION_OUTPUT_FORMAT : OPTION_ROW_FORMAT;
    struct file_formats formats = {"rows", tables, option_specs[option].name};
    const char *given = session_option(session, option);
    /* For `run`, --json applies only to the summaries. For `result`, it writes each result as an
     * object on one line. */
    bool protocol = !is_run && session_option(session, OPTION_JSON);
    if (protocol) {
        formats.names = objects;
        given = path && strcasestr(path, ".jsonl") ? "jsonl" : "json";
    }
    int chosen;
    if (!file_type_choose(session, &formats, given, path, &chosen)) {
        return false;
    }
    *format = protocol ? ROWS_PROTOCOL : (enum rows_format)chosen;
    return output_file_check(path, &session->error);
}

static const char *value_name(const struct column *column)
{
    const cJSON *names = json_get(column->cursor.fields, "columns");
    const char *name = cJSON_GetStringValue(cJSON_GetArrayItem(names, 1));
    return name ? name : "value";
}

/* A column is named after its value, or after its algorithm if two columns would have the same
 * name. */
static void name_column(struct writer *writer, struct column *column)
{
    const char *name = value_name(column);
    for (size_t i = 0; i < writer->column_count; i++) {
        const struct column *other = &writer->columns[i];
        if (other != column && strcmp(value_name(other), value_name(column)) == 0) {
            name = column->cursor.request->string;
        }
    }
    json_put_string(&column->heading, NULL, name);
    display_require_memory(!column->heading.failed);
}

static double total_rows(const struct cursor *cursor)
{
    return json_get_number(cursor->fields, "total", 0);
}

static bool open_columns(struct session *session, struct writer *writer, const cJSON *request)
{
    writer->lead = &writer->columns[0].cursor;
    for (size_t i = 0; i < writer->column_count; i++, request = request->next) {
        struct cursor *cursor = &writer->columns[i].cursor;
        *cursor = (struct cursor){
            .client = session_connect(session), .method = "job.result", .request = request};
        if (!cursor->client || !cursor_open(cursor, &session->error)) {
            return false;
        }
        writer->lead = total_rows(cursor) > total_rows(writer->lead) ? cursor : writer->lead;
    }
    for (size_t i = 0; i < writer->column_count; i++) {
        name_column(writer, &writer->columns[i]);
    }
    return true;
}

static void put(struct writer *writer, char byte)
{
    text_append(&writer->output.out, &byte, 1);
}

static void put_labels(struct writer *writer)
{
    if (writer->labels.length) {
        text_append(&writer->output.out, writer->labels.data, writer->labels.length);
    }
}

static void open_object(struct writer *writer, const char *next)
{
    put(writer, '{');
    put_labels(writer);
    text_append_string(&writer->output.out, next);
}

static void write_head(struct writer *writer)
{
    if (writer->style.separator) {
        text_append_string(&writer->output.out, "vertex");
        for (size_t i = 0; i < writer->column_count; i++) {
            const struct text *heading = &writer->columns[i].heading;
            put(writer, writer->style.separator);
            cell_write(&writer->output.out, (struct cell){heading->data, heading->length},
                       &writer->style);
        }
        put(writer, '\n');
    }
}

static void write_tail(struct writer *writer)
{
    if (writer->format != ROWS_PROTOCOL) {
        return;
    }
    put(writer, ']');
    const cJSON *field;
    cJSON_ArrayForEach (field, writer->lead->fields) {
        if (strcmp(field->string, "rows") != 0) {
            json_put_value(&writer->output.out, field->string, field);
        }
    }
    text_append_string(&writer->output.out, "}\n");
}

/* `value` is NULL where a column has no row for the vertex, as after a search with a target. */
static void write_value(struct writer *writer, const struct column *column,
                        const struct cell *value)
{
    if (writer->format != ROWS_JSONL) {
        put(writer, writer->format == ROWS_TSV ? '\t' : ',');
    } else if (value) {
        put(writer, ',');
        text_append(&writer->output.out, column->heading.data, column->heading.length);
        put(writer, ':');
    }
    if (value) {
        cell_write(&writer->output.out, *value, &writer->style);
    }
}

static bool same_cell(struct cell one, struct cell other)
{
    return one.length == other.length && memcmp(one.text, other.text, one.length) == 0;
}

static bool write_row(struct writer *writer, struct cell vertex, struct error *error)
{
    if (writer->format == ROWS_PROTOCOL) {
        text_append_string(&writer->output.out, writer->written ? ",[" : "[");
    } else if (writer->format == ROWS_JSONL) {
        open_object(writer, "\"vertex\":");
    } else {
        put_labels(writer);
    }
    cell_write(&writer->output.out, vertex, &writer->style);
    for (size_t i = 0; i < writer->column_count; i++) {
        struct cursor *cursor = &writer->columns[i].cursor;
        const struct row *row = cursor_row(cursor);
        bool leads = cursor == writer->lead;
        bool present = row && (leads || same_cell(row->vertex, vertex));
        write_value(writer, &writer->columns[i], present ? &row->value : NULL);
        if (present && !leads && !cursor_advance(cursor, error)) {
            return false;
        }
    }
    if (writer->format == ROWS_JSONL) {
        put(writer, '}');
    }
    put(writer, writer->format == ROWS_PROTOCOL ? ']' : '\n');
    writer->written++;
    return cursor_advance(writer->lead, error);
}

/* The fast path for a CSV or TSV row with one value. Returns false if either cell needs
 * cell_write. */
static bool write_plain_row(struct writer *writer, const struct row *row)
{
    struct text *out = &writer->output.out;
    size_t prefix = writer->labels.length;
    char *start = text_reserve(out, prefix + row->vertex.length + row->value.length + 2);
    if (start && prefix) {
        memcpy(start, writer->labels.data, prefix);
    }
    char *at = start ? cell_copy_plain(start + prefix, row->vertex) : NULL;
    if (at) {
        *at = writer->style.separator;
        at = cell_copy_plain(at + 1, row->value);
    }
    if (at) {
        *at = '\n';
        text_commit(out, (size_t)(at + 1 - start));
        writer->written++;
    }
    return at != NULL;
}

static double fraction_written(const struct writer *writer)
{
    return (writer->part + (double)writer->written / total_rows(writer->lead)) / writer->parts;
}

static bool write_all(struct writer *writer, struct error *error)
{
    writer->written = 0;
    if (writer->format == ROWS_PROTOCOL) {
        open_object(writer, "\"rows\":[");
    }
    bool simple = writer->column_count == 1 && writer->style.separator && !writer->style.terminal;
    for (const struct row *row; (row = cursor_row(writer->lead));) {
        bool ok = simple && write_plain_row(writer, row) ? cursor_advance(writer->lead, error)
                                                         : write_row(writer, row->vertex, error);
        if (!ok || (writer->output.out.length >= OUTPUT_FILE_FLUSH_SIZE &&
                    !output_file_flush(&writer->output, fraction_written(writer), error))) {
            return false;
        }
    }
    for (size_t i = 0; i < writer->column_count; i++) {
        if (cursor_row(&writer->columns[i].cursor)) {
            return error_set(error, ERROR_INVALID,
                             "these results are for different vertices; save them one at a time");
        }
    }
    write_tail(writer);
    return true;
}

static bool write_file(struct writer *writer, const char *path, struct error *error)
{
    if (!output_file_open(&writer->output, path, error)) {
        return false;
    }
    writer->style.terminal = writer->output.terminal;
    write_head(writer);
    return output_file_close(&writer->output, write_all(writer, error), error);
}

static struct writer create_writer(const struct session *session, enum rows_format format)
{
    static const char separators[ROWS_PROTOCOL + 1] = {[ROWS_CSV] = ',', [ROWS_TSV] = '\t'};
    return (struct writer){
        .format = format,
        .style = {separators[format], .guard = !session_option(session, OPTION_RAW)},
        .parts = 1,
    };
}

bool rows_write(struct session *session, const cJSON *requests, enum rows_format format)
{
    struct writer writer = create_writer(session, format);
    writer.column_count = (size_t)cJSON_GetArraySize(requests);
    writer.columns = memory_zeroed(writer.column_count, sizeof *writer.columns);
    if (!writer.columns) {
        return error_memory(&session->error);
    }
    bool ok = open_columns(session, &writer, requests->child) &&
              write_file(&writer, output_path(session), &session->error);
    for (size_t i = 0; i < writer.column_count; i++) {
        session_disconnect(session, writer.columns[i].cursor.client);
        cursor_free(&writer.columns[i].cursor);
        text_free(&writer.columns[i].heading);
    }
    memory_free(writer.columns);
    return ok;
}

static void set_labels(struct writer *writer, const cJSON *labels)
{
    struct text *out = &writer->labels;
    char separator = writer->style.separator;
    text_clear(out);
    const cJSON *label;
    cJSON_ArrayForEach (label, labels) {
        struct text json = {0};
        json_put_value(&json, NULL, label);
        display_require_memory(!json.failed);
        if (!separator) {
            text_printf(out, "\"%s\":", label->string);
        }
        if (!separator || !cJSON_IsNull(label)) {
            cell_write(out, (struct cell){json.data, json.length}, &writer->style);
        }
        text_append(out, separator ? &separator : ",", 1);
        text_free(&json);
    }
    display_require_memory(!out->failed);
}

/* Opens the file and writes the header. Call it once the first job's first page has given the
 * value's name. */
static bool begin_stack(struct writer *writer, const char *path, const cJSON *labels,
                        struct error *error)
{
    if (!output_file_open(&writer->output, path, error)) {
        return false;
    }
    writer->style.terminal = writer->output.terminal;
    struct column *column = writer->columns;
    json_put_string(&column->heading, NULL,
                    json_get(labels, "algorithm") ? "value" : value_name(column));
    display_require_memory(!column->heading.failed);
    for (const cJSON *label = labels->child; label && writer->style.separator;
         label = label->next) {
        text_printf(&writer->output.out, "%s%c", label->string, writer->style.separator);
    }
    write_head(writer);
    return true;
}

bool rows_write_stacked(struct session *session, const cJSON *request, const cJSON *jobs,
                        enum rows_format format)
{
    struct error *error = &session->error;
    struct column column = {0};
    struct writer writer = create_writer(session, format);
    writer.columns = &column;
    writer.column_count = 1;
    writer.lead = &column.cursor;
    writer.parts = cJSON_GetArraySize(jobs);
    bool ok = true;
    for (const cJSON *labels = jobs->child; ok && labels; labels = labels->next, writer.part++) {
        const char *job = json_get_string(labels, "job", "");
        cJSON *own = cJSON_Duplicate(request, true);
        cJSON_AddStringToObject(own, "job", job);
        column.cursor =
            (struct cursor){.client = session->client, .method = "job.result", .request = own};
        ok = cursor_open(&column.cursor, error) &&
             (writer.output.stream || begin_stack(&writer, output_path(session), labels, error));
        if (ok) {
            set_labels(&writer, labels);
            ok = write_all(&writer, error);
        }
        cursor_free(&column.cursor);
        cJSON_Delete(own);
    }
    ok = writer.output.stream && output_file_close(&writer.output, ok, error);
    text_free(&column.heading);
    text_free(&writer.labels);
    return ok;
}
