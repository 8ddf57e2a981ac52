/* Threads take turns to read the next block, and parse their blocks in parallel. Blocks are handed
 * out in order and each is parsed to its end or its first fault, so when one fails, any earlier
 * fault is found too. */
#include "storage/import/parse/parsing.h"

struct parser {
    struct line_block block;
    struct edge_sink sink;
    uint64_t sequence; /* of the block */
    bool failed;
};

struct parsing {
    const struct import_layout *layout;
    struct parser *parsers;
    _Atomic bool failed;
    pthread_mutex_t lock; /* guards the rest */
    struct lines lines;
    uint64_t blocks;
};

static bool take_block(struct parsing *parsing, struct parser *parser)
{
    const struct import_layout *layout = parsing->layout;
    pthread_mutex_lock(&parsing->lock);
    parser->sequence = parsing->blocks++;
    parser->block.length = 0;
    bool ok = parsing->failed || lines_read(&parsing->lines, &parser->block, &parser->sink.error);
    if (!ok) {
        parsing->failed = true;
    } else if (layout->reader->whole_records) {
        lines_unread(&parsing->lines, &parser->block,
                     layout->reader->whole_records(layout, &parser->block));
    }
    input_stream_report_progress(parsing->lines.stream);
    pthread_mutex_unlock(&parsing->lock);
    return ok;
}

static bool parse_block(const struct import_layout *layout, struct parser *parser)
{
    struct edge_sink *sink = &parser->sink;
    sink->first_line = sink->line = parser->block.first_line;
    bool parsed = layout->reader->parse(layout, &parser->block, sink);
    /* Flush even after a bad line: an earlier line may name an unlisted vertex, and that fault
     * comes first. */
    return edge_sink_flush(sink) && parsed;
}

static bool parse_blocks(void *context, unsigned worker, struct error *error)
{
    (void)error;
    struct parsing *parsing = context;
    struct parser *parser = &parsing->parsers[worker];
    do {
        parser->failed = !take_block(parsing, parser) || !parse_block(parsing->layout, parser);
    } while (!parser->failed && parser->block.length > 0);
    if (parser->failed) {
        parsing->failed = true;
    }
    return true;
}

static bool pass_fault(const struct edge_sink *sink, struct parsing_target *target,
                       struct error *error)
{
    target->needs_text = sink->needs_text;
    *error = sink->error;
    return false;
}

static bool run_parse(struct parsing *parsing, unsigned count, struct parsing_target *target,
                      struct error *error)
{
    if (!workspace_run_workers(parsing->lines.space, count, parse_blocks, parsing, error)) {
        return false;
    }
    const struct parser *first = NULL;
    for (const struct parser *parser = parsing->parsers; parser < parsing->parsers + count;
         parser++) {
        if (parser->failed && (!first || parser->sequence < first->sequence)) {
            first = parser;
        }
    }
    parsing->parsers->sink.line = MAX(parsing->lines.next_line - 1, 1);
    return !first || pass_fault(&first->sink, target, error);
}

static bool run_read(struct parsing *parsing, struct parsing_target *target, struct error *error)
{
    const struct import_layout *layout = parsing->layout;
    struct edge_sink *sink = &parsing->parsers->sink;
    _Static_assert(EDGE_SINK_COPY_BYTES <= sizeof parsing->parsers->block.text,
                   "the idle block holds the copies");
    sink->copies = parsing->parsers->block.text;
    sink->first_line = sink->line = 1;
    return (layout->reader->read(layout, &parsing->lines, sink) && edge_sink_flush(sink)) ||
           pass_fault(sink, target, error);
}

static bool run_finish(struct parsing *parsing, struct parsing_target *target, struct error *error)
{
    const struct import_layout *layout = parsing->layout;
    struct edge_sink *sink = &parsing->parsers->sink;
    sink->first_line = 1;
    sink->lacks_final_newline = parsing->lines.lacks_final_newline;
    sink->copies = parsing->parsers->block.text;
    return !layout->reader->finish ||
           (layout->reader->finish(layout, sink) && edge_sink_flush(sink)) ||
           pass_fault(sink, target, error);
}

bool parsing_run(struct workspace *space, const struct import_input *input,
                 const struct import_layout *layout, struct parsing_target *target,
                 struct error *error)
{
    const struct import_reader *reader = layout->reader;
    struct parsing parsing = {.layout = layout, .lock = PTHREAD_MUTEX_INITIALIZER};
    unsigned count = 1;
    if (!reader->serial && !reader->read) {
        count = workspace_worker_count(space, space->budget.limit / 6, sizeof(struct parser));
    }
    size_t parsers_size = util_round_up(count * sizeof(struct parser), CACHE_LINE);
    parsing.parsers = workspace_map(space, parsers_size + reader->state_size, error);
    if (!parsing.parsers) {
        return false;
    }
    for (unsigned i = 0; i < count; i++) {
        struct edge_sink *sink = &parsing.parsers[i].sink;
        sink->space = space;
        sink->state = (char *)parsing.parsers + parsers_size;
        sink->dictionary = target->dictionary;
        sink->edge_file = target->edge_file;
        sink->name = input->name;
        sink->vertices_name = target->vertices_name;
        sink->vertices_header = target->vertices_header;
        sink->missing_edges = &target->missing_edges;
        sink->more_parts = target->more_parts;
        sink->text_ids = target->dictionary->table.type == ID_TEXT;
        sink->weighted = layout->weighted;
    }
    bool ok = lines_open(&parsing.lines, space, input, reader->raw, error) &&
              (reader->read ? run_read(&parsing, target, error)
                            : run_parse(&parsing, count, target, error)) &&
              run_finish(&parsing, target, error);
    lines_close(&parsing.lines);
    workspace_unmap(space, parsing.parsers);
    return ok;
}

bool parsing_prescan(const struct import_sample *sample, parsing_prescan_fn *prescan, void *context,
                     struct error *error)
{
    struct workspace *space = sample->space;
    struct edge_sink *sink = workspace_map(space, sizeof *sink, error);
    if (!sink) {
        return false;
    }
    sink->space = space;
    sink->name = sample->name;
    sink->line = 1;
    struct lines lines;
    bool ok = lines_open(&lines, space, sample->input, false, &sink->error);
    lines.prescanning = true;
    ok = ok && prescan(context, &lines, sink);
    if (!ok) {
        *error = sink->error;
    }
    lines_close(&lines);
    workspace_unmap(space, sink);
    return ok;
}
