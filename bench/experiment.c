#include "bench/experiment.h"

#include <inttypes.h>
#include <math.h>

#include "base/log.h"
#include "base/memory.h"
#include "bench/interrupt.h"
#include "bench/store.h"
#include "bench/trial.h"

struct experiment {
    struct plan *plan;
    struct results *results;
    struct workspace workspace;
};

/* `program` is the baseline's, or NULL. */
static bool open_session(const struct plan *plan, const char *program, const char *data,
                         const struct plan_flags *flags, struct session *session,
                         struct error *error)
{
    return plan_launches(plan) ? session_launch_program(session, program, data, flags->words, error)
                               : session_join(session, &plan->settings.target, error);
}

static const char *store_of(const struct experiment *experiment, const char *program)
{
    return program ? experiment->workspace.baseline : experiment->workspace.store;
}

static bool prepare_datasets(struct experiment *experiment, const char *program,
                             struct error *error)
{
    struct plan *plan = experiment->plan;
    const char *store = store_of(experiment, program);
    if (plan_launches(plan) && !store_claim(store, program, error)) {
        return false;
    }
    struct plan_flags flags;
    plan_flags(plan, NULL, NULL, &flags);
    struct session session;
    bool ok = open_session(plan, program, store, &flags, &session, error);
    for (size_t i = 0; ok && i < plan->dataset_count; i++) {
        struct dataset *dataset = &plan->datasets[i];
        ok = program ? dataset_prepare_baseline(dataset, session.client, error)
                     : dataset_prepare(dataset, &experiment->workspace, session.client, error);
    }
    return session_close(&session, ok, error);
}

static bool prepare_point(struct point *point, struct error *error)
{
    const struct dataset *dataset = point->dataset;
    if (!workload_make(&point->workload, &point->spec, &dataset->csr, error)) {
        return false;
    }
    point->facts = memory_zeroed(point->workload.count, sizeof *point->facts);
    return (point->facts || error_memory(error)) &&
           oracle_facts(&dataset->csr, dataset->folder, &point->workload, point->facts, error);
}

static bool measure_server(struct experiment *experiment, size_t point, size_t series,
                           size_t repeat, struct error *error)
{
    const struct plan *plan = experiment->plan;
    const struct workspace *workspace = &experiment->workspace;
    const char *program = plan->series[series].program;
    if (plan_launches(plan) &&
        !workspace_clone_store(workspace, store_of(experiment, program), error)) {
        return false;
    }
    struct plan_flags flags;
    plan_flags(plan, &plan->points[point], &plan->series[series], &flags);
    struct session session;
    bool ok = open_session(plan, program, workspace->run, &flags, &session, error) &&
              trial_run(experiment->results, point, series, repeat, &session, error);
    ok = session_close(&session, ok, error);
    struct error later;
    return file_remove(workspace->run, ok ? error : &later) && ok;
}

/* Peers come after the server, so its thread count is known. */
static bool measure_peer(struct experiment *experiment, size_t point, size_t series, size_t repeat,
                         struct error *error)
{
    const struct plan *plan = experiment->plan;
    const struct point *at = &plan->points[point];
    struct cell *cells = experiment->results->cells[point];
    struct sample *sample = &cells[series].samples[repeat];
    bool ok = peer_measure(plan->series[series].peer, at->dataset, &at->workload, at->facts,
                           (unsigned)cells[plan->subject].server.threads, sample->timings, error);
    results_derive(sample, at, &plan->series[series]);
    return ok;
}

static bool measure(struct experiment *experiment, size_t point, size_t series, size_t repeat,
                    struct error *error)
{
    const struct plan *plan = experiment->plan;
    char name[256];
    const char *value = plan->points[point].value;
    snprintf(name, sizeof name, "%s%s%s%s%s", plan->sweep, *plan->sweep ? " " : "", value,
             *value ? ", " : "", plan->series[series].title);
    if (!interrupt_check(error)) {
        return false;
    }
    struct sample *sample = &experiment->results->cells[point][series].samples[repeat];
    if (plan->series[series].peer && plan->points[point].without_peers) {
        return true;
    }
    /* What was over the time limit once is not waited for again. */
    if (repeat > 0 && isinf(sample[-1].metrics[METRIC_MAKESPAN])) {
        sample->metrics[METRIC_MAKESPAN] = INFINITY;
        return true;
    }
    if (plan->series[series].peer) {
        if (!measure_peer(experiment, point, series, repeat, error)) {
            return false;
        }
    } else if (!measure_server(experiment, point, series, repeat, error)) {
        error_prefix(error, "%s", name);
        return false;
    }
    if (isinf(sample->metrics[METRIC_MAKESPAN])) {
        log_info("%s: over the time limit", name);
    } else if (sample->metrics[METRIC_JOBS] > 0) {
        log_info("run %zu of %" PRIu64 ", %s: %.3f s", repeat + 1, plan->settings.repeats, name,
                 sample->metrics[METRIC_MAKESPAN]);
    }
    return true;
}

static bool run_repeat(struct experiment *experiment, size_t repeat, struct error *error)
{
    struct plan *plan = experiment->plan;
    for (size_t i = 0; i < plan->peer_count; i++) {
        peer_clear_timings(&plan->peers[i]);
    }
    for (size_t point = 0; point < plan->point_count; point++) {
        for (size_t series = 0; series < plan->series_count; series++) {
            if (!measure(experiment, point, series, repeat, error)) {
                return false;
            }
        }
    }
    return true;
}

bool experiment_run(struct plan *plan, struct results *results, struct error *error)
{
    struct experiment experiment = {.plan = plan, .results = results};
    if (!workspace_open(&experiment.workspace, plan->settings.data, error)) {
        return false;
    }
    const char *baseline = plan->settings.baseline;
    bool ok = prepare_datasets(&experiment, NULL, error) &&
              (!baseline || prepare_datasets(&experiment, baseline, error));
    for (size_t i = 0; ok && i < plan->point_count; i++) {
        ok = prepare_point(&plan->points[i], error);
    }
    ok = ok && results_start(results, plan, error);
    for (size_t repeat = 0; ok && repeat < plan->settings.repeats; repeat++) {
        ok = run_repeat(&experiment, repeat, error);
    }
    workspace_close(&experiment.workspace);
    return ok && results_summarize(results, error);
}
