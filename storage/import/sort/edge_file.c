#include "storage/import/sort/edge_file.h"

#include "storage/import/support/weight.h"

bool edge_file_append(struct edge_file *edge_file, struct edge_frame *frame, const double *weights,
                      struct error *error)
{
    size_t count = frame->count;
    unsigned unfit_types = 0;
    for (size_t i = 0; weights && i < count; i++) {
        unfit_types |= weight_unfit_types(weights[i]);
    }
    enum weight_type type = weight_narrowest(unfit_types);
    char *stored = edge_frame_weights(frame);
    for (size_t i = 0; weights && i < count; i++) {
        weight_store(type, stored, i, weight_encode(type, weights[i]));
    }
    frame->weight_type = type;
    frame->header.size = (uint64_t)(stored - (char *)frame) + count * facts_weight_size(type);
    edge_file->edges += count;
    edge_file->unfit_types |= unfit_types;
    return spool_append(&edge_file->spool, &frame->header, error);
}

struct scan {
    struct spool *spool;
    struct workspace *space;
    struct edge_frame *frames;
    edge_file_visit *visit;
    void *context;
};

static bool scan_frames(void *context, unsigned worker, struct error *error)
{
    struct scan *scan = context;
    struct edge_frame *frame = &scan->frames[worker];
    while (!scan->space->stopping) {
        if (!workspace_check(scan->space, error) ||
            !spool_next(scan->spool, &frame->header, sizeof *frame, error)) {
            return false;
        }
        if (frame->header.size == 0) {
            break;
        }
        if (!scan->visit(scan->context, worker, frame, error)) {
            return false;
        }
        workspace_progress(scan->space, frame->header.offset, scan->spool->size);
    }
    return true;
}

static bool scan_on(struct edge_file *edge_file, struct workspace *space, unsigned worker_count,
                    edge_file_visit *visit, void *context, struct error *error)
{
    struct scan scan = {&edge_file->spool, space, NULL, visit, context};
    scan.frames = workspace_map(space, worker_count * sizeof *scan.frames, error);
    bool ok = scan.frames && workspace_run_workers(space, worker_count, scan_frames, &scan, error);
    workspace_unmap(space, scan.frames);
    return ok;
}

bool edge_file_scan(struct edge_file *edge_file, struct workspace *space, unsigned worker_count,
                    edge_file_visit *visit, void *context, struct error *error)
{
    spool_rewind(&edge_file->spool);
    return scan_on(edge_file, space, worker_count, visit, context, error);
}

/* Each worker has its own array of degrees, since workers would contend for shared counters of
 * hubs. */
struct indexing {
    struct spool *spool;
    const struct dictionary *dictionary;
    uint32_t *degrees[WORKSPACE_THREADS];
};

static bool too_many_ends(struct error *error)
{
    return error_set(error, ERROR_INVALID,
                     "one vertex is named by more than %u edges; remove repeated edges first",
                     UINT32_MAX);
}

bool edge_file_count_ends(uint32_t *degrees, const struct edge_frame *frame, struct error *error)
{
    size_t count = 2 * (size_t)frame->count;
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(&degrees[frame->ends[MIN(i + 32, count - 1)]], 1);
        if (UNLIKELY(++degrees[frame->ends[i]] == 0)) {
            return too_many_ends(error);
        }
    }
    return true;
}

static bool index_frame(void *context, unsigned worker, struct edge_frame *frame,
                        struct error *error)
{
    struct indexing *indexing = context;
    size_t count = 2 * (size_t)frame->count;
    dictionary_map_keys(indexing->dictionary, frame->ends, count);
    size_t size = offsetof(struct edge_frame, ends) + count * sizeof *frame->ends;
    return edge_file_count_ends(indexing->degrees[worker], frame, error) &&
           spool_rewrite(indexing->spool, &frame->header, size, error);
}

static bool add_degrees(const struct workspace *space, uint32_t *sums, const uint32_t *part,
                        uint64_t count, struct error *error)
{
    for (uint64_t i = 0; i < count; i++) {
        if (__builtin_add_overflow(sums[i], part[i], &sums[i])) {
            return too_many_ends(error);
        }
        if (!workspace_check_at(space, i, error)) {
            return false;
        }
    }
    return true;
}

uint32_t *edge_file_index_ends(struct edge_file *edge_file, struct workspace *space,
                               struct dictionary *dictionary, struct error *error)
{
    struct indexing indexing = {.spool = &edge_file->spool, .dictionary = dictionary};
    uint64_t vertices = dictionary->count;
    uint64_t size = util_round_up(vertices * sizeof(uint32_t), 64 * KIB);
    /* Another worker's array must cost less to add up than the worker saves. */
    uint64_t room = MIN(workspace_room(space), edge_file->spool.size);
    unsigned worker_count = workspace_worker_count(space, room, size + sizeof(struct edge_frame));
    for (unsigned i = 0; i < worker_count; i++) {
        indexing.degrees[i] = workspace_map(space, size, error);
        if (!indexing.degrees[i]) {
            return NULL;
        }
    }
    struct spool *spool = &edge_file->spool;
    bool ok = true;
    for (spool_rewind(spool); ok && spool->cursor < spool->size;) {
        ok = dictionary_next_epoch(dictionary, &spool->stop, error) &&
             (spool->stop == spool->cursor ||
              scan_on(edge_file, space, worker_count, index_frame, &indexing, error));
    }
    for (unsigned i = 1; i < worker_count; i++) {
        ok = ok && add_degrees(space, indexing.degrees[0], indexing.degrees[i], vertices, error);
        workspace_unmap(space, indexing.degrees[i]);
    }
    return ok ? indexing.degrees[0] : NULL;
}
