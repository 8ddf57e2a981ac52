/* An overlay holds every change since its store was written, so a version needs no other. */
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

/* Past this, the greatest weight decides whether jobs are refused, so it must be exact. */
#define HARMLESS_WEIGHT 0x1p53

struct amendment {
    struct update_batch *batch;
    const struct graph_facts *facts;
    const struct store *store;
    uint64_t earlier; /* vertices that earlier versions added */
    uint64_t added;   /* those and the newcomers */
    id_index_t *earlier_ranks;
    vertex_t *renumbering;
    id_index_t *ranks; /* of each, in the next version */
    struct edits edits[2];
    struct manifest manifest;
};

/* Numbers the added vertices in the order of their ids. */
static bool weave_vertices(struct amendment *amendment, struct error *error)
{
    const struct update_batch *batch = amendment->batch;
    uint64_t stored = amendment->store->facts.vertices;
    amendment->ranks =
        workspace_map(batch->space, (3 * amendment->added + 1) * sizeof(id_index_t), error);
    if (!amendment->ranks) {
        return false;
    }
    amendment->renumbering = amendment->ranks + amendment->added;
    amendment->earlier_ranks = amendment->renumbering + amendment->added;
    if (!ids_read_id_indexes(graph_ids(batch->graph), (vertex_t)stored, amendment->earlier,
                             amendment->earlier_ranks, error)) {
        return false;
    }
    for (uint64_t i = 0, earlier = 0, newcomer = 0; i < amendment->added; i++) {
        bool is_new = earlier == amendment->earlier ||
                      (newcomer < batch->newcomers &&
                       batch->places[newcomer] <= amendment->earlier_ranks[earlier]);
        amendment->ranks[i] =
            (is_new ? batch->places[newcomer] : amendment->earlier_ranks[earlier]) +
            (id_index_t)newcomer;
        amendment->renumbering[is_new ? amendment->earlier + newcomer++ : earlier++] =
            (vertex_t)(stored + i);
    }
    return true;
}

static bool write_ids(struct amendment *amendment, struct stream_writer *keys,
                      struct stream_writer *text, struct error *error)
{
    struct update_batch *batch = amendment->batch;
    uint64_t stored = amendment->store->facts.vertices;
    bool is_text = amendment->facts->id_type == ID_TEXT;
    struct cursor cursor = {.ids = graph_ids(batch->graph)};
    bool ok = idlist_rewind(&batch->newcomer_ids, error);
    for (uint64_t i = 0, earlier = 0, text_size = 0; ok && i < amendment->added; i++) {
        struct id_mention id = {0};
        ok = earlier < amendment->earlier && amendment->renumbering[earlier] == stored + i
                 ? cursor_read(&cursor, amendment->earlier_ranks[earlier++], &id, error)
                 : idlist_next(&batch->newcomer_ids, &id, error);
        uint64_t key = is_text ? text_size += id.length : id.number;
        ok = ok && (!is_text || stream_append(text, id.text, id.length, error)) &&
             stream_append(keys, &key, sizeof key, error);
    }
    cursor_close(&cursor);
    return ok;
}

static bool save(struct amendment *amendment, enum file_kind kind, enum side side,
                 const void *bytes, size_t size, struct error *error)
{
    struct stream_writer writer = {0};
    bool ok = stream_create(
                  &writer, &(struct page_file){amendment->batch->space->folder, kind, .side = side},
                  error) &&
              stream_append(&writer, bytes, size, error) &&
              stream_finish(&writer, &amendment->manifest.bytes, error);
    stream_abandon(&writer);
    return ok;
}

static bool save_ids(struct amendment *amendment, struct error *error)
{
    const char *folder = amendment->batch->space->folder;
    uint64_t *bytes = &amendment->manifest.bytes;
    bool is_text = amendment->facts->id_type == ID_TEXT;
    struct stream_writer keys = {0};
    struct stream_writer text = {0};
    bool ok = stream_create(&keys, &(struct page_file){.folder = folder, FILE_ID_KEYS}, error) &&
              (!is_text ||
               stream_create(&text, &(struct page_file){.folder = folder, FILE_ID_TEXT}, error)) &&
              write_ids(amendment, &keys, &text, error) && stream_finish(&keys, bytes, error) &&
              (!is_text || stream_finish(&text, bytes, error)) &&
              save(amendment, FILE_ID_INDEXES, SIDE_OUT, amendment->ranks,
                   amendment->added * sizeof(id_index_t), error);
    stream_abandon(&keys);
    stream_abandon(&text);
    return ok;
}

static enum weight_type widen(enum weight_type type, double weight)
{
    /* U32 has values that F32 lacks, so only F64 holds both. */
    unsigned misfits = weight_misfits(weight) | ((1U << type) - 1);
    return weight_narrowest(misfits | (unsigned)(type == WEIGHT_U32) << WEIGHT_F32);
}

