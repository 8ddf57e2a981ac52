#include "storage/import/inputs/inputs.h"

#include "storage/import/formats/formats.h"

#include <stdio.h>

#define READ_PERMILLE 350

static bool refuse(const struct inputs *inputs, const struct input_file *file, struct error *error)
{
    if (error->kind == ERROR_INVALID) {
        input_stream_check_damage(inputs->space, &file->input, error);
    }
    return false;
}

/* The limits on size hold for all the files together, in each pass. */
static void begin_file(const struct inputs *inputs, struct input_file *file)
{
    file->record.file.before = inputs->space->bytes_read;
}

static void end_file(const struct inputs *inputs, const struct input_file *file)
{
    inputs->space->bytes_read += file->record.length;
}

/* A file that holds only comments has the layout of a table with no columns. */
static bool has_content(const struct input_file *file)
{
    const struct import_layout *layout = &file->layout;
    return layout->reader && !file->blank &&
           (layout->reader->finish != edgelist_reader.finish || layout->columns > 0);
}

/* A blank part gets no reader, since a format with a header would refuse it. */
static bool examine_list(const struct inputs *inputs, const struct input_file_list *list,
                         const struct import_reader *reader, struct error *error)
{
    bool raw = reader && reader->raw;
    for (struct input_file *file = list->first; file; file = file->next) {
        bool skipped = file->blank && !raw && list->first != list->last;
        begin_file(inputs, file);
        if (!skipped &&
            !formats_examine(inputs->space, &file->input, reader, &file->layout, error)) {
            return refuse(inputs, file, error);
        }
        end_file(inputs, file);
        if (!inputs->space->first_part && has_content(file)) {
            inputs->space->first_part = &file->layout;
        }
    }
    inputs->space->first_part = NULL;
    return true;
}

static enum import_direction direction_of(const struct input_file *file)
{
    return file->direction != IMPORT_DIRECTION_AUTO ? file->direction : file->layout.direction;
}

static bool check_agreement(const struct inputs *inputs, const struct input_file *model,
                            const struct input_file *file, struct error *error)
{
    if (strcmp(model->layout.reader->name, file->layout.reader->name) != 0) {
        return error_set(error, ERROR_INVALID,
                         "the parts differ in format: %.150s is %s and %.150s is %s; leave out "
                         "what is no part of the graph, or give --format",
                         model->name, model->layout.reader->name, file->name,
                         file->layout.reader->name);
    }
    if (model->layout.weighted != file->layout.weighted) {
        return error_set(error, ERROR_INVALID,
                         "the parts differ: %.150s has weights and %.150s has none; give weights "
                         "to all, or pass --weight-column none",
                         (model->layout.weighted ? model : file)->name,
                         (model->layout.weighted ? file : model)->name);
    }
    bool undirected = direction_of(model) == IMPORT_UNDIRECTED;
    return inputs->space->hints->direction != IMPORT_DIRECTION_AUTO ||
           undirected == (direction_of(file) == IMPORT_UNDIRECTED) ||
           error_set(error, ERROR_INVALID,
                     "the parts differ: %.150s is undirected and %.150s is not; give --directed or "
                     "--undirected",
                     (undirected ? model : file)->name, (undirected ? file : model)->name);
}

/* Warns of options that are harmless but have no effect on this format. The options that choose
 * columns are instead refused by the formats that have none. */
static void note_unused_hints(struct workspace *space, const struct import_reader *reader)
{
    const struct import_hints *hints = space->hints;
    const struct {
        bool unused;
        const char *option;
    } options[] = {
        {!reader->tabular && hints->header == IMPORT_HEADER_PRESENT, "--header"},
        {!reader->tabular && hints->header == IMPORT_HEADER_ABSENT, "--no-header"},
        {!reader->tabular && hints->delimiter, "--delimiter"},
        {reader->raw && hints->encoding, "--encoding"},
    };
    for (size_t i = 0; i < COUNT_OF(options); i++) {
        if (options[i].unused) {
            workspace_warn(space, "%s has no effect on the format %s.", options[i].option,
                           reader->name);
        }
    }
}

static bool join_parts(struct inputs *inputs, struct error *error)
{
    const struct input_file *model = NULL;
    size_t count = 0;
    size_t empty = 0;
    for (const struct input_file *file = inputs->files.edges.first; file; file = file->next) {
        count++;
        if (!has_content(file)) {
            empty++;
        } else if (!model) {
            model = file;
        } else if (!check_agreement(inputs, model, file, error)) {
            return false;
        }
    }
    const struct import_reader *reader = &edgelist_reader;
    model = model ? model : inputs->files.edges.first;
    if (model && model->layout.reader) {
        inputs->direction = direction_of(model);
        reader = model->layout.reader;
    }
    inputs->report->format = reader->name;
    note_unused_hints(inputs->space, reader);
    if (count > 1 && empty > 0) {
        workspace_note(inputs->space, "%zu of the %zu parts %s empty.", empty, count,
                       empty == 1 ? "is" : "are");
    }
    return true;
}

