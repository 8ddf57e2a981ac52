#include "storage/update/edits.h"

#include <stdlib.h>

#include "storage/format/overlay.h"
#include "storage/graph/store.h"
#include "storage/import/sort/duplicates.h"
#include "storage/import/sort/weight_merge.h"
#include "storage/update/weight_lookup.h"

/* The batch's requests are records of two further kinds, until `fold` combines all the records of
 * each entry into one. The records of one entry sort in the order in which they apply. */
enum {
    REQUEST_REMOVE = CHANGE_REMOVE + 1,
    REQUEST_ADD,
};

struct request {
    struct edits *edits;
    uint32_t kind;
};

struct folding {
    struct edits *edits;
    struct lists *lists;
    struct weight_lookup weights;
    struct weight_merge merge;
};

static bool is_listed_twice(const struct graph_facts *facts)
{
    return !facts->directed && !facts->compact;
}

uint64_t edits_bound(const struct update_batch *batch, enum side side)
{
    const struct overlay *overlay = graph_overlay(batch->graph, side);
    uint64_t pages = store_directory(graph_store(batch->graph), side)->page_count;
    uint64_t requested = batch->parts[BATCH_REMOVALS].parsed.edge_file.edges +
                         batch->parts[BATCH_ADDITIONS].parsed.edge_file.edges;
    return (requested << is_listed_twice(graph_facts(batch->graph))) +
           (overlay ? (uint64_t)(overlay->patches[overlay->first_patch[pages]].changes -
                                 overlay->changes)
                    : 0);
}

vertex_t edits_renumber(const struct edits *edits, vertex_t vertex)
{
    uint64_t stored = graph_store(edits->batch->graph)->facts.vertices;
    return vertex < stored ? vertex : edits->renumbering[vertex - stored];
}

static void take_overlay(struct edits *edits)
{
    const struct graph *graph = edits->batch->graph;
    const struct overlay *overlay = graph_overlay(graph, edits->side);
    uint64_t pages = overlay ? store_directory(graph_store(graph), edits->side)->page_count : 0;
    for (uint64_t page = 0; page < pages; page++) {
        for (uint32_t i = overlay->first_patch[page]; i < overlay->first_patch[page + 1]; i++) {
            const struct patch *patch = &overlay->patches[i];
            for (const struct change *change = patch->changes;
                 change < patch->changes + patch->count; change++) {
                edits->records[edits->count++] =
                    (struct change_record){page,
                                           edits_renumber(edits, patch->owner),
                                           edits_renumber(edits, change->neighbor),
                                           change->weight,
                                           change->place,
                                           change->kind};
            }
        }
    }
}

static bool take_requested(void *context, vertex_t source, vertex_t target, double weight,
                           struct error *error)
{
    (void)error;
    const struct request *request = context;
    struct edits *edits = request->edits;
    const struct graph_facts *facts = graph_facts(edits->batch->graph);
    vertex_t ends[] = {edits_renumber(edits, source), edits_renumber(edits, target)};
    /* Renumbering may have changed which end is the greater. */
    unsigned own = facts->directed ? edits->side : ends[0] < ends[1];
    struct change_record record = {
        .owner = ends[own], .neighbor = ends[!own], .weight = weight, .kind = request->kind};
    edits->records[edits->count++] = record;
    if (is_listed_twice(facts) && source != target) {
        record.owner = ends[!own];
        record.neighbor = ends[own];
        edits->records[edits->count++] = record;
    }
    return true;
}

static uint64_t key_of(const struct change_record *record)
{
    return (uint64_t)record->owner << 32 | record->neighbor;
}

static int compare_records(const void *left, const void *right)
{
    const struct change_record *a = left;
    const struct change_record *b = right;
    if (key_of(a) != key_of(b)) {
        return key_of(a) < key_of(b) ? -1 : 1;
    }
    return (int)a->kind - (int)b->kind;
}

static void count_edge(struct edits *edits, const struct change_record *record, bool was_present,
                       bool removing, bool adding)
{
    const struct graph_facts *facts = graph_facts(edits->batch->graph);
    struct edits_counts *counts = &edits->counts;
    counts->touched_lightest |= record->owner == edits_renumber(edits, facts->lightest_source) &&
                                record->neighbor == edits_renumber(edits, facts->lightest_target);
    counts->touched_lightest |= !facts->directed &&
                                record->owner == edits_renumber(edits, facts->lightest_target) &&
                                record->neighbor == edits_renumber(edits, facts->lightest_source);
    if (!facts->directed && record->neighbor > record->owner) {
        return;
    }
    bool stayed = was_present && !removing;
    counts->removed += was_present && removing;
    counts->replaced += adding && stayed;
    counts->added += adding && !stayed;
    counts->self_loops += record->owner == record->neighbor ? (stayed || adding) - was_present : 0;
}

/* The reverse of edits_renumber, for messages. */
static vertex_t batch_number(const struct edits *edits, vertex_t vertex)
{
    vertex_t number = (vertex_t)MIN(vertex, graph_store(edits->batch->graph)->facts.vertices);
    while (edits_renumber(edits, number) != vertex) {
        number++;
    }
    return number;
}

/* Sets the weight of `folded` by the batch's rule, from the additions [first, end) and from the
 * weight that the entry has now, unless that is NULL. */
