/* tenants: measures fairness and memory use while several tenants share a server. */
#include <inttypes.h>
#include <string.h>

#include "base/log.h"
#include "base/size.h"
#include "base/util.h"
#include "bench/commands.h"
#include "bench/interrupt.h"
#include "bench/report/output.h"
#include "bench/report/prose.h"
#include "bench/report/report.h"
#include "bench/tenants/scenario.h"
#include "protocol/json.h"

enum {
    CROWD,
    FLOOD,
    WEIGHTS,
    MEMORY,
};

static const struct {
    const char *name;
    const char *title;
    bool (*run)(struct testbed *testbed, struct figure_table *figures, struct error *error);
} scenarios[] = {
    [CROWD] = {"crowd", "many connections run small jobs", scenario_crowd},
    [FLOOD] = {"flood", "a tenant's job, alone and in another's flood", scenario_flood},
    [WEIGHTS] = {"weights", "the work done by tenants of weights 3 and 1", scenario_weights},
    [MEMORY] = {"memory", "jobs and imports overload a small --memory", scenario_overload},
};

struct settings {
    struct testbed_settings testbed;
    const char *memory;
    const char *json;
    bool quiet;
    bool help;
};

struct tenants_run {
    struct testbed testbed;
    bool chosen[COUNT_OF(scenarios)];
    struct figure_table figures[COUNT_OF(scenarios)];
};

#define FIELD(name) offsetof(struct settings, name)
#define TESTBED(name) FIELD(testbed.name)

static const struct option_spec specs[] = {
    {"--scale", "N", OPTION_IS_COUNT, TESTBED(scale), "of the Kronecker graph (18)", 6,
     GENERATE_MAX_SCALE, .heading = "Options"},
    {"--seed", "S", OPTION_IS_COUNT, TESTBED(seed), "of the graph and the sources (1)", 0,
     .max = 0x1p64},
    {"--jobs", "N", OPTION_IS_COUNT, TESTBED(jobs),
     "in crowd (10,000), flood (1,000) and memory (256)", 1, .max = 1e7},
    {"--connections", "N", OPTION_IS_COUNT, TESTBED(connections), "in crowd (500) and memory (64)",
     1, .max = 1e5},
    {"--repeats", "N", OPTION_IS_COUNT, TESTBED(repeats), "of each job that flood times (9)", 1,
     .max = RESULTS_MAX_REPEATS},
    {"--seconds", "S", OPTION_IS_REAL, TESTBED(seconds),
     "for which weights counts, with each buffer (4)", 0.01, .max = 3600},
    {"--memory", "SIZE", OPTION_IS_TEXT, FIELD(memory),
     .help = "the limit in that scenario (64M up to scale 18)"},
    {"--data", "DIR", OPTION_IS_TEXT, TESTBED(data),
     .help = "keep graphs and reference answers here"},
    {"--json", "FILE", OPTION_IS_TEXT, FIELD(json),
     .help = "the figures; - is stdout, in the table's place"},
    {"--quiet", .offset = FIELD(quiet), .help = "no progress on stderr"},
    {"--help", .offset = FIELD(help), .help = "print this text"},
};

static const struct option_table options = {specs, .count = COUNT_OF(specs)};

static void print_help(void)
{
    fputs("Examples:\n"
          "  gsbench tenants\n"
          "  gsbench tenants flood weights --scale 20 --data ~/bench --json fair.json\n"
          "  gsbench tenants memory --memory 48M -- --threads 4\n"
          "\n"
          "Usage: gsbench tenants [SCENARIO]... [OPTION]... [-- GRAPHSHARED FLAG...]\n"
          "Runs these scenarios, or all, on servers of its own, and checks the answers.\n",
          stdout);
    for (size_t i = 0; i < COUNT_OF(scenarios); i++) {
        printf("  %-24s %s\n", scenarios[i].name, scenarios[i].title);
    }
    options_print_help(&options);
}

static bool choose_scenarios(const struct option_list *names, bool *chosen, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(scenarios); i++) {
        chosen[i] = names->count == 0;
    }
    for (size_t word = 0; word < names->count; word++) {
        size_t i = 0;
        while (i < COUNT_OF(scenarios) && strcmp(scenarios[i].name, names->words[word]) != 0) {
            i++;
        }
        if (i == COUNT_OF(scenarios)) {
            return error_set(error, ERROR_INVALID,
                             "unknown scenario '%s'; use crowd, flood, weights or memory",
                             names->words[word]);
        }
        chosen[i] = true;
    }
    return true;
}

