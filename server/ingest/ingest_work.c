/* The blocking part of an import, an update or a compaction, which runs on a pool thread. */
#include "server/ingest/ingest_private.h"

#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/memory.h"
#include "server/compute/summary.h"
#include "server/ingest/compaction.h"

/* Deletes the upload as soon as the importer has read it. Its pages may then never be written to
 * disk, and the sort can use its space. */
static void remove_upload(void *context)
{
    struct ingest *ingest = context;
    ingest_inputs_remove_files(&ingest->inputs);
    ingest->consumed = true;
}

static bool import(struct ingest *ingest, struct update_options *options,
                   struct import_report *report)
{
    options->import.parts = options->additions.parts;
    options->import.part_count = options->additions.part_count;
    options->import.vertices = options->additions.vertices;
    options->import.consumed = remove_upload;
    options->import.context = ingest;
    if (!import_run(&options->import, &ingest->control, report, &ingest->error)) {
        return false;
    }
    if (report->facts.ranks == 1 || options->import.dry_run) {
        return true;
    }
    ingest->control.phase = "dealing to the ranks";
    return partition_sender_send(ingest->ingests->model->sender, options->import.folder,
                                 &ingest->control.cancel, &ingest->error);
}

static bool change(struct ingest *ingest, const struct update_options *options,
                   struct import_report *report)
{
    bool updating = ingest->inputs.purpose == INGEST_UPDATE;
    struct update_report changes;
    if (!partition_sender_check_whole(graph_facts(ingest->source_graph), "updated",
                                      &ingest->error) ||
        !disks_check(&ingest->ingests->datastore->disks, graph_facts(ingest->source_graph)->disks,
                     &ingest->error) ||
        !(updating ? update_run : update_compact)(options, &ingest->control, &changes,
                                                  &ingest->error)) {
        return false;
    }
    report->facts = changes.facts;
    report->notes = changes.notes;
    if (updating) {
        ingest->record.added = changes.added;
        ingest->record.replaced = changes.replaced;
        ingest->record.removed = changes.removed;
        ingest->record.absent = changes.absent;
        ingest->record.new_vertices = changes.new_vertices;
        ingest->record.removed_vertices = changes.removed_vertices;
    }
    return true;
}

static bool write_folder(struct ingest *ingest, const char *folder, struct import_report *report)
{
    struct ingests *ingests = ingest->ingests;
    struct update_options options = {.graph = ingest->source_graph,
                                     .import = ingest->importer,
                                     .max_overlay = compaction_max_overlay(ingests->runtime)};
    options.import.hints = ingest_options_for_importer(&ingest->inputs.options);
    options.overlay_only = !ingest->may_rewrite;
    options.has_duplicates = ingest->inputs.options.merges;
    options.import.dry_run = ingest->inputs.options.dry_run;
    options.import.folder = folder;
    options.import.ranks =
        ingest->source || ingest->inputs.options.whole ? 1 : mpi_world_size(ingests->model->world);
    void *file_memory;
    bool ok =
        ingest_inputs_fill_options(&ingest->inputs, &options, &file_memory, &ingest->error) &&
        (options.import.ranks > 1 ? file_make_folder(folder, &ingest->error)
                                  : disks_make_graph(&ingests->datastore->disks, folder,
                                                     &options.import.disks, &ingest->error)) &&
        label_mark_pending(folder, &ingest->error) &&
        (ingest->source ? change(ingest, &options, report) : import(ingest, &options, report));
    memory_free(file_memory);
    if (options.import.dry_run) {
        disks_remove_graph(&ingests->datastore->disks, folder);
    }
    ingest->wrote = ok && !options.import.dry_run;
    return ok;
}

/* A compaction keeps the creation time and the counts of the update that made the version. */
static void inherit(struct version_record *record, const struct version_record *source)
{
    record->created = source->created;
    record->added = source->added;
    record->replaced = source->replaced;
    record->removed = source->removed;
    record->absent = source->absent;
    record->new_vertices = source->new_vertices;
    record->removed_vertices = source->removed_vertices;
}

static void note_facts(struct ingest *ingest, const struct graph_facts *facts)
{
    struct version_record *record = &ingest->record;
    record->version = facts->version;
    record->base = strtoull(facts->base, NULL, 10);
    record->vertices = facts->vertices;
    record->edges = facts->edges;
    record->changes = facts->changes;
    record->bytes = facts->bytes;
    record->created = clock_wall();
    if (ingest->inputs.purpose == INGEST_COMPACTION) {
        inherit(record, &ingest->source->record);
    }
    ingest->due = update_is_due(facts, compaction_max_overlay(ingest->ingests->runtime));
}