static void describe_weights(struct amendment *amendment)
{
    const struct edits *edits = &amendment->edits[SIDE_OUT];
    struct manifest *manifest = &amendment->manifest;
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

static bool describe(struct amendment *amendment, struct error *error)
{
    const struct store *store = amendment->store;
    const struct edits *edits = amendment->edits;
    const struct edits_tally *tally = &edits[SIDE_OUT].tally;
    struct manifest *manifest = &amendment->manifest;
    *manifest = *graph_manifest(amendment->batch->graph);
    const char *slash = strrchr(store->folder, '/');
    if (snprintf(manifest->base, sizeof manifest->base, "%s", slash ? slash + 1 : store->folder) >=
        (int)sizeof manifest->base) {
        return error_set(error, ERROR_INTERNAL, "the name of %s is too long", store->folder);
    }
    manifest->version++;
    manifest->base_vertices = store->facts.vertices;
    manifest->vertices = store->facts.vertices + amendment->added;
    manifest->edges += tally->added - tally->removed;
    manifest->self_loops += (uint64_t)tally->self_loops;
    manifest->entries =
        manifest->directed ? manifest->edges : 2 * manifest->edges - manifest->self_loops;
    bool mirrored = amendment->facts->compact && !manifest->directed;
    manifest->mirrored_entries = mirrored ? manifest->entries - manifest->edges : 0;
    /* The lists that a compact graph leaves out may have gained any of the additions. */
    uint64_t gain = amendment->facts->compact
                        ? edits[SIDE_OUT].count
                        : MAX(edits[SIDE_OUT].most_added, edits[SIDE_IN].most_added);
    manifest->max_degree = MIN(store->facts.max_degree + gain, manifest->vertices);
    manifest->changes[SIDE_OUT] = edits[SIDE_OUT].count;
    manifest->changes[SIDE_IN] = edits[SIDE_IN].count;
    manifest->bytes = PAGE_BYTES;
    describe_weights(amendment);
    return true;
}

static bool commit(struct amendment *amendment, struct error *error)
{
    struct workspace *space = amendment->batch->space;
    workspace_phase(space, "writing", 990);
    bool ok = describe(amendment, error) && (amendment->added == 0 || save_ids(amendment, error));
    for (enum side side = SIDE_OUT; ok && side <= facts_last_side(amendment->facts); side++) {
        const struct edits *edits = &amendment->edits[side];
        ok = save(amendment, FILE_CHANGES, side, edits->records,
                  edits->count * sizeof *edits->records, error);
    }
    return ok &&
           allowance_check(&(struct allowance){.limit = space->max_stored},
                           amendment->manifest.bytes, error) &&
           workspace_check(space, error) &&
           manifest_write(space->folder, &amendment->manifest, error);
}

/* A bound on the weights will do, unless jobs are refused by it. */
static bool keeps_facts_true(const struct amendment *amendment)
{
    const struct edits_tally *tally = &amendment->edits[SIDE_OUT].tally;
    const struct graph_facts *facts = amendment->facts;
    return !(facts->min_weight < 0 && tally->touched_lightest) &&
           !(facts->max_weight > HARMLESS_WEIGHT && tally->removed + tally->replaced > 0);
}

bool amend_try(struct update_batch *batch, uint64_t most_changes, bool *amended,
               struct update_report *report, struct error *error)
{
    struct workspace *space = batch->space;
    const struct graph_facts *facts = graph_facts(batch->graph);
    struct amendment amendment = {batch, facts, .store = graph_store(batch->graph)};
    amendment.earlier = facts->vertices - amendment.store->facts.vertices;
    amendment.added = amendment.earlier + batch->newcomers;
    enum side last = facts_last_side(facts);
    uint64_t bounds[] = {edits_bound(batch, SIDE_OUT), last ? edits_bound(batch, SIDE_IN) : 0};
    uint64_t size = (bounds[0] + bounds[1] + 1) * sizeof(struct change_record);
    /* qsort may take as much again. */
    uint64_t need = 2 * size + 3 * amendment.added * sizeof(id_index_t) + 2 * lists_memory() + MIB;
    if (bounds[0] + bounds[1] + amendment.added > most_changes ||
        amendment.added > OVERLAY_MAX_VERTICES || need > workspace_room(space)) {
        return true;
    }
    workspace_phase(space, "matching", 900);
    struct change_record *records = workspace_map(space, size, error);
    bool ok = records && weave_vertices(&amendment, error);
    *amended = true;
    for (enum side side = SIDE_OUT; ok && side <= last; side++) {
        struct edits *edits = &amendment.edits[side];
        *edits = (struct edits){batch, side, amendment.renumbering,
                                .records = records + side * bounds[0]};
        ok = edits_make(edits, error);
        *amended &= edits->fits;
    }
    *amended = ok && *amended && keeps_facts_true(&amendment);
    if (*amended) {
        ok = commit(&amendment, error);
        report->facts = manifest_facts(&amendment.manifest);
        report->replaced = amendment.edits[SIDE_OUT].tally.replaced;
        report->removed = amendment.edits[SIDE_OUT].tally.removed;
    }
    workspace_unmap(space, records);
    workspace_unmap(space, amendment.ranks);
    return ok;
}
