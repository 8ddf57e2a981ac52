/* suite: the published benchmark. It times lone jobs and mixes on five graphs against gapbs and
 * another build, and awkward shapes of graph against plain ones. */
#include <string.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/util.h"
#include "bench/commands.h"
#include "bench/experiment.h"
#include "bench/interrupt.h"
#include "bench/report/output.h"
#include "bench/suite/report.h"

struct settings {
    struct suite_settings suite;
    const char *json;
    const char *svg;
    bool quiet;
    bool help;
};

#define FIELD(name) offsetof(struct settings, name)
#define SUITE(name) FIELD(suite.name)
#define PLAN(name) FIELD(suite.plan.name)

static const struct option_spec specs[] = {
    {"--graphs", "LIST", OPTION_IS_TEXT, SUITE(graphs),
     .help = "of kron, directed, road, FLA, cnr-2000 and uniform (all)", .heading = "Options"},
    {"--real", "DIR", OPTION_IS_TEXT, SUITE(real),
     .help = "has FLA.gr.xz and cnr-2000.txt.xz, which are else skipped"},
    {"--shrink", "N", OPTION_IS_UNSIGNED, SUITE(shrink),
     "generate graphs with 2^N times fewer ids (0)", 0, .max = 14},
    {"--peers", "DIR", OPTION_IS_TEXT, PLAN(peers), .help = "also time the programs in DIR/gapbs"},
    {"--baseline", "PATH", OPTION_IS_TEXT, PLAN(baseline),
     .help = "also time this other graphshared"},
    {"--repeats", "N", OPTION_IS_COUNT, PLAN(repeats), "interleaved runs to take medians of (3)", 1,
     .max = RESULTS_MAX_REPEATS},
    {"--check-rows", "N", OPTION_IS_COUNT, PLAN(checked_jobs),
     "jobs of each algorithm and row to check row by row (1)", 0, .max = WORKLOAD_MAX_JOBS},
    {"--time-limit", "SECONDS", OPTION_IS_REAL, SUITE(time_limit), "for each job on a shape (10)",
     1e-6, .max = 86400},
    {"--buffer", "SIZE", OPTION_IS_TEXT, PLAN(buffer),
     .help = "as for run, where a row has none of its own (all)"},
    {"--seed", "S", OPTION_IS_COUNT, PLAN(workload.seed), "of graphs, weights and sources (1)", 0,
     .max = 0x1p64},
    {"--data", "DIR", OPTION_IS_TEXT, PLAN(data),
     .help = "keep graphs and reference answers here (a temporary folder)"},
    {"--json", "FILE", OPTION_IS_TEXT, FIELD(json),
     .help = "every figure of every run; - is stdout, in the table's place"},
    {"--svg", "FILE", OPTION_IS_TEXT, FIELD(svg), .help = "a chart of the speed against gapbs"},
    {"--quiet", .offset = FIELD(quiet), .help = "no progress on stderr"},
    {"--help", .offset = FIELD(help), .help = "print this text"},
};

static const struct option_table options = {specs, .count = COUNT_OF(specs)};

static void print_help(void)
{
    fputs("Examples:\n"
          "  gsbench suite --data ~/bench --peers ~/peers --real ~/graphs --svg speed.svg\n"
          "  gsbench suite lone mix --graphs road,directed --shrink 4\n"
          "  gsbench suite shapes --baseline /usr/bin/graphshared\n"
          "\n"
          "Usage: gsbench suite [ROW]... [OPTION]... [-- GRAPHSHARED FLAG...]\n"
          "Times these rows, or all, and checks the answers.\n",
          stdout);
    for (size_t i = 0; i < ROWS_COUNT; i++) {
        printf("  %-24s %s%s\n", rows_rows[i].name, rows_rows[i].title,
               i < ROWS_LONE ? ", alone" : "");
    }
    for (size_t i = 0; i < ROWS_SHAPE_GROUPS; i++) {
        printf("  %-24s %s\n", rows_shape_groups[i].name, rows_shape_groups[i].title);
    }
    printf("  %-24s the rows from bfs to tolerance\n", "lone");
    printf("  %-24s the rows from bfs to sssp-16\n", "speed");
    printf("  %-24s the rows from hub to threads\n", "shapes");
    options_print_help(&options);
}

