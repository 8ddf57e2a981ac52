/* The scenario `ranks`. It times the mix on N ranks of one thread each against one process of N
 * threads. */
#include <inttypes.h>
#include <signal.h>
#include <string.h>

#include "base/util.h"
#include "bench/growth/harness.h"
#include "bench/interrupt.h"
#include "protocol/json.h"

#define GRAPH "spread"
#define STOP_POLL 0.02

static bool start_ranks(struct harness *harness, const char *data, struct error *error)
{
    char count[24];
    char buffer[40];
    snprintf(count, sizeof count, "%" PRIu64, harness->settings.ranks);
    snprintf(buffer, sizeof buffer, "--buffer=%" PRIu64,
             harness->dataset.stored_bytes * 5 / 4 / harness->settings.ranks + 16 * MIB);
    /* All ranks are on this machine, so MPI gets only shared memory and loopback. */
    /* clang-format off */
    const char *const launcher[] = {
        "mpirun", "-n", count, "--bind-to", "none", "--oversubscribe", "--allow-run-as-root",
        "--mca", "pml", "ob1", "--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo",
        NULL};
    /* clang-format on */
    const struct option_list *given = &harness->settings.server_flags;
    const char *flags[OPTION_LIST_LIMIT + 3] = {buffer, "--threads=1"};
    memcpy(flags + 2, given->words, given->count * sizeof *given->words);
    return session_launch_under(&harness->session, launcher, data, flags, error);
}

/* mpirun would kill the ranks soon after passing a signal on, so the signal goes straight to rank
 * 0. */
static bool stop_ranks(struct harness *harness, struct error *error)
{
    cJSON *info = client_call(harness->session.client, "server.info", NULL, error);
    pid_t first = (pid_t)json_get_number(info, "pid", 0);
    cJSON_Delete(info);
    bool ok = first > 0 && kill(first, SIGTERM) == 0;
    while (ok && kill(harness->session.launch.server, 0) == 0) {
        ok = interrupt_sleep(STOP_POLL, error);
    }
    return ok;
}

static bool put_storage_figures(struct harness *harness, const char *data, struct error *error)
{
    double total = 0;
    double most = 0;
    for (uint64_t rank = 0; rank < harness->settings.ranks; rank++) {
        char folder[PATH_MAX];
        struct harness_sizes sizes;
        if (!file_path(folder, error, "%s/rank-%" PRIu64, data, rank) ||
            !harness_measure(rank ? folder : data, &sizes, error)) {
            return false;
        }
        total += sizes.edges;
        most = MAX(most, sizes.edges);
    }
    figure_table_put(&harness->figures, "most_stored",
                     "largest part of the edge data that a rank stores", most / total,
                     FIGURE_PERCENT);
    return true;
}

static bool put_traffic_figures(struct harness *harness, struct error *error)
{
    cJSON *stats = client_call(harness->session.client, "server.stats", NULL, error);
    if (!stats) {
        return false;
    }
    double most = 0;
    const cJSON *rank;
    cJSON_ArrayForEach (rank, json_get(stats, "ranks")) {
        most = MAX(most, json_get_number(rank, "bytes_read", 0));
    }
    double runs = (double)harness->settings.repeats + 1;
    struct figure_table *figures = &harness->figures;
    figure_table_put(figures, "most_read", "largest part of the reads that a rank makes",
                     most / json_get_number(stats, "bytes_read", 0), FIGURE_PERCENT);
    figure_table_put(figures, "exchanged", "exchanged in a run, by all ranks",
                     json_get_number(stats, "bytes_exchanged", 0) / runs, FIGURE_BYTES);
    figure_table_put(figures, "rounds", "  in so many rounds",
                     json_get_number(stats, "rounds", 0) / runs, FIGURE_COUNT);
    cJSON_Delete(stats);
    return true;
}

bool growth_ranks(struct harness *harness, struct error *error)
{
    const struct dataset *dataset = &harness->dataset;
    char data[PATH_MAX];
    char threads[40];
    char buffer[40];
    if (!harness_clone_store(harness, error) ||
        !file_path(data, error, "%s/ranks", harness->workspace.run)) {
        return false;
    }
    snprintf(threads, sizeof threads, "--threads=%" PRIu64, harness->settings.ranks);
    snprintf(buffer, sizeof buffer, "--buffer=%" PRIu64, dataset->stored_bytes * 5 / 4 + 16 * MIB);
    const struct option_list *given = &harness->settings.server_flags;
    const char *flags[OPTION_LIST_LIMIT + 3] = {buffer, threads};
    memcpy(flags + 2, given->words, given->count * sizeof *given->words);
    struct session alone;
    harness->baseline = &alone;
    bool ok = session_launch(&alone, harness->workspace.run, flags, error) &&
              start_ranks(harness, data, error) &&
              harness_import(harness, GRAPH, dataset->file, NULL, error) &&
              put_storage_figures(harness, data, error) &&
              harness_compare_mix(harness, dataset->name, "the mix on one process", GRAPH,
                                  "the mix on the ranks", error) &&
              put_traffic_figures(harness, error) && stop_ranks(harness, error);
    harness->baseline = NULL;
    return session_close(&alone, ok, error);
}