static bool describe(struct ingest *ingest, const char *folder, const struct import_report *report)
{
    struct summary_subject subject = {&ingest->name, &ingest->record, report, 0};
    struct error *error = &ingest->error;
    if (ingest->inputs.options.dry_run) {
        return summary_put_dry_run(&ingest->summary, &subject, error);
    }
    if (!ingest->wrote) {
        subject.version = &ingest->source->record;
        return summary_put_version(&ingest->info, &ingest->summary, &subject,
                                   graph_ids(ingest->source_graph), error);
    }
    if (ingest->record.base) {
        const struct version *source = ingest->source;
        subject.base_bytes = (source->base ? source->base : source)->record.bytes;
    }
    struct ids *ids = ids_open(folder, error);
    bool ok = ids && summary_put_version(&ingest->info, &ingest->summary, &subject, ids, error);
    ids_release(ids);
    ingest->record.id_bytes = folder_measure_ids(folder) + LABEL_VERSION_BYTES;
    /* Opening the graph now only saves the first job a wait. So a failure is ignored, and that job
     * will report it. */
    struct error ignored;
    ingest->graph = ok ? graph_open(folder, &ingest->ingests->runtime->budget, &ignored) : NULL;
    return ok;
}

static void add_note(struct import_notes *notes, const char *line)
{
    if (notes->count < IMPORT_NOTES) {
        snprintf(notes->lines[notes->count++], sizeof notes->lines[0], "%s", line);
    }
}

/* Moves the warnings out of the notes. For an inline batch the other notes are dropped, since the
 * server chose the files' format. */
static bool sort_notes(struct ingest *ingest, struct import_notes *notes)
{
    const struct import_notes all = *notes;
    notes->count = 0;
    for (size_t i = 0; i < all.count; i++) {
        if (all.warns[i] && !warnings_add(&ingest->warnings, &ingest->error, "%s", all.lines[i])) {
            return false;
        }
        if (!all.warns[i] && !ingest->inputs.is_inline) {
            add_note(notes, all.lines[i]);
        }
    }
    return true;
}

/* The importer suggests "raise --memory" only when it has hit its memory limit. */
static bool lacked_memory(const struct error *error)
{
    return error->kind == ERROR_QUOTA && strstr(error->message, "raise --memory");
}

void ingest_work(struct pool_work *work)
{
    struct ingest *ingest = CONTAINER_OF(work, struct ingest, work);
    struct ingests *ingests = ingest->ingests;
    struct path folder =
        folder_path(&ingests->datastore->folder, FOLDER_GRAPHS, ingest->record.number);
    struct import_report report = {0};
    if (ingest->inputs.purpose == INGEST_COMPACTION &&
        !update_can_compact(graph_facts(ingest->source_graph))) {
        ingest->ok = true;
        report.facts = *graph_facts(ingest->source_graph);
        report.facts.bytes = ingest->source->record.bytes;
        add_note(&report.notes, "it had no changes to fold in, and was left as it is");
    } else if ((ingest->ok = write_folder(ingest, folder.text, &report))) {
        report.facts.bytes += ingest->wrote ? LABEL_VERSION_BYTES : 0;
        note_facts(ingest, &report.facts);
    }
    /* Freed memory must have left the resident set before it is promised to others. */
    malloc_trim(0);
    budget_release(&ingests->runtime->budget, ingest->importer.memory);
    ingest->needs_retry = !ingest->ok && !ingest->consumed &&
                          (ingest->small ? ingest->error.kind == ERROR_QUOTA
                                         : lacked_memory(&ingest->error) &&
                                               ingest->importer.memory < ingest->ceiling);
    if (ingest->needs_retry) {
        return;
    }
    ingest_inputs_remove_files(&ingest->inputs);
    ingest->ok = ingest->ok && sort_notes(ingest, &report.notes);
    for (size_t i = 0; i < ingest->inputs.notes.count; i++) {
        add_note(&report.notes, ingest->inputs.notes.lines[i]);
    }
    ingest->ok = ingest->ok && describe(ingest, folder.text, &report);
    /* The source is closed last, so that the new version can reuse the open store that both
     * share. */
    versions_close_graph(ingests->model, ingest->owns_source_graph ? ingest->source_graph : NULL);
    ingest->owns_source_graph = false;
}