static bool merge_weights(struct folding *folding, const struct change_record *first,
                          const struct change_record *end, const double *current,
                          struct change_record *folded, struct error *error)
{
    struct edits *edits = folding->edits;
    struct update_batch *batch = edits->batch;
    /* An import merges an undirected self-loop from both of its ends. Do the same, so that sums
     * round alike. */
    bool doubled = !graph_facts(batch->graph)->directed && folded->owner == folded->neighbor;
    for (unsigned copy = 0; copy <= doubled; copy++) {
        if (current) {
            weight_merge_add(&folding->merge, *current);
        }
        for (const struct change_record *record = first; record < end; record++) {
            weight_merge_add(&folding->merge, record->weight);
        }
    }
    double merged = weight_merge_finish(&folding->merge, doubled);
    folded->weight = batch->rule == IMPORT_REFUSE ? first->weight : merged;
    if (!duplicates_are_refused(batch->rule, merged)) {
        return true;
    }
    /* The out side is folded first, so the owner is the edge's source. */
    vertex_t source = batch_number(edits, folded->owner);
    vertex_t target = batch_number(edits, folded->neighbor);
    return current && batch->rule == IMPORT_REFUSE
               ? update_batch_refuse_stored(batch, source, target, error)
               : update_batch_refuse_merged(batch, source, target, merged, error);
}

/* Combines the records of one entry into `*folded`, and sets `*kept` to whether the result changes
 * the store. */
static bool fold_entry(struct folding *folding, const struct change_record *first,
                       const struct change_record *end, struct change_record *folded, bool *kept,
                       struct error *error)
{
    struct edits *edits = folding->edits;
    *folded = *first;
    *kept = true;
    if (end[-1].kind < REQUEST_REMOVE) {
        return true;
    }
    bool stored = first->kind != CHANGE_ADD;
    bool present = first->kind != CHANGE_REMOVE;
    bool in_overlay = first->kind < REQUEST_REMOVE;
    if (!in_overlay) {
        struct lists_spot spot;
        if (!lists_probe(folding->lists, first->owner, first->neighbor, &spot, error)) {
            return false;
        }
        folded->page = spot.page;
        folded->place = spot.place;
        stored = present = spot.found;
    }
    bool removing = false;
    for (; first < end && first->kind != REQUEST_ADD; first++) {
        removing |= first->kind == REQUEST_REMOVE;
    }
    bool adding = first < end;
    count_edge(edits, folded, present, removing, adding);
    bool weighted = graph_facts(edits->batch->graph)->weight_type != WEIGHT_NONE;
    folded->kind = !adding ? CHANGE_REMOVE : stored ? CHANGE_WEIGH : CHANGE_ADD;
    *kept = adding ? !stored || weighted : stored;
    if (!adding) {
        folded->weight = 0;
        return true;
    }
    bool merging = present && !removing && edits->batch->merges_stored;
    double current = folded->weight;
    if (merging && weighted && !in_overlay &&
        !weight_lookup_find(&folding->weights, folded->page, folded->owner, folded->neighbor,
                            &current, error)) {
        return false;
    }
    return merge_weights(folding, first, end, merging ? &current : NULL, folded, error);
}

static bool fold(struct edits *edits, struct error *error)
{
    const struct graph *graph = edits->batch->graph;
    struct folding folding = {
        .edits = edits,
        .lists = lists_open(graph, edits->side, cpu_simd_level(), error),
        .weights = {graph, edits->side},
        .merge.rule = edits->batch->rule,
    };
    struct change_record *records = edits->records;
    uint64_t total = edits->count;
    bool ok = folding.lists != NULL;
    edits->count = 0;
    for (uint64_t first = 0, end = 0; ok && first < total; first = end) {
        while (end < total && key_of(&records[end]) == key_of(&records[first])) {
            end++;
        }
        struct change_record folded;
        bool kept;
        ok = workspace_check(edits->batch->space, error) &&
             fold_entry(&folding, records + first, records + end, &folded, &kept, error);
        if (ok && kept) {
            records[edits->count++] = folded;
        }
    }
    weight_lookup_close(&folding.weights);
    lists_close(folding.lists);
    return ok;
}

static void measure_growth(struct edits *edits)
{
    const struct change_record *records = edits->records;
    edits->fits = true;
    for (uint64_t i = 0, to_list = 0, to_piece = 0; i < edits->count; i++) {
        bool same_list = i > 0 && records[i].owner == records[i - 1].owner;
        bool same_piece = same_list && records[i].page == records[i - 1].page;
        to_list = (same_list ? to_list : 0) + (records[i].kind == CHANGE_ADD);
        to_piece = (same_piece ? to_piece : 0) + (records[i].kind == CHANGE_ADD);
        edits->most_added = MAX(edits->most_added, to_list);
        edits->fits &= to_piece <= PATCH_MAX_ADDED;
    }
}

bool edits_make(struct edits *edits, struct error *error)
{
    take_overlay(edits);
    if (!update_batch_scan(edits->batch, BATCH_REMOVALS, take_requested,
                           &(struct request){edits, REQUEST_REMOVE}, error) ||
        !update_batch_scan(edits->batch, BATCH_ADDITIONS, take_requested,
                           &(struct request){edits, REQUEST_ADD}, error)) {
        return false;
    }
    qsort(edits->records, edits->count, sizeof *edits->records, compare_records);
    if (!fold(edits, error)) {
        return false;
    }
    measure_growth(edits);
    return true;
}
