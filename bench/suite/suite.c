#include "bench/suite/suite.h"

#include <string.h>
#include <strings.h>

#include "base/util.h"

#define ALL(count) ((1U << (count)) - 1)

/* A bit for each. */
struct choice {
    unsigned graphs;
    unsigned rows;
    unsigned shape_groups;
};

static bool choose_row(const char *word, struct choice *choice, struct error *error)
{
    unsigned rows = !strcmp(word, "speed")  ? ALL(ROWS_COUNT)
                    : !strcmp(word, "lone") ? ALL(ROWS_LONE)
                                            : 0;
    for (size_t i = 0; i < ROWS_COUNT; i++) {
        rows |= strcmp(word, rows_rows[i].name) == 0 ? 1U << i : 0;
    }
    unsigned groups = strcmp(word, "shapes") == 0 ? ALL(ROWS_SHAPE_GROUPS) : 0;
    for (size_t i = 0; i < ROWS_SHAPE_GROUPS; i++) {
        groups |= strcmp(word, rows_shape_groups[i].name) == 0 ? 1U << i : 0;
    }
    choice->rows |= rows;
    choice->shape_groups |= groups;
    return rows || groups || error_set(error, ERROR_INVALID, "unknown row '%s'", word);
}

static bool choose_graphs(const char *list, struct choice *choice, struct error *error)
{
    for (const char *word = list;; word++) {
        size_t length = strcspn(word, ",");
        size_t graph = 0;
        while (graph < ROWS_GRAPHS && (strlen(rows_graphs[graph].name) != length ||
                                       strncasecmp(word, rows_graphs[graph].name, length) != 0)) {
            graph++;
        }
        if (graph == ROWS_GRAPHS) {
            return error_set(
                error, ERROR_INVALID,
                "--graphs takes kron, directed, road, FLA, cnr-2000 or uniform, not '%.*s'",
                (int)length, word);
        }
        choice->graphs |= 1U << graph;
        word += length;
        if (!*word) {
            return true;
        }
    }
}

static bool choose(const struct suite_settings *settings, struct choice *choice,
                   struct error *error)
{
    *choice = (struct choice){.graphs = settings->graphs ? 0 : ALL(ROWS_GRAPHS)};
    if (settings->rows.count == 0) {
        choice->rows = ALL(ROWS_COUNT);
        choice->shape_groups = settings->graphs ? 0 : ALL(ROWS_SHAPE_GROUPS);
    }
    for (size_t i = 0; i < settings->rows.count; i++) {
        if (!choose_row(settings->rows.words[i], choice, error)) {
            return false;
        }
    }
    return !settings->graphs || choose_graphs(settings->graphs, choice, error);
}

/* A point is known by its value, so that shapes with the same plain graph and job share it. */
static const struct point *add_point(struct suite *suite, struct point_spec spec,
                                     struct error *error)
{
    struct plan *plan = &suite->plan;
    for (size_t i = 0; i < plan->point_count; i++) {
        if (strcmp(plan->points[i].value, spec.value) == 0) {
            return &plan->points[i];
        }
    }
    size_t index = plan->point_count;
    spec.workload.seed = plan->settings.workload.seed;
    spec.buffer = spec.buffer ? spec.buffer : plan->settings.buffer;
    if (!plan_add_point(plan, &spec, error)) {
        return NULL;
    }
    snprintf(suite->values[index], sizeof *suite->values, "%s", spec.value);
    plan->points[index].value = suite->values[index];
    return &plan->points[index];
}

