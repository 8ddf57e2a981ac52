/* The stored edges are copied into a new parsed graph, except those that the batch removes or
 * replaces. The additions follow, and the import's rule for duplicates merges them with the stored
 * edges that were kept. The edges that the batch names are held in a hash table. If they do not
 * fit, the graph is scanned several times, and each pass handles one slice of all edges, chosen by
 * their hash. */
#include "storage/update/rewrite.h"

#include "base/memory.h"
#include "storage/graph/lists.h"
#include "storage/import/build.h"
#include "storage/update/id_cursor.h"

#define ID_INDEX_BLOCK 65536U
#define LEAST_SLOTS 4096U

struct rewrite {
    struct update_batch *batch;
    struct update_report *report;
    struct parsed_graph parsed;
    id_index_t *id_index_of; /* the next id index, by vertex number; VERTEX_NONE if removed */
    struct pending {
        struct edge_frame frame;
        double weights[EDGE_FRAME_CAPACITY];
    } * pending;

    uint64_t slices;
    uint64_t slice;
    uint64_t slot_count;
    uint64_t filled;
    uint64_t *keys;
    uint8_t
        *marks; /* a bit for each part of the batch that names the edge; 0 if the slot is free */
    enum batch_part part;
    uint64_t passed; /* entries, for the progress */
};

static bool merge_ids(struct rewrite *rewrite, struct error *error)
{
    struct update_batch *batch = rewrite->batch;
    struct id_cursor cursor = {.ids = graph_ids(batch->graph)};
    struct id_list *merged = &rewrite->parsed.ids;
    bool ok = id_list_open(merged, batch->space, ids_type(cursor.ids), error) &&
              id_list_rewind(&batch->new_ids, error);
    for (uint64_t id_index = 0, new_vertex = 0; ok && merged->count < rewrite->parsed.vertices;) {
        struct id_mention id = {0};
        bool is_new =
            new_vertex < batch->new_vertices && batch->insertion_points[new_vertex] == id_index;
        if (is_new || !removed_has(&batch->removed, id_index)) {
            ok = workspace_check_at(batch->space, merged->count, error) &&
                 (is_new ? id_list_next(&batch->new_ids, &id, error)
                         : id_cursor_read(&cursor, id_index, &id, error)) &&
                 id_list_add(merged, &id, error);
        }
        ++*(is_new ? &new_vertex : &id_index);
    }
    id_cursor_close(&cursor);
    return ok;
}

static bool map_id_indexes(struct rewrite *rewrite, struct error *error)
{
    const struct update_batch *batch = rewrite->batch;
    uint64_t vertices = graph_facts(batch->graph)->vertices;
    for (uint64_t first = 0; first < vertices; first += ID_INDEX_BLOCK) {
        id_index_t *id_indexes = rewrite->id_index_of + first;
        size_t count = MIN(ID_INDEX_BLOCK, vertices - first);
        if (!workspace_check(batch->space, error) ||
            !ids_read_id_indexes(graph_ids(batch->graph), (vertex_t)first, count, id_indexes,
                                 error)) {
            return false;
        }
        for (size_t i = 0; i < count; i++) {
            id_indexes[i] = update_batch_next_id_index(batch, id_indexes[i]);
        }
    }
    for (uint64_t i = 0; i < batch->new_vertices; i++) {
        rewrite->id_index_of[vertices + i] = update_batch_new_id_index(batch, i);
    }
    return true;
}

/* Drops the edges of removed vertices from the frame, whose ends are id indexes by now. */
static void drop_removed(struct rewrite *rewrite)
{
    struct edge_frame *frame = &rewrite->pending->frame;
    double *weights = rewrite->pending->weights;
    size_t kept = 0;
    for (size_t i = 0; i < frame->count; i++) {
        id_index_t source = frame->ends[2 * i];
        id_index_t target = frame->ends[2 * i + 1];
        frame->ends[2 * kept] = source;
        frame->ends[2 * kept + 1] = target;
        weights[kept] = weights[i];
        kept += MAX(source, target) != VERTEX_NONE;
    }
    rewrite->batch->removed.edges += frame->count - kept;
    frame->count = (uint32_t)kept;
}

