/* Threads take turns to read the next block, and parse at the same time. Blocks go out in order and
 * each is finished, so when one fails, any earlier fault is found too. */
#include "storage/import/parse/parsing.h"

struct parser {
    struct line_block block;
    struct intake intake;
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
    bool ok = parsing->failed || lines_read(&parsing->lines, &parser->block, &parser->intake.error);
    if (!ok) {
        parsing->failed = true;
    } else if (layout->reader->whole_records) {
        lines_unread(&parsing->lines, &parser->block,
                     layout->reader->whole_records(layout, &parser->block));
    }
    source_report_progress(parsing->lines.source);
    pthread_mutex_unlock(&parsing->lock);
    return ok;
}

static bool parse_block(const struct import_layout *layout, struct parser *parser)
{
    struct intake *intake = &parser->intake;
    intake->first_line = intake->line = parser->block.first_line;
    bool parsed = layout->reader->parse(layout, &parser->block, intake);
    /* Also after a bad line: those before it may name an unlisted vertex, which comes first. */
    return intake_flush(intake) && parsed;
}

static bool parse_blocks(void *context, unsigned member, struct error *error)
{
    (void)error;
    struct parsing *parsing = context;
    struct parser *parser = &parsing->parsers[member];
    do {
        parser->failed = !take_block(parsing, parser) || !parse_block(parsing->layout, parser);
    } while (!parser->failed && parser->block.length > 0);
    if (parser->failed) {
        parsing->failed = true;
    }
    return true;
}

static bool pass_fault(const struct intake *intake, struct parsing_target *target,
                       struct error *error)
{
    target->needs_text = intake->needs_text;
    *error = intake->error;
    return false;
}

static bool run_parse(struct parsing *parsing, unsigned count, struct parsing_target *target,
                      struct error *error)
{
    if (!workspace_run_team(parsing->lines.space, count, parse_blocks, parsing, error)) {
        return false;
    }
    const struct parser *first = NULL;
    for (const struct parser *parser = parsing->parsers; parser < parsing->parsers + count;
         parser++) {
        if (parser->failed && (!first || parser->sequence < first->sequence)) {
            first = parser;
        }
    }
    parsing->parsers->intake.line = MAX(parsing->lines.next_line - 1, 1);
    return !first || pass_fault(&first->intake, target, error);
}

static bool run_read(struct parsing *parsing, struct parsing_target *target, struct error *error)
{
    const struct import_layout *layout = parsing->layout;
    struct intake *intake = &parsing->parsers->intake;
    _Static_assert(INTAKE_COPY_BYTES <= sizeof parsing->parsers->block.text,
                   "the idle block holds the copies");
    intake->copies = parsing->parsers->block.text;
    intake->first_line = intake->line = 1;
    return (layout->reader->read(layout, &parsing->lines, intake) && intake_flush(intake)) ||
           pass_fault(intake, target, error);
}

static bool run_finish(struct parsing *parsing, struct parsing_target *target, struct error *error)
{
    const struct import_layout *layout = parsing->layout;
    struct intake *intake = &parsing->parsers->intake;
    intake->first_line = 1;
    intake->unended = parsing->lines.unended;
    intake->copies = parsing->parsers->block.text;
    return !layout->reader->finish ||
           (layout->reader->finish(layout, intake) && intake_flush(intake)) ||
           pass_fault(intake, target, error);
}

bool parsing_run(struct workspace *space, const struct import_input *input,
                 const struct import_layout *layout, struct parsing_target *target,
                 struct error *error)
{
    const struct import_reader *reader = layout->reader;
    struct parsing parsing = {.layout = layout, .lock = PTHREAD_MUTEX_INITIALIZER};
    unsigned count = 1;
    if (!reader->serial && !reader->read) {
        count = workspace_team_size(space, space->budget.limit / 6, sizeof(struct parser));
    }
    size_t parsers_size = util_round_up(count * sizeof(struct parser), CACHE_LINE);
    parsing.parsers = workspace_map(space, parsers_size + reader->state_size, error);
    if (!parsing.parsers) {
        return false;
    }
    for (unsigned i = 0; i < count; i++) {
        struct intake *intake = &parsing.parsers[i].intake;
        intake->space = space;
        intake->state = (char *)parsing.parsers + parsers_size;
        intake->dictionary = target->dictionary;
        intake->spill = target->spill;
        intake->name = input->name;
        intake->vertices_name = target->vertices_name;
        intake->vertices_header = target->vertices_header;
        intake->owed = &target->owed;
        intake->more_parts = target->more_parts;
        intake->text_ids = target->dictionary->table.type == ID_TEXT;
        intake->weighted = layout->weighted;
    }
    bool ok = lines_open(&parsing.lines, space, input, reader->raw, error) &&
              (reader->read ? run_read(&parsing, target, error)
                            : run_parse(&parsing, count, target, error)) &&
              run_finish(&parsing, target, error);
    lines_close(&parsing.lines);
    workspace_unmap(space, parsing.parsers);
    return ok;
}

bool parsing_survey(const struct import_sample *sample, parsing_look *look, void *context,
                    struct error *error)
{
    struct workspace *space = sample->space;
    struct intake *intake = workspace_map(space, sizeof *intake, error);
    if (!intake) {
        return false;
    }
    intake->space = space;
    intake->name = sample->name;
    intake->line = 1;
    struct lines lines;
    bool ok = lines_open(&lines, space, sample->input, false, &intake->error);
    lines.surveying = true;
    ok = ok && look(context, &lines, intake);
    if (!ok) {
        *error = intake->error;
    }
    lines_close(&lines);
    workspace_unmap(space, intake);
    return ok;
}
