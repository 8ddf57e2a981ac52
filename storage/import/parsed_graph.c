#include "storage/import/parsed_graph.h"

#include "storage/import/inputs/inputs.h"
#include "storage/import/support/disk_quota.h"

#define LEAST_VERTEX_BYTES 12 /* its id, rank and number */

static bool rank_and_count(struct haul *haul, struct workspace *space,
                           struct dictionary *dictionary, struct error *error)
{
    workspace_phase(space, "counting", 460);
    if (!idlist_open(&haul->ids, space, dictionary->table.type, error) ||
        !dictionary_seal(dictionary, &haul->ids, error)) {
        return false;
    }
    haul->vertices = dictionary->count;
    const struct allowance allowance = {.limit = space->max_stored};
    return haul->vertices == 0 ||
           (allowance_check(&allowance, haul->vertices * LEAST_VERTEX_BYTES, error) &&
            workspace_foresee(space, haul->vertices * IMPORT_VERTEX_MEMORY, error) &&
            (haul->degrees = spill_rank(&haul->spill, space, dictionary, error)));
}

static bool read_as(struct haul *haul, struct inputs *inputs, enum id_type type, bool *needs_text,
                    struct error *error)
{
    struct workspace *space = inputs->space;
    struct dictionary dictionary;
    struct parsing_target target = {.dictionary = &dictionary, .spill = &haul->spill};
    spool_close(&haul->spill.spool);
    haul->spill = (struct spill){.spool = SPOOL_CLOSED};
    bool ok = dictionary_open(&dictionary, space, type, &haul->spill.spool.size, error) &&
              spool_open(&haul->spill.spool, space, error) &&
              inputs_parse(inputs, &target, error) &&
              rank_and_count(haul, space, &dictionary, error);
    if (dictionary.has_stranger) {
        dictionary_seek(&dictionary);
        inputs_parse(inputs, &target, error);
    }
    dictionary_close(&dictionary);
    *needs_text = target.needs_text;
    return ok;
}

/* An id that is no number nearly always shows in the first line, so starting over costs less than
 * converting what was read. */
bool haul_read(struct haul *haul, struct workspace *space, const struct import_options *options,
               enum id_type type, struct import_report *report, struct error *error)
{
    struct inputs inputs = {0};
    bool needs_text;
    space->hints = &options->hints;
    workspace_phase(space, "reading", 0);
    bool ok = inputs_examine(&inputs, space, options, report, error) &&
              (read_as(haul, &inputs, type, &needs_text, error) ||
               (needs_text && read_as(haul, &inputs, ID_TEXT, &needs_text, error)));
    inputs_close(&inputs);
    haul->direction = options->hints.direction == IMPORT_DIRECTION_AUTO ? inputs.direction
                                                                        : options->hints.direction;
    report->records = haul->spill.edges;
    return ok;
}

void haul_close(struct haul *haul)
{
    idlist_close(&haul->ids);
    spool_close(&haul->spill.spool);
}
