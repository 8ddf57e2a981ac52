/* An overlay holds every change since its store was written, so a version never needs an earlier
 * overlay. */
#include "storage/update/write_overlay.h"

#include <stdio.h>

#include "storage/format/manifest.h"
#include "storage/format/stream.h"
#include "storage/graph/lists.h"
#include "storage/graph/store.h"
#include "storage/import/support/disk_quota.h"
#include "storage/import/support/weight.h"
#include "storage/update/edits.h"
#include "storage/update/id_cursor.h"

/* Above this value the greatest weight decides whether jobs are refused, so the manifest must give
 * it exactly. */
#define SAFE_MAX_WEIGHT 0x1p53

struct overlay_writer {
    struct update_batch *batch;
    const struct graph_facts *facts;
    const struct store *store;
    uint64_t earlier; /* vertices that earlier versions added */
    uint64_t added;   /* those, and this batch's new vertices */
    id_index_t *earlier_id_indexes;
    vertex_t *renumbering;
    id_index_t *id_indexes; /* of each added vertex, in the next version */
    struct edits edits[2];
    struct manifest manifest;
};

/* Numbers the added vertices in the order of their ids. */
static bool number_added_vertices(struct overlay_writer *overlay, struct error *error)
{
    const struct update_batch *batch = overlay->batch;
    uint64_t stored = overlay->store->facts.vertices;
    overlay->id_indexes =
        workspace_map(batch->space, (3 * overlay->added + 1) * sizeof(id_index_t), error);
    if (!overlay->id_indexes) {
        return false;
    }
    overlay->renumbering = overlay->id_indexes + overlay->added;
    overlay->earlier_id_indexes = overlay->renumbering + overlay->added;
    if (!ids_read_id_indexes(graph_ids(batch->graph), (vertex_t)stored, overlay->earlier,
                             overlay->earlier_id_indexes, error)) {
        return false;
    }
    for (uint64_t i = 0, earlier = 0, new_vertex = 0; i < overlay->added; i++) {
        bool is_new = earlier == overlay->earlier ||
                      (new_vertex < batch->new_vertices &&
                       batch->insertion_points[new_vertex] <= overlay->earlier_id_indexes[earlier]);
        overlay->id_indexes[i] =
            (is_new ? batch->insertion_points[new_vertex] : overlay->earlier_id_indexes[earlier]) +
            (id_index_t)new_vertex;
        overlay->renumbering[is_new ? overlay->earlier + new_vertex++ : earlier++] =
            (vertex_t)(stored + i);
    }
    return true;
}

static bool write_ids(struct overlay_writer *overlay, struct stream_writer *keys,
                      struct stream_writer *text, struct error *error)
{
    struct update_batch *batch = overlay->batch;
    uint64_t stored = overlay->store->facts.vertices;
    bool is_text = overlay->facts->id_type == ID_TEXT;
    struct id_cursor cursor = {.ids = graph_ids(batch->graph)};
    bool ok = id_list_rewind(&batch->new_ids, error);
    for (uint64_t i = 0, earlier = 0, text_size = 0; ok && i < overlay->added; i++) {
        struct id_mention id = {0};
        ok = earlier < overlay->earlier && overlay->renumbering[earlier] == stored + i
                 ? id_cursor_read(&cursor, overlay->earlier_id_indexes[earlier++], &id, error)
                 : id_list_next(&batch->new_ids, &id, error);
        uint64_t key = is_text ? text_size += id.length : id.number;
        ok = ok && (!is_text || stream_append(text, id.text, id.length, error)) &&
             stream_append(keys, &key, sizeof key, error);
    }
    id_cursor_close(&cursor);
    return ok;
}

