#include "bench/plan.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/size.h"
#include "base/util.h"

#define LEAST_BUFFER (32 * KIB)
#define MOST_BUFFER_SHARE 1000

enum {
    SERIAL,
    UNSHARED,
    READS,
    PARTITIONS,
    FILE_ORDER,
    LRU,
    SHARED
};

static const struct variant variants[PLAN_MAX_VARIANTS] = {
    [SERIAL] = {"serial", "one at a time", {"--max-jobs=1", "--lanes=off", "--merge=off"}},
    [UNSHARED] = {"unshared",
                  "nothing shared",
                  {"--share-reads=off", "--lanes=off", "--merge=off"}},
    [READS] = {"reads", "reads shared", {"--lanes=off", "--merge=off"}},
    [PARTITIONS] = {"partitions", "whole partitions", {"--load=partitions"}},
    [FILE_ORDER] = {"file-order", "file order", {"--order=file"}},
    [LRU] = {"lru", "LRU buffer", {"--eviction=lru"}},
    [SHARED] = {"shared", "everything shared", {NULL}},
};

static const struct variant baseline = {"baseline", "the baseline", {NULL}};

static const struct {
    const char *name;
    unsigned members;
} groups[] = {
    {"sharing", 1 << SERIAL | 1 << UNSHARED | 1 << READS | 1 << SHARED},
    {"graphso", 1 << PARTITIONS | 1 << FILE_ORDER | 1 << LRU | 1 << SHARED},
};

static bool is_word(const char *name, const char *word, size_t length)
{
    return strlen(name) == length && strncmp(name, word, length) == 0;
}

static bool parse_variants(const char *text, unsigned *chosen, struct error *error)
{
    for (const char *word = text;; word++) {
        size_t length = strcspn(word, ",");
        unsigned members = 0;
        for (size_t i = 0; i < COUNT_OF(variants); i++) {
            members |= is_word(variants[i].name, word, length) ? 1U << i : 0;
        }
        for (size_t i = 0; i < COUNT_OF(groups); i++) {
            members |= is_word(groups[i].name, word, length) ? groups[i].members : 0;
        }
        if (!members) {
            return error_set(error, ERROR_INVALID,
                             "--compare takes serial, unshared, reads, shared, partitions, "
                             "file-order, lru, sharing or graphso, not '%.*s'",
                             (int)length, word);
        }
        *chosen |= members;
        word += length;
        if (!*word) {
            return true;
        }
    }
}

static void add_series(struct plan *plan, struct series series, const char *title, const char *tail)
{
    snprintf(series.title, sizeof series.title, "%s%s", title, tail);
    plan->series[plan->series_count++] = series;
}

static void add_server(struct plan *plan, struct series series, const char *title)
{
    add_series(plan, series, title, plan->settings.background ? ", alone" : "");
    if (plan->settings.background) {
        series.under_load = true;
        add_series(plan, series, title, ", under load");
    }
}

static bool choose_series(struct plan *plan, struct error *error)
{
    const struct plan_settings *settings = &plan->settings;
    unsigned chosen = settings->compare ? 0 : 1 << SHARED;
    if (settings->compare && !parse_variants(settings->compare, &chosen, error)) {
        return false;
    }
    if (settings->background && chosen & 1 << SERIAL) {
        return error_set(error, ERROR_INVALID,
                         "one at a time, no job would get past --background; leave out serial");
    }
    for (size_t i = 0; i < COUNT_OF(variants); i++) {
        if (!(chosen & 1U << i)) {
            continue;
        }
        plan->subject = plan->series_count;
        add_server(plan, (struct series){.variant = &variants[i]},
                   settings->compare ? variants[i].title : "GraphShare");
    }
    if (settings->baseline) {
        if (access(settings->baseline, X_OK) != 0) {
            return error_system(error, errno,
                                "--baseline takes the path of a graphshared; cannot run %s",
                                settings->baseline);
        }
        add_server(plan, (struct series){.variant = &baseline, .program = settings->baseline},
                   baseline.title);
    }
    if (settings->peers &&
        !peer_find(settings->peers, settings->peer, plan->peers, &plan->peer_count, error)) {
        return false;
    }
    for (size_t i = 0; i < plan->peer_count; i++) {
        add_series(plan, (struct series){.peer = &plan->peers[i]}, plan->peers[i].kind->title, "");
    }
    return true;
}

static struct dataset *add_dataset(struct plan *plan, const struct point_spec *spec,
                                   struct error *error)
{
    struct dataset *added = &plan->datasets[plan->dataset_count];
    uint64_t seed = plan->settings.workload.seed;
    if (!dataset_choose(added, spec->graph, spec->undirected, seed, error)) {
        return NULL;
    }
    if (spec->reweight && added->generated) {
        log_warning("--reweight has no effect on %s, whose weights are seeded", added->label);
    } else if (spec->reweight) {
        dataset_reweight(added, seed);
    }
    struct dataset *first = plan->datasets;
    while (strcmp(first->name, added->name) != 0) {
        first++;
    }
    plan->dataset_count += first == added;
    return first;
}

