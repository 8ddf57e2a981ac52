#include "storage/update/batch.h"

#include <inttypes.h>

#include "storage/import/sort/duplicates.h"
#include "storage/update/id_cursor.h"

void update_batch_init(struct update_batch *batch, struct workspace *space,
                       const struct graph *graph)
{
    *batch = (struct update_batch){space,
                                   graph,
                                   {{.parsed = PARSED_GRAPH_EMPTY}, {.parsed = PARSED_GRAPH_EMPTY}},
                                   .new_ids = ID_LIST_CLOSED};
}

void update_batch_close(struct update_batch *batch)
{
    parsed_graph_close(&batch->parts[BATCH_REMOVALS].parsed);
    parsed_graph_close(&batch->parts[BATCH_ADDITIONS].parsed);
    id_list_close(&batch->new_ids);
}

static bool check_additions(const struct update_batch *batch, const char *name, struct error *error)
{
    const struct graph_facts *facts = graph_facts(batch->graph);
    const struct parsed_graph *parsed = &batch->parts[BATCH_ADDITIONS].parsed;
    bool weighted = parsed->edge_file.unfit_types != 0;
    if (parsed->ids.type != facts->id_type) {
        return error_set(error, ERROR_INVALID,
                         "the graph's ids are numbers, and %.200s has one that is not; mend it, or "
                         "export the graph and import both files together",
                         name);
    }
    if (batch->rule == IMPORT_SUM && parsed->edge_file.edges > 0 && !weighted) {
        workspace_warn(batch->space, "The added edges have no weights, so each adds 1.");
        return true;
    }
    return parsed->edge_file.edges == 0 || weighted == (facts->weight_type != WEIGHT_NONE) ||
           error_set(error, ERROR_INVALID,
                     weighted
                         ? "the graph has no weights, and %.200s has; pass --weight-column none"
                         : "the graph has weights, and %.200s has none; give each edge one",
                     name);
}

static bool add_new_vertex(struct update_batch *batch, const struct id_mention *id, uint64_t place,
                           vertex_t *number, struct error *error)
{
    uint64_t vertices = graph_facts(batch->graph)->vertices + batch->new_vertices;
    if (vertices == VERTEX_LIMIT) {
        return error_set(error, ERROR_INVALID,
                         "a graph can have at most %" PRIu64 " vertices; split it or merge ids",
                         VERTEX_LIMIT);
    }
    *number = (vertex_t)vertices;
    batch->insertion_points[batch->new_vertices++] = (id_index_t)place;
    return id_list_add(&batch->new_ids, id, error);
}

/* Caches the vertex numbers of a range of id indexes, since look-ups mostly come in rising
 * order. */
struct number_cache {
    uint64_t first;
    uint64_t count;
    vertex_t vertices[512];
};

static bool find_number(const struct ids *ids, struct number_cache *known, uint64_t id_index,
                        vertex_t *number, struct error *error)
{
    if (id_index - known->first >= known->count) {
        known->first = id_index;
        known->count = MIN(COUNT_OF(known->vertices), ids_count(ids) - id_index);
        if (!ids_read_vertices(ids, (id_index_t)id_index, known->count, known->vertices, error)) {
            return false;
        }
    }
    *number = known->vertices[id_index - known->first];
    return true;
}

static bool match_ids(struct update_batch *batch, enum batch_part part, struct error *error)
{
    struct parsed_graph *parsed = &batch->parts[part].parsed;
    vertex_t *numbers = batch->parts[part].numbers;
    struct id_cursor cursor = {.ids = graph_ids(batch->graph)};
    struct number_cache known = {0};
    bool ok = id_list_rewind(&parsed->ids, error);
    for (uint64_t i = 0; ok && i < parsed->vertices; i++) {
        struct id_mention id = {0};
        uint64_t id_index;
        bool found;
        numbers[i] = VERTEX_NONE;
        ok = id_list_next(&parsed->ids, &id, error) &&
             id_cursor_seek(&cursor, parsed->ids.type, &id, &id_index, &found, error) &&
             (found && !removed_has(&batch->removed, id_index)
                  ? find_number(cursor.ids, &known, id_index, &numbers[i], error)
                  : part == BATCH_REMOVALS ||
                        add_new_vertex(batch, &id, id_index, &numbers[i], error));
    }
    id_cursor_close(&cursor);
    id_list_close(&parsed->ids);
    return ok;
}

static bool read_part(struct update_batch *batch, enum batch_part part,
                      const struct update_files *files, const struct import_options *shared,
                      struct error *error)
{
    const struct graph_facts *facts = graph_facts(batch->graph);
    struct workspace *space = batch->space;
    struct parsed_graph *parsed = &batch->parts[part].parsed;
    struct import_options options = *shared;
    options.parts = files->parts;
    options.part_count = files->part_count;
    options.vertices = files->vertices;
    /* The file of removals need not have the column that holds the additions' weights. */
    if (part == BATCH_REMOVALS && options.hints.weight_column) {
        options.hints.weight_column = "none";
    }
    /* Otherwise a reader may give an undirected edge both ways, and it would count twice. */
    if (batch->merges_stored && !facts->directed) {
        options.hints.direction = IMPORT_UNDIRECTED;
    }
    struct import_report report = {0};
    bool ok = parsed_graph_read(parsed, space, &options, facts->id_type, &report, error);
    space->hints = &shared->hints;
    if (!ok || parsed->vertices == 0) {
        return ok;
    }
    const char *name = files->part_count > 0 ? files->parts[0].name : files->vertices.name;
    if (facts->directed && parsed->direction == IMPORT_UNDIRECTED) {
        return error_set(error, ERROR_INVALID,
                         "the graph is directed, and %.200s is not; list both directions, or pass "
                         "--directed to take each edge as it is written",
                         name);
    }
    /* The degrees are not needed, so reuse their array, which has the right size. */
    batch->parts[part].numbers = parsed->degrees;
    return (part == BATCH_REMOVALS ||
            (check_additions(batch, name, error) &&
             (batch->insertion_points =
                  workspace_map(space, parsed->vertices * sizeof(id_index_t), error)))) &&
           match_ids(batch, part, error);
}

