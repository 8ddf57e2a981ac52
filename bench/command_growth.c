/* growth: measures updates, the compact layout, spilling and MPI ranks, which serve graphs that
 * change or that outgrow a disk, the memory or a machine. */
#include <string.h>

#include "base/log.h"
#include "base/util.h"
#include "bench/commands.h"
#include "bench/growth/harness.h"
#include "bench/interrupt.h"
#include "bench/report/output.h"
#include "bench/report/prose.h"
#include "bench/report/report.h"
#include "protocol/json.h"

static const struct scenario {
    const char *name;
    const char *title;
    bool (*run)(struct harness *harness, struct error *error);
} scenarios[] = {
    {"updates", "batches of changes, against a fresh import", growth_updates},
    {"compact", "the compact layout, against the full one", growth_compact},
    {"spill", "jobs under a quota of half their usual memory", growth_spill},
    {"ranks", "MPI ranks of one thread, against one process of as many", growth_ranks},
};

struct settings {
    struct harness_settings harness;
    const char *json;
    bool undirected;
    bool quiet;
    bool help;
};

#define FIELD(name) offsetof(struct settings, name)
#define HARNESS(name) FIELD(harness.name)

static const struct option_spec specs[] = {
    {"--batches", "N", OPTION_IS_COUNT, HARNESS(batches), "in updates (100)", 1, 1e4,
     .heading = "Options"},
    {"--changes", "N", OPTION_IS_COUNT, HARNESS(changes), "in each batch (1,000)", 2, .max = 1e5},
    {"--ranks", "N", OPTION_IS_COUNT, HARNESS(ranks), "in ranks (2)", 2, .max = 64},
    {"--mix", "MIX", OPTION_IS_TEXT, HARNESS(mix), .help = "in all but spill (W1)"},
    {"--repeats", "N", OPTION_IS_COUNT, HARNESS(repeats), "of the jobs; the median is shown (3)", 1,
     .max = RESULTS_MAX_REPEATS},
    {"--seed", "S", OPTION_IS_COUNT, HARNESS(seed), "of the graph, sources and changes (1)", 0,
     .max = 0x1p64},
    {"--undirected", .offset = FIELD(undirected), .help = "for a file"},
    {"--data", "DIR", OPTION_IS_TEXT, HARNESS(data), .help = "keep graphs here"},
    {"--json", "FILE", OPTION_IS_TEXT, FIELD(json),
     .help = "the figures; - is stdout, in the table's place"},
    {"--quiet", .offset = FIELD(quiet), .help = "no progress on stderr"},
    {"--help", .offset = FIELD(help), .help = "print this text"},
};

static const struct option_table options = {specs, .count = COUNT_OF(specs)};

static void print_help(void)
{
    fputs("Examples:\n"
          "  gsbench growth updates kron-22 --data ~/bench\n"
          "  gsbench growth spill kron-20 --repeats 1 -- --threads 4\n"
          "\n"
          "Usage: gsbench growth SCENARIO GRAPH [OPTION]... [-- GRAPHSHARED FLAG...]\n"
          "Runs one of these on a server of its own, and compares the answers.\n",
          stdout);
    for (size_t i = 0; i < COUNT_OF(scenarios); i++) {
        printf("  %-24s %s\n", scenarios[i].name, scenarios[i].title);
    }
    options_print_help(&options);
}

static const struct scenario *choose_scenario(const struct option_list *operands,
                                              struct error *error)
{
    for (size_t i = 0; operands->count == 2 && i < COUNT_OF(scenarios); i++) {
        if (strcmp(scenarios[i].name, operands->words[0]) == 0) {
            return &scenarios[i];
        }
    }
    error_set(error, ERROR_INVALID, "name updates, compact, spill or ranks, and then a graph");
    return NULL;
}

static void warn_of_unused(int argc, char **argv, const struct scenario *scenario)
{
    if (scenario->run != growth_updates) {
        options_warn_if_given(argc, argv, "--batches", "outside the scenario updates");
        options_warn_if_given(argc, argv, "--changes", "outside the scenario updates");
    }
    if (scenario->run != growth_ranks) {
        options_warn_if_given(argc, argv, "--ranks", "outside the scenario ranks");
    }
    if (scenario->run == growth_spill) {
        options_warn_if_given(argc, argv, "--mix", "in spill, which runs each core algorithm");
    }
}

static bool check_mix(const char *mix, struct error *error)
{
    struct workload workload = {0};
    bool ok =
        workload_make(&workload, &(struct workload_spec){mix, .arrival = "together"}, NULL, error);
    workload_free(&workload);
    return ok;
}

static bool write_table(const struct harness *harness, const struct scenario *scenario,
                        struct error *error)
{
    const struct csr_shape *shape = &harness->dataset.csr.shape;
    struct prose_machine machine = prose_machine();
    struct text out = {0};
    text_printf(&out, "Graph: %s, %s vertices, %s edges\nMachine: %s, %u cores\n\n%s: %s\n",
                harness->dataset.label, figure_format((double)shape->vertices, FIGURE_COUNT).text,
                figure_format((double)shape->edges, FIGURE_COUNT).text, machine.cpu, machine.cores,
                scenario->name, scenario->title);
    figure_table_write_table(&out, &harness->figures);
    text_printf(&out, "\n%s pairs of answers agreed.\n",
                figure_format((double)harness->checked, FIGURE_COUNT).text);
    return output_write("-", &out, error);
}

static bool write_json(const struct harness *harness, const struct scenario *scenario,
                       const char *path, struct error *error)
{
    struct text out = {0};
    report_json_begin(&out);
    report_json_graph(&out, &harness->dataset);
    json_put_count(&out, "checked", harness->checked);
    figure_table_write_json(&out, scenario->name, &harness->figures);
    return report_json_finish(&out, path, error);
}

enum command_status command_growth(int argc, char **argv, struct error *error)
{
    struct settings settings = {
        .harness = {
            .seed = 1, .repeats = 3, .batches = 100, .changes = 1000, .ranks = 2, .mix = "W1"}};
    struct option_list operands = {0};
    if (!options_parse(&options, &settings, argv, &operands, &settings.harness.server_flags,
                       error)) {
        return COMMAND_USAGE;
    }
    if (settings.help) {
        print_help();
        return COMMAND_DONE;
    }
    struct harness harness = {.settings = settings.harness};
    const struct scenario *scenario = choose_scenario(&operands, error);
    const char *json = settings.json;
    if (!scenario || !check_mix(settings.harness.mix, error) ||
        !dataset_choose(&harness.dataset, operands.words[1], settings.undirected,
                        settings.harness.seed, error) ||
        (json && !output_check(json, error))) {
        return COMMAND_USAGE;
    }
    warn_of_unused(argc, argv, scenario);
    log_set_level(settings.quiet ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO);
    interrupt_catch();
    if (!workspace_open(&harness.workspace, settings.harness.data, error)) {
        return COMMAND_FAILED;
    }
    bool ok = harness_stop(&harness, scenario->run(&harness, error), error) &&
              ((json && output_is_stdout(json)) || write_table(&harness, scenario, error)) &&
              (!json || write_json(&harness, scenario, json, error));
    file_remove(harness.workspace.run, &(struct error){0});
    dataset_close(&harness.dataset);
    workspace_close(&harness.workspace);
    return ok ? COMMAND_DONE : COMMAND_FAILED;
}
