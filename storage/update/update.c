/* A small batch is merged into the version's overlay, at a cost in proportion to the changes
 * (write_overlay.h). A large batch, or one that removes a vertex, is applied by importing the
 * stored graph again together with the changes (rewrite.h). */
#include "storage/update/update.h"

#include "storage/format/overlay.h"
#include "storage/import/formats/common/declared.h"
#include "storage/update/rewrite.h"
#include "storage/update/write_overlay.h"

/* An overlay may hold one change for every OVERLAY_PART entries, or LEAST_OVERLAY changes if that
 * is more. */
#define OVERLAY_PART 64U
#define LEAST_OVERLAY 16384U
/* Compaction is due at 1 / DUE_PART of that limit, so that updates seldom have to rewrite. */
#define DUE_PART 4U

static uint64_t most_changes(const struct graph_facts *facts, uint64_t max_overlay)
{
    uint64_t entries = facts->stored_entries << facts_last_side(facts);
    uint64_t fitting = MIN(max_overlay / OVERLAY_CHANGE_BYTES, OVERLAY_MAX_CHANGES);
    return MIN(MAX(entries / OVERLAY_PART, LEAST_OVERLAY), fitting);
}

bool update_is_due(const struct graph_facts *facts, uint64_t max_overlay)
{
    return *facts->base && facts->changes > most_changes(facts, max_overlay) / DUE_PART;
}

static void note_unused_hints(struct workspace *space, const struct update_options *options)
{
    const struct graph_facts *facts = graph_facts(options->graph);
    const struct import_hints *hints = &options->import.hints;
    bool adds = options->additions.part_count > 0;
    bool names_edges = adds || options->removals.part_count > 0;
    if (hints->direction == IMPORT_DIRECTED && !facts->directed) {
        workspace_warn(space, "--directed has no effect, as the graph is undirected and stays so.");
    }
    if (hints->direction == IMPORT_UNDIRECTED && facts->directed) {
        workspace_warn(space, "--undirected has no effect, as the graph is directed and stays so.");
    }
    if (options->has_duplicates && hints->duplicates != IMPORT_REFUSE &&
        facts->weight_type == WEIGHT_NONE) {
        workspace_warn(space, "--duplicates has no effect, as the graph has no weights.");
    }
    if (hints->weight_column && !adds && !declared_wants_no_weights(space)) {
        workspace_warn(space, "--weight-column has no effect, as the batch adds no edges.");
    }
    if (!names_edges && (hints->source_column || hints->target_column || hints->member ||
                         hints->format || hints->delimiter)) {
        workspace_warn(space, "The options for the format, columns, delimiter and member apply to "
                              "files of edges, and the batch has none.");
    }
}

static bool apply(struct update_batch *batch, const struct update_options *options, bool compacting,
                  struct update_report *report, struct error *error)
{
    const struct graph_facts *facts = graph_facts(options->graph);
    bool wrote_overlay = false;
    if (!workspace_prepare(batch->space, error) || !update_batch_read(batch, options, error) ||
        (!compacting && batch->removed.count == 0 &&
         !write_overlay_try(batch, most_changes(facts, options->max_overlay), &wrote_overlay,
                            report, error))) {
        return false;
    }
    if (!wrote_overlay && options->overlay_only) {
        return error_set(error, ERROR_QUOTA, "the batch needs the graph to be rewritten");
    }
    if (!wrote_overlay &&
        !rewrite_run(batch, facts->version + !compacting, options->import.disks, report, error)) {
        return false;
    }
    report->absent = batch->parts[BATCH_REMOVALS].parsed.edge_file.edges - report->removed +
                     batch->removed.absent;
    report->removed += batch->removed.edges;
    report->removed_vertices = batch->removed.count;
    report->added = report->facts.edges + report->removed - facts->edges;
    report->new_vertices = batch->new_vertices;
    if (!compacting) {
        note_unused_hints(batch->space, options);
    }
    report->notes = batch->space->notes;
    return true;
}

static bool run(const struct update_options *options, bool compacting,
                struct import_control *control, struct update_report *report, struct error *error)
{
    struct workspace space;
    struct update_batch batch;
    workspace_init(&space, &options->import, control);
    update_batch_init(&batch, &space, options->graph);
    *report = (struct update_report){0};
    bool ok = apply(&batch, options, compacting, report, error);
    update_batch_close(&batch);
    workspace_finish(&space, ok, !options->import.dry_run);
    return ok;
}

bool update_run(const struct update_options *options, struct import_control *control,
                struct update_report *report, struct error *error)
{
    return run(options, false, control, report, error);
}

bool update_can_compact(const struct graph_facts *facts)
{
    return *facts->base || (facts->format < FORMAT_VERSION && facts->ranks == 1);
}

bool update_compact(const struct update_options *options, struct import_control *control,
                    struct update_report *report, struct error *error)
{
    const struct update_options plain = {options->graph, .import = options->import};
    return run(&plain, true, control, report, error);
}