/* Parses a size, a multiple of the larger stored graph such as "0.25x", or "all" for room for
 * both. */
static bool parse_buffer(const char *text, uint64_t one, uint64_t other, uint64_t *bytes)
{
    char number[32];
    size_t length = (size_t)snprintf(number, sizeof number, "%s", text);
    if (strcmp(text, "all") == 0) {
        *bytes = (one + other) * 5 / 4 + 16 * MIB;
        return true;
    }
    if (length == 0 || length >= sizeof number || text[length - 1] != 'x') {
        return size_parse(text, bytes) && *bytes >= LEAST_BUFFER;
    }
    number[length - 1] = '\0';
    double share = 0;
    if (!option_read_real(number, &share) || share == 0 || share > MOST_BUFFER_SHARE) {
        return false;
    }
    *bytes = MAX((uint64_t)(share * (double)MAX(one, other)), LEAST_BUFFER);
    return true;
}

bool plan_add_point(struct plan *plan, const struct point_spec *spec, struct error *error)
{
    if (plan->point_count == PLAN_MAX_POINTS) {
        return error_set(error, ERROR_INVALID, "a sweep has at most %d values", PLAN_MAX_POINTS);
    }
    struct point *point = &plan->points[plan->point_count++];
    *point = (struct point){.value = spec->value,
                            .spec = spec->workload,
                            .buffer = spec->buffer,
                            .rehearse = spec->rehearse,
                            .without_peers = spec->without_peers};
    snprintf(point->flag, sizeof point->flag, "%s", spec->flag ? spec->flag : "");
    uint64_t bytes = 0;
    if (point->buffer && !parse_buffer(point->buffer, 0, 0, &bytes)) {
        return error_set(error, ERROR_INVALID,
                         "a buffer is a size from 32K up, a share like 0.25x, or all, not '%s'",
                         point->buffer);
    }
    point->dataset = add_dataset(plan, spec, error);
    bool ok = point->dataset && workload_make(&point->workload, &point->spec, NULL, error);
    for (size_t i = 0; ok && !point->without_peers && i < plan->peer_count; i++) {
        ok = peer_check_programs(&plan->peers[i], &point->workload, error);
    }
    workload_free(&point->workload);
    return ok;
}

static struct point_spec spec_from_settings(const struct plan_settings *settings, const char *graph)
{
    return (struct point_spec){.graph = graph,
                               .undirected = settings->undirected,
                               .reweight = settings->reweight,
                               .workload = settings->workload,
                               .buffer = settings->buffer,
                               .rehearse = settings->rehearse};
}

static bool add_swept_point(struct plan *plan, const char *value, struct error *error)
{
    struct point_spec spec = spec_from_settings(&plan->settings, plan->settings.graph);
    spec.value = value;
    char flag[sizeof plan->points->flag];
    if (strcmp(plan->sweep, "graph") == 0) {
        spec.graph = value;
    } else if (strcmp(plan->sweep, "mix") == 0) {
        spec.workload.mix = value;
    } else if (strcmp(plan->sweep, "buffer") == 0) {
        spec.buffer = value;
    } else if (strcmp(plan->sweep, "jobs") == 0) {
        if (!option_read_count(value, &spec.workload.count) || spec.workload.count == 0) {
            return error_set(error, ERROR_INVALID, "'%s' is not a number of jobs", value);
        }
    } else if (*plan->sweep) {
        snprintf(flag, sizeof flag, "--%.60s=%s", plan->sweep, value);
        spec.flag = flag;
    }
    if (spec.workload.trace && (spec.workload.count || spec.workload.mix == value)) {
        return error_set(error, ERROR_INVALID, "a trace brings its own jobs; sweep something else");
    }
    return plan_add_point(plan, &spec, error);
}

static bool choose_points(struct plan *plan, struct error *error)
{
    const char *sweep = plan->settings.sweep;
    if (!sweep) {
        return add_swept_point(plan, "", error);
    }
    size_t length = (size_t)snprintf(plan->sweep, sizeof plan->sweep, "%s", sweep);
    char *values = plan->sweep;
    strsep(&values, "=");
    if (length >= sizeof plan->sweep || !values || !*values || !*plan->sweep) {
        return error_set(error, ERROR_INVALID,
                         "--sweep takes NAME=VALUE,VALUE..., like jobs=1,4,16");
    }
    while (values) {
        if (!add_swept_point(plan, strsep(&values, ","), error)) {
            return false;
        }
    }
    return true;
}