static bool take_rule(struct update_batch *batch, const struct update_options *options,
                      struct error *error)
{
    batch->merges_stored = options->has_duplicates;
    batch->rule = options->has_duplicates ? options->import.hints.duplicates : IMPORT_KEEP_LEAST;
    return batch->rule != IMPORT_SUM || graph_facts(batch->graph)->weight_type != WEIGHT_NONE ||
           error_set(error, ERROR_INVALID,
                     "the graph has no weights to add to; leave out --duplicates sum, or import "
                     "the graph again with --duplicates sum, which weighs each edge by its count");
}

bool update_batch_read(struct update_batch *batch, const struct update_options *options,
                       struct error *error)
{
    const struct update_files *files[] = {&options->removals, &options->additions};
    const struct graph_facts *facts = graph_facts(batch->graph);
    bool ok = take_rule(batch, options, error) &&
              removed_read(&batch->removed, batch->space, options, error) &&
              id_list_open(&batch->new_ids, batch->space, facts->id_type, error);
    for (enum batch_part part = BATCH_REMOVALS; ok && part < BATCH_PARTS; part++) {
        ok = (files[part]->part_count == 0 && !files[part]->vertices.path) ||
             read_part(batch, part, files[part], &options->import, error);
    }
    return ok && (batch->removed.count < facts->vertices + batch->new_vertices ||
                  error_set(error, ERROR_INVALID,
                            "the batch removes every vertex, and a graph needs at least one; drop "
                            "the graph instead, or add edges in the same batch"));
}

id_index_t update_batch_next_id_index(const struct update_batch *batch, id_index_t id_index)
{
    if (removed_has(&batch->removed, id_index)) {
        return VERTEX_NONE;
    }
    uint64_t low = 0;
    for (uint64_t high = batch->new_vertices; low < high;) {
        uint64_t middle = (low + high) / 2;
        if (batch->insertion_points[middle] <= id_index) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return id_index - removed_below(&batch->removed, id_index) + (id_index_t)low;
}

id_index_t update_batch_new_id_index(const struct update_batch *batch, uint64_t new_vertex)
{
    id_index_t place = batch->insertion_points[new_vertex];
    bool is_last = place == graph_facts(batch->graph)->vertices;
    id_index_t gone =
        is_last ? (id_index_t)batch->removed.count : removed_below(&batch->removed, place);
    return place - gone + (id_index_t)new_vertex;
}

static bool name_vertex(struct update_batch *batch, vertex_t vertex, struct id_list_name *name,
                        struct error *error)
{
    const struct ids *ids = graph_ids(batch->graph);
    if (vertex >= ids_count(ids)) {
        return id_list_name_at(&batch->new_ids, vertex - ids_count(ids), name, error);
    }
    id_index_t id_index;
    struct text id = {0};
    bool ok = ids_read_id_indexes(ids, vertex, 1, &id_index, error) &&
              ids_read_name(ids, id_index, &id, error);
    if (ok) {
        *name = id_list_name_of(
            ID_TEXT, &(struct id_mention){.text = id.data, .length = (uint32_t)id.length});
    }
    text_free(&id);
    return ok;
}

bool update_batch_refuse_stored(struct update_batch *batch, vertex_t source, vertex_t target,
                                struct error *error)
{
    struct id_list_name from;
    struct id_list_name to;
    return name_vertex(batch, source, &from, error) && name_vertex(batch, target, &to, error) &&
           error_set(error, ERROR_INVALID,
                     "the graph already has the edge from '%s' to '%s'; leave it out of the "
                     "additions, or pass --duplicates min, max or sum",
                     from.text, to.text);
}

bool update_batch_refuse_merged(struct update_batch *batch, vertex_t source, vertex_t target,
                                double merged, struct error *error)
{
    struct id_list_name ends[2];
    return name_vertex(batch, source, &ends[0], error) &&
           name_vertex(batch, target, &ends[1], error) &&
           duplicates_refuse(batch->rule, graph_facts(batch->graph)->directed, ends, merged, error);
}

struct scan {
    const vertex_t *numbers;
    bool directed;
    batch_edge_fn *visit;
    void *context;
};

static bool scan_frame(void *context, unsigned worker, struct edge_frame *frame,
                       struct error *error)
{
    (void)worker;
    const struct scan *scan = context;
    bool ok = true;
    for (size_t i = 0; ok && i < frame->count; i++) {
        vertex_t source = scan->numbers[frame->ends[2 * i]];
        vertex_t target = scan->numbers[frame->ends[2 * i + 1]];
        bool turned = !scan->directed && source < target;
        ok = MAX(source, target) == VERTEX_NONE ||
             scan->visit(scan->context, turned ? target : source, turned ? source : target,
                         facts_weight(frame->weight_type, edge_frame_weights(frame), i), error);
    }
    return ok;
}

bool update_batch_scan(struct update_batch *batch, enum batch_part part, batch_edge_fn *visit,
                       void *context, struct error *error)
{
    struct edge_file *edge_file = &batch->parts[part].parsed.edge_file;
    struct scan scan = {batch->parts[part].numbers, graph_facts(batch->graph)->directed, visit,
                        context};
    return edge_file->edges == 0 ||
           edge_file_scan(edge_file, batch->space, 1, scan_frame, &scan, error);
}