static bool save(struct overlay_writer *overlay, enum file_kind kind, enum side side,
                 const void *bytes, size_t size, struct error *error)
{
    struct stream_writer writer = {0};
    bool ok = stream_create(&writer,
                            &(struct page_file){overlay->batch->space->folder, kind, .side = side},
                            error) &&
              stream_append(&writer, bytes, size, error) &&
              stream_finish(&writer, &overlay->manifest.bytes, error);
    stream_abandon(&writer);
    return ok;
}

static bool save_ids(struct overlay_writer *overlay, struct error *error)
{
    const char *folder = overlay->batch->space->folder;
    uint64_t *bytes = &overlay->manifest.bytes;
    bool is_text = overlay->facts->id_type == ID_TEXT;
    struct stream_writer keys = {0};
    struct stream_writer text = {0};
    bool ok = stream_create(&keys, &(struct page_file){.folder = folder, FILE_ID_KEYS}, error) &&
              (!is_text ||
               stream_create(&text, &(struct page_file){.folder = folder, FILE_ID_TEXT}, error)) &&
              write_ids(overlay, &keys, &text, error) && stream_finish(&keys, bytes, error) &&
              (!is_text || stream_finish(&text, bytes, error)) &&
              save(overlay, FILE_ID_INDEXES, SIDE_OUT, overlay->id_indexes,
                   overlay->added * sizeof(id_index_t), error);
    stream_abandon(&keys);
    stream_abandon(&text);
    return ok;
}

static enum weight_type widen(enum weight_type type, double weight)
{
    /* U32 has values that F32 lacks, so only F64 holds both. */
    unsigned unfit_types = weight_unfit_types(weight) | ((1U << type) - 1);
    return weight_narrowest(unfit_types | (unsigned)(type == WEIGHT_U32) << WEIGHT_F32);
}

static void describe_weights(struct overlay_writer *overlay)
{
    const struct edits *edits = &overlay->edits[SIDE_OUT];
    struct manifest *manifest = &overlay->manifest;
    manifest->lightest_source = edits_renumber(edits, (vertex_t)manifest->lightest_source);
    manifest->lightest_target = edits_renumber(edits, (vertex_t)manifest->lightest_target);
    for (uint64_t i = 0; manifest->weight_type != WEIGHT_NONE && i < edits->count; i++) {
        const struct change_record *record = &edits->records[i];
        if (record->kind == CHANGE_REMOVE) {
            continue;
        }
        if (record->weight < manifest->min_weight) {
            manifest->min_weight = record->weight;
            manifest->lightest_source = record->owner;
            manifest->lightest_target = record->neighbor;
        }
        manifest->max_weight = fmax(manifest->max_weight, record->weight);
        manifest->whole_weights &= record->weight == floor(record->weight);
        manifest->weight_type = (uint8_t)widen(manifest->weight_type, record->weight);
    }
}

static bool describe(struct overlay_writer *overlay, struct error *error)
{
    const struct store *store = overlay->store;
    const struct edits *edits = overlay->edits;
    const struct edits_counts *counts = &edits[SIDE_OUT].counts;
    struct manifest *manifest = &overlay->manifest;
    *manifest = *graph_manifest(overlay->batch->graph);
    const char *slash = strrchr(store->folder, '/');
    if (snprintf(manifest->base, sizeof manifest->base, "%s", slash ? slash + 1 : store->folder) >=
        (int)sizeof manifest->base) {
        return error_set(error, ERROR_INTERNAL, "the name of %s is too long", store->folder);
    }
    manifest->version++;
    manifest->base_vertices = store->facts.vertices;
    manifest->vertices = store->facts.vertices + overlay->added;
    manifest->edges += counts->added - counts->removed;
    manifest->self_loops += (uint64_t)counts->self_loops;
    manifest->entries =
        manifest->directed ? manifest->edges : 2 * manifest->edges - manifest->self_loops;
    bool mirrored = overlay->facts->compact && !manifest->directed;
    manifest->mirrored_entries = mirrored ? manifest->entries - manifest->edges : 0;
    /* The lists that a compact graph leaves out may have gained any of the additions. */
    uint64_t gain = overlay->facts->compact
                        ? edits[SIDE_OUT].count
                        : MAX(edits[SIDE_OUT].most_added, edits[SIDE_IN].most_added);
    manifest->max_degree = MIN(store->facts.max_degree + gain, manifest->vertices);
    manifest->changes[SIDE_OUT] = edits[SIDE_OUT].count;
    manifest->changes[SIDE_IN] = edits[SIDE_IN].count;
    manifest->bytes = PAGE_BYTES;
    describe_weights(overlay);
    return true;
}