static bool add_row(struct suite *suite, const struct suite_settings *settings, size_t graph,
                    size_t row, struct error *error)
{
    const struct rows_graph *source = &rows_graphs[graph];
    if (source->file && !settings->real) {
        suite->skipped[graph] = true;
        return true;
    }
    char word[PATH_MAX];
    if (source->file ? !file_path(word, error, "%s/%s", settings->real, source->file)
                     : !file_path(word, error, "%s",
                                  rows_shrink(source->generated, settings->shrink).text)) {
        return false;
    }
    char value[sizeof *suite->values];
    snprintf(value, sizeof value, "%s %s", source->name, rows_rows[row].name);
    struct point_spec spec = {
        .value = value,
        .graph = word,
        .undirected = source->undirected,
        .reweight = source->file != NULL,
        .workload = {rows_rows[row].mix, .arrival = row < ROWS_LONE ? "idle" : "together"},
        .buffer = rows_rows[row].buffer,
        .rehearse = true};
    const struct point *point = add_point(suite, spec, error);
    if (!point) {
        return false;
    }
    if (source->file) {
        snprintf(point->dataset->label, sizeof point->dataset->label, "%s", source->name);
    }
    suite->points[graph][row] = point;
    suite->datasets[graph] = point->dataset;
    return true;
}

static const struct point *add_case(struct suite *suite, const struct suite_settings *settings,
                                    const struct rows_case *source, bool plain, struct error *error)
{
    struct rows_name graph =
        rows_shrink(plain ? source->plain : source->graph, source->spill ? 0 : settings->shrink);
    const char *flag = plain ? source->plain_flag : source->flag;
    char value[sizeof *suite->values];
    snprintf(value, sizeof value, "%s %s%s%s%s%s%s", graph.text, source->mix,
             source->spill ? " --spill" : "", source->buffer ? " --buffer=" : "",
             source->buffer ? source->buffer : "", flag ? " " : "", flag ? flag : "");
    struct point_spec spec = {.value = value,
                              .graph = graph.text,
                              .workload = {source->mix, .arrival = "idle",
                                           .time_limit = settings->time_limit,
                                           .spill = source->spill},
                              .buffer = source->buffer,
                              .flag = flag,
                              .without_peers = true};
    return add_point(suite, spec, error);
}

static bool add_shape_group(struct suite *suite, const struct suite_settings *settings,
                            const struct rows_shape_group *group, struct error *error)
{
    for (size_t i = 0; i < ROWS_MOST_CASES && group->cases[i].mix; i++) {
        struct suite_shape *shape = &suite->shapes[suite->shape_count++];
        *shape = (struct suite_shape){group, .source = &group->cases[i]};
        if (!(shape->plain = add_case(suite, settings, shape->source, true, error)) ||
            !(shape->point = add_case(suite, settings, shape->source, false, error))) {
            return false;
        }
    }
    return true;
}

bool suite_plan(struct suite *suite, const struct suite_settings *settings, struct error *error)
{
    struct choice choice;
    suite->time_limit = settings->time_limit;
    bool ok = choose(settings, &choice, error) && plan_begin(&suite->plan, &settings->plan, error);
    for (size_t graph = 0; graph < ROWS_GRAPHS; graph++) {
        for (size_t row = 0; ok && row < ROWS_COUNT; row++) {
            if (choice.graphs & rows_rows[row].graphs & 1U << graph && choice.rows & 1U << row) {
                ok = add_row(suite, settings, graph, row, error);
            }
        }
    }
    for (size_t i = 0; ok && i < ROWS_SHAPE_GROUPS; i++) {
        ok = !(choice.shape_groups & 1U << i) ||
             add_shape_group(suite, settings, &rows_shape_groups[i], error);
    }
    if (ok && suite->plan.point_count == 0) {
        return error_set(error, ERROR_INVALID,
                         suite->skipped[ROWS_FLA] || suite->skipped[ROWS_CNR]
                             ? "FLA and cnr-2000 need --real DIR"
                             : "none of these rows runs on these graphs");
    }
    return ok && plan_finish(&suite->plan, error);
}

void suite_free(struct suite *suite)
{
    results_free(&suite->results);
    plan_free(&suite->plan);
}

bool suite_has_rows(const struct suite *suite)
{
    for (size_t graph = 0; graph < ROWS_GRAPHS; graph++) {
        if (suite->datasets[graph]) {
            return true;
        }
    }
    return false;
}
