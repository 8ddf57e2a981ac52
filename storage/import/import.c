/* The stages of an import, in order:
 *
 *   reading    parse the input; ids go to the dictionary, and edges to the edge file
 *   counting   sort the ids, turn the edges' ends into id indexes, and count degrees
 *   numbering  choose each vertex's number
 *   sorting    scatter the renumbered edges into buckets
 *   writing    sort each bucket, merge duplicate edges, and pass the lists to the writer
 *
 * Each stage frees what the later ones do not need. Only the per-vertex arrays grow with the
 * graph. */
#include "storage/import/import.h"

#include "storage/import/build.h"
#include "storage/import/formats/formats.h"

bool import_check_format(const char *name, struct error *error)
{
    return formats_find(name, error) != NULL;
}

uint64_t import_useful_memory(uint64_t input_bytes)
{
    /* The worst case is a compressed file in which nearly every id is new. */
    return 32 * MIB + 32 * MIN(input_bytes, UINT64_MAX / 64);
}

static bool run_stages(struct parsed_graph *parsed, struct workspace *space,
                       const struct import_options *options, struct import_report *report,
                       struct error *error)
{
    if (!workspace_prepare(space, error) ||
        !parsed_graph_read(parsed, space, options, ID_NUMBER, report, error)) {
        return false;
    }
    if (parsed->vertices == 0) {
        return error_set(error, ERROR_INVALID,
                         "%.200s has no vertices: it is empty, or holds only comments or a header; "
                         "check the file, or its --format",
                         options->parts[0].name);
    }
    if (options->consumed &&
        options->memory / 2 >= IMPORT_MIN_MEMORY + parsed->vertices * IMPORT_VERTEX_MEMORY) {
        options->consumed(options->context);
    }
    const struct build_options building = {
        .directed = parsed->direction != IMPORT_UNDIRECTED,
        .compact = options->hints.compact,
        .disks = options->disks,
        .ranks = options->ranks,
        .duplicates = options->hints.duplicates,
    };
    if (!build_graph(parsed, space, &building, &report->facts, error)) {
        return false;
    }
    if (building.duplicates == IMPORT_KEEP_GREATEST && report->facts.weight_type == WEIGHT_NONE) {
        workspace_warn(space, "--duplicates max has no effect, as the edges have no weights.");
    }
    report->notes = space->notes;
    report->duplicates = report->records - report->facts.edges;
    return true;
}

bool import_run(const struct import_options *options, struct import_control *control,
                struct import_report *report, struct error *error)
{
    struct workspace space;
    struct parsed_graph parsed = PARSED_GRAPH_EMPTY;
    workspace_init(&space, options, control);
    bool ok = run_stages(&parsed, &space, options, report, error);
    parsed_graph_close(&parsed);
    workspace_finish(&space, ok, !options->dry_run);
    return ok;
}