static void warn_of_unused(int argc, char **argv, const bool *chosen,
                           const struct option_list *server_flags)
{
    if (!chosen[CROWD] && !chosen[FLOOD] && !chosen[MEMORY]) {
        options_warn_if_given(argc, argv, "--jobs", "in the scenario weights");
    }
    if (!chosen[CROWD] && !chosen[MEMORY]) {
        options_warn_if_given(argc, argv, "--connections",
                              "outside the scenarios crowd and memory");
    }
    if (!chosen[FLOOD]) {
        options_warn_if_given(argc, argv, "--repeats", "outside the scenario flood");
    }
    if (!chosen[WEIGHTS]) {
        options_warn_if_given(argc, argv, "--seconds", "outside the scenario weights");
    }
    if (!chosen[MEMORY]) {
        options_warn_if_given(argc, argv, "--memory", "outside the scenario memory");
    } else if (options_include(server_flags->words, server_flags->count, "--memory")) {
        options_warn_if_given(argc, argv, "--memory", "beside the server flag of that name");
    }
}

static bool write_table(const struct tenants_run *run, struct error *error)
{
    const struct testbed *testbed = &run->testbed;
    struct prose_machine machine = prose_machine();
    struct text out = {0};
    text_printf(&out, "Graph: %s, %s edges; for crowd, %s\nMachine: %s, %u cores\n",
                testbed->large.label,
                figure_format((double)testbed->large.csr.shape.edges, FIGURE_COUNT).text,
                testbed->small.label, machine.cpu, machine.cores);
    for (size_t i = 0; i < COUNT_OF(scenarios); i++) {
        if (run->chosen[i]) {
            text_printf(&out, "\n%s: %s\n", scenarios[i].name, scenarios[i].title);
            figure_table_write_table(&out, &run->figures[i]);
        }
    }
    text_printf(&out, "\n%s summaries were checked against the reference.\n",
                figure_format((double)testbed->checked, FIGURE_COUNT).text);
    return output_write("-", &out, error);
}

static bool write_json(const struct tenants_run *run, const char *path, struct error *error)
{
    const struct testbed *testbed = &run->testbed;
    struct text out = {0};
    report_json_begin(&out);
    report_json_graph(&out, &testbed->large);
    json_put_count(&out, "checked", testbed->checked);
    for (size_t i = 0; i < COUNT_OF(scenarios); i++) {
        if (run->chosen[i]) {
            figure_table_write_json(&out, scenarios[i].name, &run->figures[i]);
        }
    }
    return report_json_finish(&out, path, error);
}

static bool run_scenarios(struct tenants_run *run, const char *json, struct error *error)
{
    struct testbed *testbed = &run->testbed;
    for (size_t i = 0; i < COUNT_OF(scenarios); i++) {
        if (!run->chosen[i]) {
            continue;
        }
        log_info("running %s", scenarios[i].name);
        if (!scenarios[i].run(testbed, &run->figures[i], error)) {
            error_prefix(error, "%s", scenarios[i].name);
            return false;
        }
    }
    return ((json && output_is_stdout(json)) || write_table(run, error)) &&
           (!json || write_json(run, json, error)) &&
           (testbed->errors == 0 ||
            error_set(error, ERROR_CONFLICT,
                      "%" PRIu64 " jobs were refused or failed; the first causes are logged above",
                      testbed->errors));
}

static bool check_settings(struct settings *settings, struct error *error)
{
    return (!settings->memory ||
            (size_parse(settings->memory, &settings->testbed.memory) && settings->testbed.memory) ||
            error_set(error, ERROR_INVALID, "--memory takes a size such as 64M, not '%s'",
                      settings->memory)) &&
           (!settings->json || output_check(settings->json, error));
}

enum command_status command_tenants(int argc, char **argv, struct error *error)
{
    struct settings settings = {.testbed = {.scale = 18, .seed = 1, .repeats = 9, .seconds = 4}};
    struct option_list names = {0};
    struct tenants_run run = {0};
    if (!options_parse(&options, &settings, argv, &names, &settings.testbed.server_flags, error) ||
        !choose_scenarios(&names, run.chosen, error) || !check_settings(&settings, error)) {
        return COMMAND_USAGE;
    }
    if (settings.help) {
        print_help();
        return COMMAND_DONE;
    }
    warn_of_unused(argc, argv, run.chosen, &settings.testbed.server_flags);
    log_set_level(settings.quiet ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO);
    interrupt_catch();
    run.testbed.settings = settings.testbed;
    if (!testbed_open(&run.testbed, error)) {
        return COMMAND_FAILED;
    }
    bool ok = run_scenarios(&run, settings.json, error);
    testbed_close(&run.testbed);
    return ok ? COMMAND_DONE : COMMAND_FAILED;
}