/* Maps the ends to id indexes and counts degrees in separate loops, so that the cache misses of
 * each loop overlap. */
static bool flush(struct rewrite *rewrite, struct error *error)
{
    struct edge_frame *frame = &rewrite->pending->frame;
    for (size_t i = 0; i < 2 * (size_t)frame->count; i++) {
        frame->ends[i] = rewrite->id_index_of[frame->ends[i]];
    }
    if (rewrite->batch->removed.count > 0) {
        drop_removed(rewrite);
    }
    bool weighted = graph_facts(rewrite->batch->graph)->weight_type != WEIGHT_NONE;
    bool ok =
        frame->count == 0 || (edge_file_count_ends(rewrite->parsed.degrees, frame, error) &&
                              edge_file_append(&rewrite->parsed.edge_file, frame,
                                               weighted ? rewrite->pending->weights : NULL, error));
    frame->count = 0;
    return ok;
}

static bool keep_edge(void *context, vertex_t source, vertex_t target, double weight,
                      struct error *error)
{
    struct rewrite *rewrite = context;
    struct edge_frame *frame = &rewrite->pending->frame;
    frame->ends[2 * frame->count] = source;
    frame->ends[2 * frame->count + 1] = target;
    rewrite->pending->weights[frame->count++] = weight;
    return frame->count < EDGE_FRAME_CAPACITY || flush(rewrite, error);
}

/* The slot that has the edge or is free for it; `slot_count` if the edge is of another slice. */
static uint64_t find_slot(const struct rewrite *rewrite, uint64_t key)
{
    uint64_t hash = util_mix(key);
    if (rewrite->slices > 1 && util_mix(hash) % rewrite->slices != rewrite->slice) {
        return rewrite->slot_count;
    }
    uint64_t slot = (uint64_t)((unsigned __int128)hash * rewrite->slot_count >> 64);
    while (rewrite->marks[slot] && rewrite->keys[slot] != key) {
        slot = slot + 1 < rewrite->slot_count ? slot + 1 : 0;
    }
    return slot;
}

static bool mark_edge(void *context, vertex_t source, vertex_t target, double weight,
                      struct error *error)
{
    (void)weight;
    struct rewrite *rewrite = context;
    uint64_t key = (uint64_t)source << 32 | target;
    uint64_t slot = find_slot(rewrite, key);
    if (slot == rewrite->slot_count) {
        return true;
    }
    rewrite->filled += !rewrite->marks[slot];
    rewrite->keys[slot] = key;
    rewrite->marks[slot] |= (uint8_t)(1U << rewrite->part);
    return rewrite->filled < rewrite->slot_count - rewrite->slot_count / 8 ||
           error_set(error, ERROR_QUOTA, "the changes do not fit the memory; raise --memory");
}

static bool filter_block(void *context, const struct edges *edges, struct error *error)
{
    struct rewrite *rewrite = context;
    struct update_batch *batch = rewrite->batch;
    const struct graph_facts *facts = graph_facts(batch->graph);
    for (uint32_t list = 0; list < edges->lists; list++) {
        vertex_t source = edges->owner[list];
        for (uint32_t entry = edges->start[list];
             entry < edges->start[list + 1] &&
             (facts->directed || edges->neighbor[entry] <= source);
             entry++) {
            vertex_t target = edges->neighbor[entry];
            uint64_t slot = find_slot(rewrite, (uint64_t)source << 32 | target);
            if (slot == rewrite->slot_count) {
                continue;
            }
            uint8_t mark = rewrite->marks[slot];
            rewrite->report->removed += mark >> BATCH_REMOVALS & 1;
            bool added_again = mark == 1U << BATCH_ADDITIONS;
            rewrite->report->replaced += added_again;
            if (added_again && batch->rule == IMPORT_REFUSE) {
                return update_batch_refuse_stored(batch, source, target, error);
            }
            bool stays = !mark || (added_again && batch->merges_stored);
            if (stays && !keep_edge(rewrite, source, target,
                                    facts->weight_type ? edges->weight.real[entry] : 1, error)) {
                return false;
            }
        }
    }
    rewrite->passed += edges->start[edges->lists];
    workspace_progress(batch->space, rewrite->passed / rewrite->slices, facts->stored_entries);
    return workspace_check(batch->space, error);
}