static bool commit(struct overlay_writer *overlay, struct error *error)
{
    struct workspace *space = overlay->batch->space;
    workspace_phase(space, "writing", 990);
    bool ok = describe(overlay, error) && (overlay->added == 0 || save_ids(overlay, error));
    for (enum side side = SIDE_OUT; ok && side <= facts_last_side(overlay->facts); side++) {
        const struct edits *edits = &overlay->edits[side];
        ok = save(overlay, FILE_CHANGES, side, edits->records,
                  edits->count * sizeof *edits->records, error);
    }
    return ok &&
           disk_quota_check(&(struct disk_quota){.limit = space->max_stored},
                            overlay->manifest.bytes, error) &&
           workspace_check(space, error) &&
           manifest_write(space->folder, &overlay->manifest, error);
}

/* After an overlay, the manifest's least and greatest weights are only bounds. That is enough,
 * unless a bound would make the server refuse jobs. */
static bool keeps_facts_true(const struct overlay_writer *overlay)
{
    const struct edits_counts *counts = &overlay->edits[SIDE_OUT].counts;
    const struct graph_facts *facts = overlay->facts;
    return !(facts->min_weight < 0 && counts->touched_lightest) &&
           !(facts->max_weight > SAFE_MAX_WEIGHT && counts->removed + counts->replaced > 0);
}

bool write_overlay_try(struct update_batch *batch, uint64_t most_changes, bool *written,
                       struct update_report *report, struct error *error)
{
    struct workspace *space = batch->space;
    const struct graph_facts *facts = graph_facts(batch->graph);
    struct overlay_writer overlay = {batch, facts, .store = graph_store(batch->graph)};
    overlay.earlier = facts->vertices - overlay.store->facts.vertices;
    overlay.added = overlay.earlier + batch->new_vertices;
    enum side last = facts_last_side(facts);
    uint64_t bounds[] = {edits_bound(batch, SIDE_OUT), last ? edits_bound(batch, SIDE_IN) : 0};
    uint64_t size = (bounds[0] + bounds[1] + 1) * sizeof(struct change_record);
    /* qsort may take as much again. */
    uint64_t need = 2 * size + 3 * overlay.added * sizeof(id_index_t) + 2 * lists_memory() + MIB;
    if (bounds[0] + bounds[1] + overlay.added > most_changes ||
        overlay.added > OVERLAY_MAX_VERTICES || need > workspace_room(space)) {
        return true;
    }
    workspace_phase(space, "matching", 900);
    struct change_record *records = workspace_map(space, size, error);
    bool ok = records && number_added_vertices(&overlay, error);
    *written = true;
    for (enum side side = SIDE_OUT; ok && side <= last; side++) {
        struct edits *edits = &overlay.edits[side];
        *edits =
            (struct edits){batch, side, overlay.renumbering, .records = records + side * bounds[0]};
        ok = edits_make(edits, error);
        *written &= edits->fits;
    }
    *written = ok && *written && keeps_facts_true(&overlay);
    if (*written) {
        ok = commit(&overlay, error);
        report->facts = manifest_facts(&overlay.manifest);
        report->replaced = overlay.edits[SIDE_OUT].counts.replaced;
        report->removed = overlay.edits[SIDE_OUT].counts.removed;
    }
    workspace_unmap(space, records);
    workspace_unmap(space, overlay.id_indexes);
    return ok;
}
