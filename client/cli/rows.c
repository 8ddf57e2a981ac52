#include "client/cli/rows.h"

#include <errno.h>
#include <libgen.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/util.h"
#include "client/cli/cell.h"
#include "client/cli/display.h"
#include "client/cli/progress.h"
#include "protocol/json.h"

#define FLUSH_SIZE (128 * KIB)

struct column {
    struct cursor cursor;
    struct text heading; /* as a JSON string */
};

struct writer {
    enum rows_format format;
    struct cell_style style;
    struct column *columns;
    size_t column_count;
    struct cursor *lead; /* the one with the most rows; the others have some of its vertices */
    FILE *stream;
    const char *name;
    struct text out;
    struct progress progress;
    uint64_t written;
};

static const char *output_path(const struct session *session)
{
    const char *path = session_option(session, OPTION_OUTPUT);
    return path && strcmp(path, "-") != 0 ? path : NULL;
}

static bool find_format(const char *name, enum rows_format *format)
{
    static const char *const names[] = {[ROWS_CSV] = "csv", "tsv", "jsonl"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (strcasecmp(name, names[i]) == 0) {
            *format = (enum rows_format)i;
            return true;
        }
    }
    return false;
}

static bool check_writable(const char *path, struct error *error)
{
    struct stat status;
    char folder[PATH_MAX];
    if (!file_path(folder, error, "%s", path)) {
        return false;
    }
    bool exists = stat(path, &status) == 0;
    if (exists && S_ISDIR(status.st_mode)) {
        return error_system(error, EISDIR, "cannot write %s", path);
    }
    return access(exists ? path : dirname(folder), W_OK) == 0 ||
           error_system(error, errno, "cannot write %s", path);
}

bool rows_prepare(struct session *session, enum rows_format *format)
{
    const char *path = output_path(session);
    const char *name = session_option(session, OPTION_ROW_FORMAT);
    name = name ? name : session_option(session, OPTION_OUTPUT_FORMAT);
    const char *dot = path ? strrchr(path, '.') : NULL;
    if (name && !find_format(name, format)) {
        return session_usage(session, "rows can be csv, tsv or jsonl, not '%s'", name);
    }
    if (!name && !(dot && find_format(dot + 1, format))) {
        *format = ROWS_CSV;
    }
    return !path || check_writable(path, &session->error);
}

static const char *value_name(const struct column *column)
{
    const cJSON *names = json_get(column->cursor.fields, "columns");
    const char *name = cJSON_GetStringValue(cJSON_GetArrayItem(names, 1));
    return name ? name : "value";
}

/* A column goes by its value's name, or by its algorithm's where two would be alike. */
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
        *cursor = (struct cursor){.client = session_connect(session), .request = request};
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
    text_append(&writer->out, &byte, 1);
}

static void write_head(struct writer *writer)
{
    if (writer->format == ROWS_PROTOCOL) {
        text_append_string(&writer->out, "{\"rows\":[");
    } else if (writer->format != ROWS_JSONL) {
        text_append_string(&writer->out, "vertex");
        for (size_t i = 0; i < writer->column_count; i++) {
            const struct text *heading = &writer->columns[i].heading;
            put(writer, writer->style.separator);
            cell_write(&writer->out, (struct cell){heading->data, heading->length}, &writer->style);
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
            json_put_value(&writer->out, field->string, field);
        }
    }
    text_append_string(&writer->out, "}\n");
}

/* `value` is NULL where a column has no row for the vertex, as after a search with a target. */
static void write_value(struct writer *writer, const struct column *column,
                        const struct cell *value)
{
    if (writer->format != ROWS_JSONL) {
        put(writer, writer->format == ROWS_TSV ? '\t' : ',');
    } else if (value) {
        put(writer, ',');
        text_append(&writer->out, column->heading.data, column->heading.length);
        put(writer, ':');
    }
    if (value) {
        cell_write(&writer->out, *value, &writer->style);
    }
}

static bool same_cell(struct cell one, struct cell other)
{
    return one.length == other.length && memcmp(one.text, other.text, one.length) == 0;
}

static bool write_row(struct writer *writer, struct cell vertex, struct error *error)
{
    if (writer->format == ROWS_JSONL) {
        text_append_string(&writer->out, "{\"vertex\":");
    } else if (writer->format == ROWS_PROTOCOL) {
        text_append_string(&writer->out, writer->written ? ",[" : "[");
    }
    cell_write(&writer->out, vertex, &writer->style);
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

static bool flush(struct writer *writer, struct error *error)
{
    struct text *out = &writer->out;
    if (out->failed) {
        return error_set(error, ERROR_CORRUPT, "cannot format a row for %s", writer->name);
    }
    if ((out->length && fwrite(out->data, 1, out->length, writer->stream) != out->length) ||
        fflush(writer->stream) != 0) {
        return error_system(error, errno, "cannot write %s", writer->name);
    }
    text_clear(out);
    progress_show(&writer->progress, (double)writer->written / MAX(total_rows(writer->lead), 1),
                  "writing %s", writer->name);
    return true;
}

static bool write_all(struct writer *writer, struct error *error)
{
    write_head(writer);
    for (const struct row *row; (row = cursor_row(writer->lead));) {
        if (!write_row(writer, row->vertex, error) ||
            (writer->out.length >= FLUSH_SIZE && !flush(writer, error))) {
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
    return flush(writer, error);
}

static bool write_file(struct writer *writer, const char *path, struct error *error)
{
    writer->name = path ? path : "stdout";
    writer->stream = path ? fopen(path, "we") : stdout;
    if (!writer->stream) {
        return error_system(error, errno, "cannot write %s", path);
    }
    writer->style.terminal = isatty(fileno(writer->stream));
    writer->progress = progress_begin();
    writer->progress.enabled &= path && !writer->style.terminal;
    bool ok = write_all(writer, error);
    progress_end(&writer->progress);
    if (path && fclose(writer->stream) != 0 && ok) {
        ok = error_system(error, errno, "cannot write %s", path);
    }
    if (path && !ok) {
        error_prefix(error, "%s is incomplete", path);
    }
    return ok;
}

bool rows_write(struct session *session, const cJSON *requests, enum rows_format format)
{
    static const char separators[ROWS_PROTOCOL + 1] = {[ROWS_CSV] = ',', [ROWS_TSV] = '\t'};
    struct writer writer = {
        .format = format,
        .style = {separators[format], .guard = !session_option(session, OPTION_RAW)},
        .column_count = (size_t)cJSON_GetArraySize(requests),
    };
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
    text_free(&writer.out);
    return ok;
}