static bool filter_graph(struct rewrite *rewrite, struct error *error)
{
    struct update_batch *batch = rewrite->batch;
    struct workspace *space = batch->space;
    uint64_t named = batch->parts[BATCH_REMOVALS].parsed.edge_file.edges +
                     batch->parts[BATCH_ADDITIONS].parsed.edge_file.edges;
    uint64_t slot_size = sizeof *rewrite->keys + sizeof *rewrite->marks;
    uint64_t spared = lists_memory() + 2 * sizeof(struct edge_frame);
    if (!workspace_require(space, spared + MIB, error)) {
        return false;
    }
    uint64_t room = workspace_room(space) - spared;
    rewrite->slot_count = CLAMP(2 * named, LEAST_SLOTS, room / 4 * 3 / slot_size);
    rewrite->slices = MAX(util_divide_up(2 * named, rewrite->slot_count), 1);
    rewrite->keys = workspace_map(space, rewrite->slot_count * slot_size, error);
    bool ok = rewrite->keys != NULL;
    rewrite->marks = ok ? (uint8_t *)(rewrite->keys + rewrite->slot_count) : NULL;
    for (; ok && rewrite->slice < rewrite->slices; rewrite->slice++) {
        memset(rewrite->marks, 0, rewrite->slot_count);
        rewrite->filled = 0;
        for (rewrite->part = BATCH_REMOVALS; ok && rewrite->part < BATCH_PARTS; rewrite->part++) {
            ok = update_batch_scan(batch, rewrite->part, mark_edge, rewrite, error);
        }
        ok = ok &&
             lists_scan(batch->graph, SIDE_OUT, cpu_simd_level(), filter_block, rewrite, error);
    }
    workspace_unmap(space, rewrite->keys);
    return ok;
}

static bool gather(struct rewrite *rewrite, struct error *error)
{
    struct update_batch *batch = rewrite->batch;
    struct workspace *space = batch->space;
    struct parsed_graph *parsed = &rewrite->parsed;
    workspace_phase(space, "merging", 470);
    uint64_t numbers = parsed->vertices + batch->removed.count;
    bool ok = (rewrite->id_index_of = workspace_map(space, numbers * sizeof(id_index_t), error)) &&
              merge_ids(rewrite, error) && map_id_indexes(rewrite, error);
    removed_free(&batch->removed, space);
    ok = ok &&
         (parsed->degrees = workspace_map(space, parsed->vertices * sizeof(uint32_t), error)) &&
         (rewrite->pending = workspace_map(space, sizeof *rewrite->pending, error)) &&
         spool_open(&parsed->edge_file.spool, space, error) && filter_graph(rewrite, error) &&
         update_batch_scan(batch, BATCH_ADDITIONS, keep_edge, rewrite, error) &&
         flush(rewrite, error);
    /* A graph that has lost its last edge still takes weights. */
    parsed->edge_file.unfit_types |= (graph_facts(batch->graph)->weight_type != WEIGHT_NONE)
                                     << WEIGHT_NONE;
    update_batch_close(batch);
    workspace_unmap(space, batch->parts[BATCH_REMOVALS].numbers);
    workspace_unmap(space, batch->parts[BATCH_ADDITIONS].numbers);
    workspace_unmap(space, batch->insertion_points);
    workspace_unmap(space, rewrite->pending);
    workspace_unmap(space, rewrite->id_index_of);
    return ok;
}

bool rewrite_run(struct update_batch *batch, uint64_t version, uint32_t disks,
                 struct update_report *report, struct error *error)
{
    const struct graph_facts *facts = graph_facts(batch->graph);
    struct rewrite rewrite = {batch, report, .parsed = PARSED_GRAPH_EMPTY};
    rewrite.parsed.vertices = facts->vertices - batch->removed.count + batch->new_vertices;
    const struct build_options options = {version, facts->directed, facts->compact, disks,
                                          .duplicates = batch->rule};
    bool ok = gather(&rewrite, error) &&
              build_graph(&rewrite.parsed, batch->space, &options, &report->facts, error);
    parsed_graph_close(&rewrite.parsed);
    return ok;
}