static bool check_outputs(const struct settings *settings, const struct suite *suite,
                          struct error *error)
{
    const char *json = settings->json;
    const char *svg = settings->svg;
    if (svg && !suite_can_chart(suite)) {
        return error_set(
            error, ERROR_INVALID,
            "--svg needs --peers DIR, and a lone row or the mix on a graph other than uniform");
    }
    if (svg && json && strcmp(svg, json) == 0) {
        return error_set(error, ERROR_INVALID,
                         "two reports would overwrite each other in %s; give each a file", svg);
    }
    return (!json || output_check(json, error)) && (!svg || output_check(svg, error));
}

static void warn_of_unused(int argc, char **argv, const struct suite *suite)
{
    if (!suite_has_rows(suite)) {
        options_warn_if_given(argc, argv, "--graphs", "on shapes");
        options_warn_if_given(argc, argv, "--peers", "on shapes");
    }
    if (!suite->datasets[ROWS_FLA] && !suite->datasets[ROWS_CNR]) {
        options_warn_if_given(argc, argv, "--real", "without a row on FLA or cnr-2000");
    }
    if (suite->shape_count == 0) {
        options_warn_if_given(argc, argv, "--time-limit", "without shapes");
    }
    if (suite->skipped[ROWS_FLA] || suite->skipped[ROWS_CNR]) {
        log_info("without --real DIR, FLA and cnr-2000 are skipped");
    }
}

static bool write_report(void (*write)(struct text *, const struct suite *),
                         const struct suite *suite, const char *path, struct error *error)
{
    struct text text = {0};
    write(&text, suite);
    return output_write(path, &text, error);
}

static bool write_reports(const struct settings *settings, const struct suite *suite,
                          struct error *error)
{
    const char *json = settings->json;
    const char *svg = settings->svg;
    bool replaced = (json && output_is_stdout(json)) || (svg && output_is_stdout(svg));
    return (replaced || write_report(suite_write_table, suite, "-", error)) &&
           (!json || write_report(suite_write_json, suite, json, error)) &&
           (!svg || write_report(suite_write_chart, suite, svg, error));
}

static enum command_status run_and_report(int argc, char **argv, const struct settings *settings,
                                          struct suite *suite, struct error *error)
{
    if (!suite_plan(suite, &settings->suite, error) || !check_outputs(settings, suite, error)) {
        return COMMAND_USAGE;
    }
    log_set_level(settings->quiet ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO);
    warn_of_unused(argc, argv, suite);
    results_note_command(&suite->results, "suite", argc, argv);
    interrupt_catch();
    return experiment_run(&suite->plan, &suite->results, error) &&
                   write_reports(settings, suite, error)
               ? COMMAND_DONE
               : COMMAND_FAILED;
}

enum command_status command_suite(int argc, char **argv, struct error *error)
{
    struct settings settings = {.suite = {.plan = {.workload.seed = 1,
                                                   .peer = "gapbs",
                                                   .repeats = 3,
                                                   .checked_jobs = 1,
                                                   .rows_once = true,
                                                   .buffer = "all"},
                                          .time_limit = 10}};
    struct plan_settings *plan = &settings.suite.plan;
    if (!options_parse(&options, &settings, argv, &settings.suite.rows, &plan->server_flags,
                       error)) {
        return COMMAND_USAGE;
    }
    if (settings.help) {
        print_help();
        return COMMAND_DONE;
    }
    struct suite *suite = memory_zeroed(1, sizeof *suite);
    if (!suite) {
        error_memory(error);
        return COMMAND_FAILED;
    }
    enum command_status status = run_and_report(argc, argv, &settings, suite, error);
    suite_free(suite);
    memory_free(suite);
    return status;
}