bool inputs_examine(struct inputs *inputs, struct workspace *space,
                    const struct import_options *options, struct import_report *report,
                    struct error *error)
{
    const char *format = options->hints.format;
    const struct import_reader *reader = format ? formats_find(format, error) : NULL;
    if (format && !reader) {
        return false;
    }
    *inputs = (struct inputs){.space = space, .report = report};
    if (!input_files_open(&inputs->files, space, options, error)) {
        return false;
    }
    /* An update reads several sets of files, and the first set has already advanced the
     * progress. */
    inputs->start = MIN(space->phase_end, READ_PERMILLE);
    return examine_list(inputs, &inputs->files.vertices, &vertexlist_reader, error) &&
           examine_list(inputs, &inputs->files.edges, reader, error) && join_parts(inputs, error);
}

/* Adds `word` to a list such as "gzip, none", unless it is there. */
static void list_once(char *list, size_t size, const char *word)
{
    size_t length = strlen(word);
    for (const char *at = list; *at; at += strspn(at, ", ")) {
        size_t item = strcspn(at, ",");
        if (item == length && memcmp(at, word, length) == 0) {
            return;
        }
        at += item;
    }
    size_t used = strlen(list);
    if (used == 0 || used + strlen(", ") + length < size) {
        snprintf(list + used, size - used, "%s%s", used ? ", " : "", word);
    }
}

/* The notes name no file, so that a thousand parts make one note. */
static void note_text(struct workspace *space, const struct input_file_list *list)
{
    const char *hint = space->hints->encoding;
    for (const struct input_file *file = list->first; file; file = file->next) {
        const struct transcoder_findings *text = &file->record.text;
        const char *name = text->charset.name;
        if (text->charset.evidence == CHARSET_GUESSED) {
            workspace_note(space,
                           "Text that is not UTF-8 was read as %s; if names look wrong, give "
                           "--encoding.",
                           name);
        }
        if (text->charset.evidence == CHARSET_MARKED && hint && !charset_covers(hint, name)) {
            workspace_note(space, "A byte order mark shows %s, which overrules --encoding.", name);
        }
        if (text->end_mark) {
            workspace_note(space, "A Ctrl-Z at the end of the text was left out.");
        }
    }
}

static void describe(const struct inputs *inputs)
{
    struct import_report *report = inputs->report;
    *report->compression = *report->encoding = '\0';
    for (const struct input_file *file = inputs->files.edges.first; file; file = file->next) {
        const char *encoding = file->record.text.charset.name;
        if (!file->blank || (!file->next && !*report->compression)) {
            list_once(report->compression, sizeof report->compression, file->compression);
            list_once(report->encoding, sizeof report->encoding, *encoding ? encoding : "none");
        }
    }
    note_text(inputs->space, &inputs->files.vertices);
    note_text(inputs->space, &inputs->files.edges);
}

static const struct input_file *last_with_content(const struct input_file_list *list)
{
    const struct input_file *last = NULL;
    for (const struct input_file *file = list->first; file; file = file->next) {
        last = has_content(file) ? file : last;
    }
    return last;
}

/* `*done` counts the stored bytes of the files that have been parsed. */
static bool parse_list(const struct inputs *inputs, const struct input_file_list *list,
                       struct parsing_target *target, uint64_t *done, struct error *error)
{
    uint64_t total = MAX(inputs->files.vertices.size + inputs->files.edges.size, 1);
    const struct input_file *last = last_with_content(list);
    target->more_parts = last != NULL;
    target->missing_edges = 0;
    for (struct input_file *file = list->first; file; file = file->next) {
        target->more_parts &= file != last;
        *done += file->record.file.size;
        uint64_t share = (READ_PERMILLE - inputs->start) * *done / total;
        workspace_phase(inputs->space, "reading", inputs->start + (unsigned)share);
        begin_file(inputs, file);
        if (file->layout.reader &&
            !parsing_run(inputs->space, &file->input, &file->layout, target, error)) {
            return !target->needs_text && refuse(inputs, file, error);
        }
        end_file(inputs, file);
    }
    return true;
}

bool inputs_parse(struct inputs *inputs, struct parsing_target *target, struct error *error)
{
    const struct input_file_list *vertices = &inputs->files.vertices;
    uint64_t done = 0;
    inputs->space->phase_end = inputs->start;
    inputs->space->bytes_read = 0;
    if (vertices->first) {
        if (!parse_list(inputs, vertices, target, &done, error)) {
            return false;
        }
        target->vertices_name =
            vertices->first == vertices->last ? vertices->first->name : "any vertex file";
        target->vertices_header = vertices->first->layout.doubtful_header;
        dictionary_restrict(target->dictionary);
    }
    if (!parse_list(inputs, &inputs->files.edges, target, &done, error)) {
        return false;
    }
    describe(inputs);
    return true;
}

void inputs_close(struct inputs *inputs)
{
    if (inputs->space) {
        input_files_close(&inputs->files);
        inputs->space = NULL;
    }
}
