/* One iteration of pagerank_kernel.c: a pull over all in-lists, which computes `to` from `from`. */
#pragma once

#include "algorithms/pagerank/pagerank_state.h"

typedef sums_t message_t;
typedef lanes_t sent_t;

struct kernel {
    const struct pass *pass;
    const lanes_t *from;
    bool weighted;
    sums_t sink_score;
    sums_t change;
};

#include "scheduler/program/hubs.h"
#include "scheduler/program/scan.h"

static const struct pass *pass_of(const struct work *work)
{
    return *(struct pass *const *)work->state;
}

ALWAYS_INLINE sums_t load_term(const double *term)
{
    sums_t sums;
    memcpy(&sums, term, sizeof sums);
    return sums_load(&sums);
}

ALWAYS_INLINE sums_t restart_at(const struct pass *pass, vertex_t vertex)
{
    sums_t restart;
    for (int i = 0; i < LANES; i++) {
        restart.lane[i] = pass->restarts[vertex] >> i & 1 ? pass->restart[i] : 0;
    }
    LANES_EACH (lane, pass->restarts[vertex] & pass->source_weighted & (lane_bit(LANES) - 1)) {
        restart.lane[lane] *= pagerank_source_weight(pass->jobs[lane], vertex);
    }
    return sums_load(&restart);
}

/* An extrapolated score may be negative, and is 0 in the result. That can move the result's change
 * by twice as much, which is therefore counted in advance. */
LARGE_INLINE void set_score(struct kernel *kernel, vertex_t vertex, sums_t score)
{
    const struct pass *pass = kernel->pass;
    score = sums_add(sums_multiply(score, load_term(pass->damping)), load_term(pass->teleport));
    if (pass->personalised && UNLIKELY(pass->restarts[vertex])) {
        score = sums_add(score, restart_at(pass, vertex));
    }
    lanes_t *to = (lanes_t *)pass->to + vertex;
    double divisor = divisor_of(pass->out_weight[vertex]);
    sums_t last = sums_load_narrow(&kernel->from[vertex]);
    sums_t next = sums_scale(score, SCALE / divisor);
    sums_t change = sums_distance(next, last);
    if (LANE_BYTES > sizeof(float) && pass->extrapolates) {
        next = sums_add(sums_multiply(next, load_term(pass->weights[0])),
                        sums_add(sums_multiply(last, load_term(pass->weights[1])),
                                 sums_multiply(sums_load_narrow(to), load_term(pass->weights[2]))));
        change = sums_add(change, sums_distance(sums_distance(last, (sums_t){0}), last));
    }
    sums_store_narrow(to, next, MIN_CONTRIBUTION);
    double is_sink = pass->out_weight[vertex] > 0 ? 0 : 1 / SCALE;
    sums_store(&kernel->change, sums_add(sums_load(&kernel->change), sums_scale(change, divisor)));
    sums_store(&kernel->sink_score,
               sums_add(sums_load(&kernel->sink_score), sums_scale(next, is_sink)));
}

/* Does what set_score does where there is one lane, with consecutive vertices in a vector. */
ALWAYS_INLINE void set_scores(struct kernel *kernel, vertex_t first, size_t count,
                              const double *totals, bool extrapolates)
{
    static const uint16_t none[SCAN_TILE];
    const struct pass *pass = kernel->pass;
    const lane_t *from = (const lane_t *)pass->from + first;
    lane_t *to = (lane_t *)pass->to + first;
    const lane_t *out_weights = pass->out_weight + first;
    const uint16_t *restarts = pass->personalised ? pass->restarts + first : none;
    const double damping = pass->damping[0];
    const double teleport = pass->teleport[0];
    const double restart = pass->restart[0];
    const double weights[] = {pass->weights[0][0], pass->weights[1][0], pass->weights[2][0]};
    double sink_score = 0;
    double changes = 0;
#pragma omp simd reduction(+ : sink_score, changes)
    for (size_t i = 0; i < count; i++) {
        double out_weight = out_weights[i];
        double divisor = out_weight > 0 ? out_weight : 1;
        double score = totals[i] * damping + teleport + restart * (restarts[i] & 1);
        double last = from[i];
        double next = score * (SCALE / divisor);
        double change = fabs(next - last);
        if (extrapolates) {
            next = next * weights[0] + (last * weights[1] + to[i] * weights[2]);
            change += fabs(last) - last;
        }
        to[i] = (lane_t)(fabs(next) < MIN_CONTRIBUTION ? 0 : next);
        changes += change * divisor;
        sink_score += out_weight > 0 ? 0 : next;
    }
    kernel->change.lane[0] += changes;
    kernel->sink_score.lane[0] += sink_score / SCALE;
}

ALWAYS_INLINE message_t rule_send(const struct kernel *kernel, vertex_t source)
{
    return sums_load_narrow(&kernel->from[source]);
}

