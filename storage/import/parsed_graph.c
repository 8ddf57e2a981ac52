#include "storage/import/parsed_graph.h"

#include "storage/import/inputs/inputs.h"
#include "storage/import/support/disk_quota.h"

#define LEAST_VERTEX_BYTES 12 /* on disk: a vertex's id, id index and number */

static bool index_and_count(struct parsed_graph *parsed, struct workspace *space,
                            struct dictionary *dictionary, struct error *error)
{
    workspace_phase(space, "counting", 460);
    if (!id_list_open(&parsed->ids, space, dictionary->table.type, error) ||
        !dictionary_seal(dictionary, &parsed->ids, error)) {
        return false;
    }
    parsed->vertices = dictionary->count;
    const struct disk_quota quota = {.limit = space->max_stored};
    return parsed->vertices == 0 ||
           (disk_quota_check(&quota, parsed->vertices * LEAST_VERTEX_BYTES, error) &&
            workspace_require_later(space, parsed->vertices * IMPORT_VERTEX_MEMORY, error) &&
            (parsed->degrees = edge_file_index_ends(&parsed->edge_file, space, dictionary, error)));
}

static bool read_as(struct parsed_graph *parsed, struct inputs *inputs, enum id_type type,
                    bool *needs_text, struct error *error)
{
    struct workspace *space = inputs->space;
    struct dictionary dictionary;
    struct parsing_target target = {.dictionary = &dictionary, .edge_file = &parsed->edge_file};
    spool_close(&parsed->edge_file.spool);
    parsed->edge_file = (struct edge_file){.spool = SPOOL_CLOSED};
    bool ok = dictionary_open(&dictionary, space, type, &parsed->edge_file.spool.size, error) &&
              spool_open(&parsed->edge_file.spool, space, error) &&
              inputs_parse(inputs, &target, error) &&
              index_and_count(parsed, space, &dictionary, error);
    if (dictionary.has_unlisted) {
        dictionary_locate_unlisted(&dictionary);
        inputs_parse(inputs, &target, error);
    }
    dictionary_close(&dictionary);
    *needs_text = target.needs_text;
    return ok;
}

/* An id that is not a number nearly always appears in the first line, so starting over costs less
 * than converting what has been read. */
bool parsed_graph_read(struct parsed_graph *parsed, struct workspace *space,
                       const struct import_options *options, enum id_type type,
                       struct import_report *report, struct error *error)
{
    struct inputs inputs = {0};
    bool needs_text;
    space->hints = &options->hints;
    workspace_phase(space, "reading", 0);
    bool ok = inputs_examine(&inputs, space, options, report, error) &&
              (read_as(parsed, &inputs, type, &needs_text, error) ||
               (needs_text && read_as(parsed, &inputs, ID_TEXT, &needs_text, error)));
    inputs_close(&inputs);
    parsed->direction = options->hints.direction == IMPORT_DIRECTION_AUTO
                            ? inputs.direction
                            : options->hints.direction;
    report->records = parsed->edge_file.edges;
    return ok;
}

void parsed_graph_close(struct parsed_graph *parsed)
{
    id_list_close(&parsed->ids);
    spool_close(&parsed->edge_file.spool);
}
