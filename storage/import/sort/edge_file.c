#include "storage/import/sort/edge_file.h"

#include "storage/import/support/weight.h"

bool spill_append(struct spill *spill, struct spill_frame *frame, const double *weights,
                  struct error *error)
{
    size_t count = frame->count;
    unsigned misfits = 0;
    for (size_t i = 0; weights && i < count; i++) {
        misfits |= weight_misfits(weights[i]);
    }
    enum weight_type type = weight_narrowest(misfits);
    char *stored = spill_frame_weights(frame);
    for (size_t i = 0; weights && i < count; i++) {
        weight_store(type, stored, i, weight_encode(type, weights[i]));
    }
    frame->weight_type = type;
    frame->header.size = (uint64_t)(stored - (char *)frame) + count * facts_weight_size(type);
    spill->edges += count;
    spill->misfits |= misfits;
    return spool_append(&spill->spool, &frame->header, error);
}

struct scan {
    struct spool *spool;
    struct workspace *space;
    struct spill_frame *frames;
    spill_visit *visit;
    void *context;
};

static bool scan_frames(void *context, unsigned member, struct error *error)
{
    struct scan *scan = context;
    struct spill_frame *frame = &scan->frames[member];
    while (!scan->space->stopping) {
        if (!workspace_check(scan->space, error) ||
            !spool_next(scan->spool, &frame->header, sizeof *frame, error)) {
            return false;
        }
        if (frame->header.size == 0) {
            break;
        }
        if (!scan->visit(scan->context, member, frame, error)) {
            return false;
        }
        workspace_progress(scan->space, frame->header.offset, scan->spool->size);
    }
    return true;
}

static bool scan_on(struct spill *spill, struct workspace *space, unsigned team_size,
                    spill_visit *visit, void *context, struct error *error)
{
    struct scan scan = {&spill->spool, space, NULL, visit, context};
    scan.frames = workspace_map(space, team_size * sizeof *scan.frames, error);
    bool ok = scan.frames && workspace_run_team(space, team_size, scan_frames, &scan, error);
    workspace_unmap(space, scan.frames);
    return ok;
}

bool spill_scan(struct spill *spill, struct workspace *space, unsigned team_size,
                spill_visit *visit, void *context, struct error *error)
{
    spool_rewind(&spill->spool);
    return scan_on(spill, space, team_size, visit, context, error);
}

/* Each thread counts on its own, since hubs would have them fight over shared counters. */
struct top_rows {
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

bool spill_count_ends(uint32_t *degrees, const struct spill_frame *frame, struct error *error)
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

static bool rank_frame(void *context, unsigned member, struct spill_frame *frame,
                       struct error *error)
{
    struct top_rows *ranking = context;
    size_t count = 2 * (size_t)frame->count;
    dictionary_rank(ranking->dictionary, frame->ends, count);
    size_t size = offsetof(struct spill_frame, ends) + count * sizeof *frame->ends;
    return spill_count_ends(ranking->degrees[member], frame, error) &&
           spool_rewrite(ranking->spool, &frame->header, size, error);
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

uint32_t *spill_rank(struct spill *spill, struct workspace *space, struct dictionary *dictionary,
                     struct error *error)
{
    struct top_rows ranking = {.spool = &spill->spool, .dictionary = dictionary};
    uint64_t vertices = dictionary->count;
    uint64_t size = util_round_up(vertices * sizeof(uint32_t), 64 * KIB);
    /* A further set of counters must cost less to add up than it saves. */
    uint64_t room = MIN(workspace_room(space), spill->spool.size);
    unsigned team_size = workspace_team_size(space, room, size + sizeof(struct spill_frame));
    for (unsigned i = 0; i < team_size; i++) {
        ranking.degrees[i] = workspace_map(space, size, error);
        if (!ranking.degrees[i]) {
            return NULL;
        }
    }
    struct spool *spool = &spill->spool;
    bool ok = true;
    for (spool_rewind(spool); ok && spool->cursor < spool->size;) {
        ok = dictionary_next_era(dictionary, &spool->stop, error) &&
             (spool->stop == spool->cursor ||
              scan_on(spill, space, team_size, rank_frame, &ranking, error));
    }
    for (unsigned i = 1; i < team_size; i++) {
        ok = ok && add_degrees(space, ranking.degrees[0], ranking.degrees[i], vertices, error);
        workspace_unmap(space, ranking.degrees[i]);
    }
    return ok ? ranking.degrees[0] : NULL;
}