ALWAYS_INLINE message_t rule_cross_edge(const struct kernel *kernel, message_t message,
                                        const struct edges *edges, size_t entry)
{
    return kernel->weighted ? sums_scale(message, edges->weight.real[entry]) : message;
}

ALWAYS_INLINE message_t rule_combine(message_t a, message_t b)
{
    return sums_add(a, b);
}

ALWAYS_INLINE message_t rule_load(const message_t *from)
{
    return sums_load(from);
}

ALWAYS_INLINE void rule_store(message_t *to, message_t message)
{
    sums_store(to, message);
}

ALWAYS_INLINE message_t rule_mask(message_t message, size_t place)
{
    static const double masks[] = {1, 1, 1, 1, 0, 0, 0, 0};
    return sums_scale(message, masks[place]);
}

ALWAYS_INLINE sums_t rule_initial_total(const struct kernel *kernel, vertex_t target)
{
    (void)kernel;
    (void)target;
    return (sums_t){0};
}

ALWAYS_INLINE bool rule_is_saturated(const struct kernel *kernel, sums_t total)
{
    (void)kernel;
    (void)total;
    return false;
}

static void add_fragment(sums_t *fragments, const sums_t *total)
{
    for (int i = 0; i < LANES; i++) {
        if (total->lane[i] != 0) {
            pagerank_atomic_add(&fragments->lane[i], total->lane[i]);
        }
    }
}

ALWAYS_INLINE void rule_apply(struct kernel *kernel, vertex_t target, sums_t total, bool shared,
                              uint64_t piece)
{
    (void)shared;
    if (LIKELY(piece == EDGES_WHOLE)) {
        set_score(kernel, target, total);
    } else if (piece == EDGES_FRAGMENT) {
        sums_t part;
        sums_store(&part, total);
        add_fragment((sums_t *)kernel->pass->fragments + target, &part);
    } else {
        sums_store((sums_t *)kernel->pass->pieces + piece, total);
    }
}

ALWAYS_INLINE void rule_apply_run(struct kernel *kernel, vertex_t first, size_t count,
                                  const sums_t *totals)
{
    if (LANES > 1 || kernel->pass->source_weighted) {
        for (size_t i = 0; i < count; i++) {
            set_score(kernel, first + (vertex_t)i, sums_load(&totals[i]));
        }
    } else if (LANE_BYTES > sizeof(float) && kernel->pass->extrapolates) {
        set_scores(kernel, first, count, totals->lane, true);
    } else {
        set_scores(kernel, first, count, totals->lane, false);
    }
}

ALWAYS_INLINE const sent_t *rule_state(const struct kernel *kernel, vertex_t vertex)
{
    return &kernel->from[vertex];
}

ALWAYS_INLINE struct kernel open_kernel(const struct work *work, bool weighted)
{
    const struct pass *pass = pass_of(work);
    return (struct kernel){.pass = pass, .from = pass->from, .weighted = weighted};
}

ALWAYS_INLINE void close_kernel(const struct work *work, const struct kernel *kernel)
{
    struct pass_totals *totals = &kernel->pass->totals[work->worker];
    for (int i = 0; i < LANES; i++) {
        totals->sink_score[i] += (int64_t)(kernel->sink_score.lane[i] * FIXED_ONE);
        double change = kernel->change.lane[i] / SCALE;
        totals->change[i] = add_changes(totals->change[i], (int64_t)(MIN(change, 2) * FIXED_ONE));
    }
}

ALWAYS_INLINE void pull_as(const struct work *work, struct edges *edges, bool weighted)
{
    struct kernel kernel = open_kernel(work, weighted);
    if (HUBS_WORTHWHILE && kernel.pass->hubs.count > 0) {
        hubs_pull(&kernel, &kernel.pass->hubs, work, edges);
    } else {
        scan_pull(&kernel, work, edges);
    }
    close_kernel(work, &kernel);
}

static void pull(const struct work *work, struct edges *edges)
{
    /* Only the builds in doubles are used with weights. */
    if (LANE_BYTES > sizeof(float) && pass_of(work)->weighted) {
        pull_as(work, edges, true);
    } else {
        pull_as(work, edges, false);
    }
}

static void visit_stored(const struct work *work, struct edges *edges)
{
    const struct pass *pass = pass_of(work);
    struct kernel kernel = open_kernel(work, LANE_BYTES > sizeof(float) && pass->weighted);
    hubs_visit_stored(&kernel, &pass->hubs, work, edges);
}

static void begin_hubs(const struct work *work, uint64_t first, uint64_t end,
                       const id_index_t *id_indexes)
{
    (void)id_indexes;
    struct kernel kernel = open_kernel(work, false);
    hubs_begin_pass(&kernel, &kernel.pass->hubs, first, end);
}

static void reduce_hubs(const struct work *work, uint64_t first, uint64_t end,
                        const id_index_t *id_indexes)
{
    (void)id_indexes;
    struct kernel kernel = open_kernel(work, false);
    hubs_reduce(&kernel, &kernel.pass->hubs, first, end);
}