static bool suits_running_server(const struct plan *plan, struct error *error)
{
    const struct plan_settings *settings = &plan->settings;
    const struct point *point = &plan->points[0];
    return !(settings->compare || settings->baseline || settings->cold || settings->idle > 0 ||
             settings->server_flags.count || point->buffer || *point->flag) ||
           error_set(error, ERROR_INVALID,
                     "a running server keeps its settings; to use --compare, --baseline, --buffer, "
                     "--cold, "
                     "--idle or server flags, leave out --socket and --host");
}

static bool variant_sets(const struct variant *variant, const char *flag)
{
    size_t count = 0;
    while (variant && variant->flags[count]) {
        count++;
    }
    return count > 0 && options_include(variant->flags, count, flag);
}

/* The server takes the last of two flags, and plan_flags gives their order. */
static void warn_of_overridden_flags(const struct plan *plan)
{
    const struct point *point = &plan->points[0];
    const struct option_list *given = &plan->settings.server_flags;
    for (size_t i = 0; i < given->count; i++) {
        const char *flag = given->words[i];
        const char *winner = NULL;
        for (size_t series = 0; series < plan->series_count; series++) {
            winner = variant_sets(plan->series[series].variant, flag) ? "--compare" : winner;
        }
        if (point->buffer && options_include(&flag, 1, "--buffer")) {
            winner = strcmp(plan->sweep, "buffer") == 0 ? "--sweep" : "gsbench's own --buffer";
        } else if (*point->flag && options_include(&flag, 1, point->flag)) {
            winner = "--sweep";
        }
        if (winner) {
            log_warning("the server flag %s has no effect where %s sets it", flag, winner);
        }
    }
    for (size_t i = 0; *point->flag && i < plan->series_count; i++) {
        const struct series *series = &plan->series[i];
        if (!series->under_load && variant_sets(series->variant, point->flag)) {
            log_warning("--compare %s has no effect on --%s, which --sweep sets",
                        series->variant->name, plan->sweep);
        }
    }
}

bool plan_begin(struct plan *plan, const struct plan_settings *settings, struct error *error)
{
    plan->settings = *settings;
    return choose_series(plan, error);
}

bool plan_finish(struct plan *plan, struct error *error)
{
    if (plan->settings.background_graph) {
        struct point_spec spec =
            spec_from_settings(&plan->settings, plan->settings.background_graph);
        plan->background_dataset = add_dataset(plan, &spec, error);
        if (!plan->background_dataset) {
            return false;
        }
    }
    warn_of_overridden_flags(plan);
    return plan_launches(plan) || suits_running_server(plan, error);
}

bool plan_make(struct plan *plan, const struct plan_settings *settings, struct error *error)
{
    return plan_begin(plan, settings, error) && choose_points(plan, error) &&
           plan_finish(plan, error);
}

void plan_free(struct plan *plan)
{
    for (size_t i = 0; i < plan->point_count; i++) {
        workload_free(&plan->points[i].workload);
        memory_free(plan->points[i].facts);
    }
    for (size_t i = 0; i < plan->dataset_count; i++) {
        dataset_close(&plan->datasets[i]);
    }
    for (size_t i = 0; i < plan->peer_count; i++) {
        peer_free(&plan->peers[i]);
    }
}

bool plan_launches(const struct plan *plan)
{
    return !plan->settings.target.socket && !plan->settings.target.host;
}

const struct dataset *plan_background(const struct plan *plan, const struct point *point)
{
    return plan->background_dataset ? plan->background_dataset : point->dataset;
}

uint64_t plan_stored_bytes(const struct series *series, const struct dataset *dataset)
{
    return series->program ? dataset->baseline_bytes : dataset->stored_bytes;
}

void plan_flags(const struct plan *plan, const struct point *point, const struct series *series,
                struct plan_flags *flags)
{
    const struct option_list *given = &plan->settings.server_flags;
    *flags = (struct plan_flags){0};
    const char **next = mempcpy(flags->words, given->words, given->count * sizeof *given->words);
    if (!point) {
        return;
    }
    const struct dataset *second = plan_background(plan, point);
    uint64_t bytes = 0;
    if (point->buffer &&
        parse_buffer(point->buffer, plan_stored_bytes(series, point->dataset),
                     second == point->dataset ? 0 : plan_stored_bytes(series, second), &bytes)) {
        snprintf(flags->buffer, sizeof flags->buffer, "--buffer=%" PRIu64, bytes);
        *next++ = flags->buffer;
    }
    for (const char *const *flag = series->variant->flags; *flag; flag++) {
        *next++ = *flag;
    }
    *next = *point->flag ? point->flag : NULL;
}
