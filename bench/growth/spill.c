/* The scenario `spill`. It runs each core algorithm for a tenant whose memory quota is half of what
 * the job usually reserves. */
#include <fcntl.h>
#include <math.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "bench/growth/harness.h"
#include "bench/quota.h"
#include "bench/results.h"
#include "protocol/json.h"

struct attempts {
    double seconds[RESULTS_MAX_REPEATS + 1]; /* the first is untimed */
    double reserved;
    double resident; /* the largest growth of the server's RSS */
    double written;
};

struct spilling {
    struct harness *harness;
    struct quota tenant;
};

/* Resets the kernel's record of the server's peak RSS to its present RSS. */
static bool reset_peak(const struct harness *harness)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/clear_refs", (int)harness->session.launch.server);
    int fd = open(path, O_WRONLY | O_CLOEXEC);
    bool done = fd >= 0 && write(fd, "5", 1) == 1;
    if (fd >= 0) {
        close(fd);
    }
    return done;
}

static cJSON *submit(const struct spilling *run, const struct job *job, struct error *error)
{
    struct job spilling = *job;
    spilling.spill = true;
    cJSON *request = job_request(&spilling, &run->harness->dataset.csr, run->tenant.graph);
    if (!request) {
        error_memory(error);
        return NULL;
    }
    return session_await_job(run->tenant.session.client,
                             client_call(run->tenant.session.client, "job.submit", request, error),
                             error);
}

/* Returns the job's record, or NULL. The measured growth in RSS includes saving the result. */
static cJSON *attempt(const struct spilling *run, const struct job *job, double quota,
                      struct attempts *attempts, size_t repeat, struct error *error)
{
    struct client *admin = run->harness->session.client;
    bool fresh_peak = reset_peak(run->harness);
    cJSON *before = quota_set(&run->tenant, quota, error)
                        ? client_call(admin, "server.stats", NULL, error)
                        : NULL;
    double began = clock_now();
    cJSON *record = before ? submit(run, job, error) : NULL;
    attempts->seconds[repeat] = clock_now() - began;
    cJSON *after = record && session_wait_idle(admin, error)
                       ? client_call(admin, "server.stats", NULL, error)
                       : NULL;
    attempts->reserved = json_get_number(record, "memory", 0);
    attempts->written =
        json_get_number(after, "bytes_spilled", 0) - json_get_number(before, "bytes_spilled", 0);
    double growth = json_get_number(after, "peak_rss", 0) - json_get_number(before, "rss", 0);
    /* The untimed run fills the buffer. */
    attempts->resident = fresh_peak && repeat > 0 ? fmax(attempts->resident, growth) : NAN;
    bool ok =
        after && (cJSON_IsTrue(json_get(record, "spilled")) == (quota > 0) ||
                  error_set(error, ERROR_CONFLICT,
                            "a job should spill exactly when it has the quota; raise --memory"));
    cJSON_Delete(before);
    cJSON_Delete(after);
    if (!ok) {
        cJSON_Delete(record);
        return NULL;
    }
    log_info("run %zu%s, %s%s: %.3f s", repeat, repeat ? "" : " (untimed)",
             job_algorithm_title(job->algorithm), quota > 0 ? ", spilled" : "",
             attempts->seconds[repeat]);
    return record;
}

static bool measure(const struct spilling *run, const struct job *job, struct error *error)
{
    struct harness *harness = run->harness;
    size_t repeats = harness->settings.repeats;
    struct attempts baseline = {0};
    struct attempts spilled = {0};
    double quota = 0;
    bool ok = true;
    for (size_t repeat = 0; ok && repeat <= repeats; repeat++) {
        cJSON *expected = attempt(run, job, 0, &baseline, repeat, error);
        quota = floor(baseline.reserved / 2);
        cJSON *found = expected ? attempt(run, job, quota, &spilled, repeat, error) : NULL;
        if (expected && !found && error->kind == ERROR_QUOTA) {
            error_prefix(error, "the graph has too few vertices to spill; use one of 200,000");
        }
        ok = found && harness_compare_results(harness, run->tenant.session.client, job, expected,
                                              found, error);
        cJSON_Delete(expected);
        cJSON_Delete(found);
    }
    double base = results_median(baseline.seconds + 1, repeats);
    double seconds = results_median(spilled.seconds + 1, repeats);
    struct figure_table *figures = &harness->figures;
    figure_table_begin_case(figures, job_algorithm_name(job->algorithm),
                            job_algorithm_title(job->algorithm));
    figure_table_put(figures, "usual_seconds", "in memory", base, FIGURE_SECONDS);
    figure_table_put(figures, "usual_reserved", "  reserved", baseline.reserved, FIGURE_BYTES);
    figure_table_put(figures, "usual_resident", "  the server grew by", baseline.resident,
                     FIGURE_BYTES);
    figure_table_put(figures, "quota", "the quota", quota, FIGURE_BYTES);
    figure_table_put(figures, "seconds", "spilled", seconds, FIGURE_SECONDS);
    figure_table_put(figures, "of_usual", "  against in memory", seconds / base, FIGURE_TIMES);
    figure_table_put(figures, "reserved", "  reserved", spilled.reserved, FIGURE_BYTES);
    figure_table_put(figures, "resident", "  the server grew by", spilled.resident, FIGURE_BYTES);
    figure_table_put(figures, "written", "  written to scratch files", spilled.written,
                     FIGURE_BYTES);
    return ok;
}

bool growth_spill(struct harness *harness, struct error *error)
{
    struct spilling run = {.harness = harness};
    struct workload_spec spec = {
        .mix = "pagerank,bfs,sssp,wcc", .arrival = "together", .seed = harness->settings.seed};
    struct workload workload = {0};
    bool ok = harness_clone_store(harness, error) &&
              harness_start_with_buffer(harness, harness->workspace.run,
                                        harness->dataset.stored_bytes, error) &&
              quota_open(&run.tenant, &harness->session, harness->dataset.name, error) &&
              workload_make(&workload, &spec, &harness->dataset.csr, error);
    for (size_t i = 0; ok && i < workload.count; i++) {
        ok = measure(&run, &workload.jobs[i], error);
    }
    quota_close(&run.tenant);
    workload_free(&workload);
    return ok;
}