static void merge_hubs(const struct work *work, const struct rows *rows)
{
    const struct pass *pass = pass_of(work);
    const sums_t *parts = rows->values;
    for (size_t i = 0; i < rows->count; i++) {
        sums_t *total = &pass->hubs.rows[rows_place(rows, i)].received;
        sums_store(total, sums_add(sums_load(total), sums_load(&parts[i])));
    }
}

static void merge_totals(const struct work *work, const struct rows *rows)
{
    const struct pass *pass = pass_of(work);
    const int64_t *parts = rows->values;
    for (size_t i = 0; i < rows->count; i++, parts += (size_t)2 * MOST_LANES) {
        struct pass_totals *totals = &pass->totals[rows_place(rows, i)];
        for (int lane = 0; lane < LANES; lane++) {
            totals->sink_score[lane] += parts[lane];
            totals->change[lane] = add_changes(totals->change[lane], parts[MOST_LANES + lane]);
        }
    }
}

/* Only the rank that holds a hub's list sets the hub's score, so that the totals count it once. */
static void score_hubs(const struct work *work, uint64_t first, uint64_t end,
                       const id_index_t *id_indexes)
{
    (void)id_indexes;
    struct kernel kernel = open_kernel(work, false);
    const struct context *context = work->context;
    while (first < end) {
        struct holding holding = program_holding(context, SIDE_IN, first);
        if (holding.rank == context->rank) {
            hubs_apply(&kernel, &kernel.pass->hubs, first, MIN(holding.end, end),
                       context->graph->compact ? EDGES_FRAGMENT : EDGES_WHOLE);
        }
        first = holding.end;
    }
    close_kernel(work, &kernel);
}

static sums_t add_pieces(const struct pass *pass, struct split_list split)
{
    sums_t total = {0};
    for (uint64_t piece = split.first_piece; piece < split.end_piece; piece++) {
        total = sums_add(total, ((const sums_t *)pass->pieces)[piece]);
    }
    return total;
}

static void score_splits(const struct work *work, uint64_t first, uint64_t end,
                         const id_index_t *id_indexes)
{
    (void)id_indexes;
    struct kernel kernel = open_kernel(work, false);
    for (uint64_t i = first; i < end; i++) {
        struct split_list split = program_split(work->context, SIDE_IN, i);
        if (split.vertex >= kernel.pass->hubs.count &&
            program_holding(work->context, SIDE_IN, split.vertex).rank == work->context->rank) {
            set_score(&kernel, split.vertex, add_pieces(kernel.pass, split));
        }
    }
    close_kernel(work, &kernel);
}

static void score_fragments(const struct work *work, uint64_t first, uint64_t end,
                            const id_index_t *id_indexes)
{
    (void)id_indexes;
    struct kernel kernel = open_kernel(work, false);
    sums_t *fragments = kernel.pass->fragments;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        set_score(&kernel, (vertex_t)vertex, sums_load(&fragments[vertex]));
    }
    memset(fragments + first, 0, (end - first) * sizeof *fragments);
    close_kernel(work, &kernel);
}

static bool next_step(const struct context *context, unsigned stage, struct step *step)
{
    struct pass *pass = *(struct pass *const *)context->state;
    uint64_t vertices = context->graph->vertices;
    switch (stage) {
    case 0:
        return step_sweep(step, begin_hubs, pass->hubs.count);
    case 1:
        step->weights = pass->weighted ? EDGES_REALS : EDGES_UNWEIGHTED;
        step->half_below = pass->hubs.count;
        step->visit_stored = visit_stored;
        step->again = true;
        return step_visit(step, pull, SIDE_IN, NULL);
    case 2:
        return step_sweep(step, reduce_hubs, context->graph->ranks > 1 ? pass->hubs.count : 0);
    case 3:
        step_merge(step, &pass->hubs.rows->received, pass->hubs.count, sizeof(sums_t), merge_hubs,
                   NULL);
        step->exchange.stride = sizeof(struct hub);
        return true;
    case 4:
        return step_sweep(step, score_hubs, pass->hubs.count);
    case 5:
        return context->graph->compact
                   ? step_sweep(step, score_fragments, vertices)
                   : step_sweep(step, score_splits, program_count_splits(context, SIDE_IN));
    case 6:
        return step_share(step, pass->to, vertices, sizeof(lanes_t), SIDE_IN);
    case 7:
        return step_merge(step, pass->totals, context->workers, sizeof *pass->totals, merge_totals,
                          NULL);
    default:
        return false;
    }
}

static void lay_out_hubs(const struct context *context, struct pass *pass, struct arena *arena)
{
    hubs_lay_out(&pass->hubs, context, 2 * context->graph->vertices * sizeof(lanes_t), arena);
}

#define PASS_NAME(kernel) SIMD_NAME(SIMD_JOIN(kernel, pass))

const struct pass_build PASS_NAME(KERNEL) = {next_step, lay_out_hubs};
