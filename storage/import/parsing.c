/* Threads take turns to read the next block, and parse at the same time. Blocks go out in order and
 * each is finished, so when one fails, any earlier fault is found too. */
#include "storage/import/parsing.h"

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
    pthread_mutex_lock(&parsing->lock);
    parser->sequence = parsing->blocks++;
    parser->block.length = 0;
    bool ok = parsing->failed || lines_read(&parsing->lines, &parser->block, &parser->intake.error);
    if (!ok) {
        parsing->failed = true;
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

static bool report_first_fault(const struct parser *parsers, unsigned count,
                               struct parsing_target *target, struct error *error)
{
    const struct parser *first = NULL;
    for (unsigned i = 0; i < count; i++) {
        if (parsers[i].failed && (!first || parsers[i].sequence < first->sequence)) {
            first = &parsers[i];
        }
    }
    if (first) {
        target->needs_text = first->intake.needs_text;
        *error = first->intake.error;
    }
    return !first;
}

bool parsing_run(struct workspace *space, const struct import_input *input,
                 const struct import_layout *layout, struct parsing_target *target,
                 struct error *error)
{
    struct parsing parsing = {.layout = layout, .lock = PTHREAD_MUTEX_INITIALIZER};
    unsigned count = workspace_team_size(space, space->budget.limit / 6, sizeof(struct parser));
    parsing.parsers = workspace_map(space, count * sizeof(struct parser), error);
    if (!parsing.parsers) {
        return false;
    }
    for (unsigned i = 0; i < count; i++) {
        struct intake *intake = &parsing.parsers[i].intake;
        intake->dictionary = target->dictionary;
        intake->spill = target->spill;
        intake->name = input->name;
        intake->vertices_name = target->vertices_name;
        intake->text_ids = target->dictionary->table.type == ID_TEXT;
        intake->weighted = layout->weighted;
    }
    bool ok = lines_open(&parsing.lines, space, input, error) &&
              workspace_run_team(space, count, parse_blocks, &parsing, error) &&
              report_first_fault(parsing.parsers, count, target, error);
    lines_close(&parsing.lines);
    workspace_unmap(space, parsing.parsers);
    return ok;
}
