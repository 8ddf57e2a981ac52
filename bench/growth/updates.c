/* The scenario `updates`. It compares the cost of a batch of changes with that of an import, and
 * times the mix after many batches against a fresh import of the same edges. The import and the
 * batches are timed through gsctl, from its start to its exit. */
#include <errno.h>
#include <libgen.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "bench/growth/changes.h"
#include "bench/growth/harness.h"
#include "bench/peers/program.h"
#include "bench/results.h"

#define UPDATED "updated"
#define FRESH "fresh"

struct updating {
    struct harness *harness;
    struct peer gsctl;
    struct changes changes;
    char data[PATH_MAX];
    char additions[PATH_MAX];
    char removals[PATH_MAX];
    char final_edges[PATH_MAX];
    double import_seconds;
    struct harness_sizes imported;
};

static bool time_gsctl(struct updating *run, const char *const words[6], double *seconds,
                       struct error *error)
{
    const char *all[] = {"gsctl",  "--socket", run->harness->session.launch.socket,
                         words[0], words[1],   words[2],
                         words[3], words[4],   words[5],
                         NULL};
    double began = clock_now();
    bool ok = program_run(&run->gsctl, 0, all, error);
    *seconds = clock_now() - began;
    return ok;
}

/* Imports by server path, which is quicker than an upload. */
static bool time_import(struct updating *run, struct error *error)
{
    struct harness *harness = run->harness;
    char file[PATH_MAX];
    char folder[PATH_MAX];
    char flag[PATH_MAX];
    if (!realpath(harness->dataset.file, file) || !realpath(file, folder)) {
        return error_system(error, errno, "cannot open %s", harness->dataset.file);
    }
    log_info("importing %s", harness->dataset.label);
    const char *words[6] = {"import", UPDATED, file, "--server-path",
                            harness->dataset.directed ? "--directed" : "--undirected"};
    if (!file_path(flag, error, "--import-folders=%s", dirname(folder)) ||
        !harness_start(harness, run->data, flag, error) ||
        !time_gsctl(run, words, &run->import_seconds, error) ||
        !harness_measure(run->data, &run->imported, error)) {
        return false;
    }
    figure_table_put(&harness->figures, "import_seconds", "the import", run->import_seconds,
                     FIGURE_SECONDS);
    figure_table_put(&harness->figures, "import_bytes", "  stored", run->imported.all,
                     FIGURE_BYTES);
    return true;
}

static bool time_batch(struct updating *run, double *seconds, struct error *error)
{
    const char *words[6] = {"update", UPDATED, "--add", run->additions, "--remove", run->removals};
    return changes_draw(&run->changes, run->harness->settings.changes, run->additions,
                        run->removals, error) &&
           time_gsctl(run, words, seconds, error);
}

static bool time_batches(struct updating *run, struct harness_sizes *sizes, struct error *error)
{
    struct figure_table *figures = &run->harness->figures;
    size_t batches = run->harness->settings.batches;
    double *seconds = memory_zeroed(batches, sizeof *seconds);
    if (!seconds) {
        return error_memory(error);
    }
    log_info("applying %zu batches", batches);
    bool ok = time_batch(run, seconds, error) && harness_measure(run->data, sizes, error);
    double added = sizes->all - run->imported.all;
    figure_table_put(figures, "changes", "changes in a batch",
                     (double)run->harness->settings.changes, FIGURE_COUNT);
    figure_table_put(figures, "batch_seconds", "the first batch", *seconds, FIGURE_SECONDS);
    figure_table_put(figures, "batch_of_import", "  of the import's time",
                     *seconds / run->import_seconds, FIGURE_PERCENT);
    figure_table_put(figures, "batch_bytes", "  added", added, FIGURE_BYTES);
    figure_table_put(figures, "batch_of_stored", "  of the stored size", added / run->imported.all,
                     FIGURE_PERCENT);
    for (size_t i = 1; ok && i < batches; i++) {
        ok = time_batch(run, &seconds[i], error);
    }
    ok = ok && harness_measure(run->data, sizes, error);
    figure_table_put(figures, "batches", "batches", (double)batches, FIGURE_COUNT);
    figure_table_put(figures, "median_batch_seconds", "  the median",
                     results_median(seconds, batches), FIGURE_SECONDS);
    figure_table_put(figures, "slowest_batch_seconds", "  the slowest",
                     results_percentile(seconds, batches, 100), FIGURE_SECONDS);
    figure_table_put(figures, "final_bytes", "  stored after all", sizes->all, FIGURE_BYTES);
    memory_free(seconds);
    return ok;
}

static bool prepare(struct updating *run, struct error *error)
{
    struct dataset *dataset = &run->harness->dataset;
    const struct workspace *workspace = &run->harness->workspace;
    return program_find_gsctl(&run->gsctl, error) && file_remove(workspace->run, error) &&
           file_make_folder(workspace->run, error) &&
           file_path(run->data, error, "%s/server", workspace->run) &&
           file_path(run->additions, error, "%s/additions.txt", workspace->run) &&
           file_path(run->removals, error, "%s/removals.txt", workspace->run) &&
           file_path(run->final_edges, error, "%s/outcome.txt", workspace->run) &&
           dataset_provide(dataset, workspace, error) &&
           csr_open(&dataset->csr, dataset->file, dataset->directed, dataset->folder, error) &&
           (dataset->csr.shape.entries > 0 ||
            error_set(error, ERROR_INVALID, "the graph has no edge to change"));
}

bool growth_updates(struct harness *harness, struct error *error)
{
    struct updating run = {harness,
                           .changes = {&harness->dataset.csr, .random = harness->settings.seed}};
    struct harness_sizes sizes = {0};
    bool ok = prepare(&run, error) && time_import(&run, error) &&
              time_batches(&run, &sizes, error) &&
              changes_write_graph(&run.changes, run.final_edges, error) &&
              harness_import(harness, FRESH, run.final_edges, NULL, error) &&
              file_remove(run.final_edges, error) && harness_stop(harness, true, error) &&
              harness_start_with_buffer(harness, run.data, (uint64_t)(sizes.all + run.imported.all),
                                        error) &&
              harness_compare_mix(harness, FRESH, "the mix on a fresh import", UPDATED,
                                  "the mix after the batches", error);
    changes_free(&run.changes);
    peer_free(&run.gsctl);
    return ok;
}
