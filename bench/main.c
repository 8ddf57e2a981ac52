/* gsbench: generates graphs, and measures a GraphShare server on them. */
#include <stdio.h>
#include <string.h>

#include "base/openmp.h"
#include "base/process.h"
#include "base/util.h"
#include "bench/commands.h"
#include "client/escape.h"

static const struct {
    const char *name;
    enum command_status (*run)(int argc, char **argv, struct error *error);
} commands[] = {
    {"files", command_files}, {"generate", command_generate}, {"growth", command_growth},
    {"run", command_run},     {"suite", command_suite},       {"tenants", command_tenants},
};

static const char usage[] =
    "Examples:\n"
    "  gsbench run --compare sharing --buffer 0.25x --html report.html\n"
    "  gsbench suite --data ~/bench --peers ~/peers --real ~/graphs\n"
    "  gsbench tenants flood weights\n"
    "  gsbench files kron-22 --memory 256M\n"
    "  gsbench growth updates kron-22\n"
    "  gsbench generate kron --scale 22 -o kron-22.txt\n"
    "\n"
    "Commands (each has --help):\n"
    "  run        time a workload on a server and check its answers\n"
    "  suite      time lone jobs and mixes on five graphs, and awkward shapes of graph\n"
    "  tenants    measure fairness and memory under several tenants\n"
    "  files      time an import, and the writing of results and of the graph\n"
    "  growth     measure updates, the compact layout and jobs that spill\n"
    "  generate   write a seeded graph as an edge list\n";

/* Escapes control characters, since the message may quote a server or a graph's ids. */
static void print_error(const struct error *error)
{
    struct text safe = {0};
    escape_controls(&safe, error->message, strlen(error->message));
    fprintf(stderr, "gsbench: %s\n", safe.data ? safe.data : "out of memory");
    text_free(&safe);
}

int main(int argc, char **argv)
{
    struct error error = {0};
    openmp_restore_environment();
    if (!process_reserve_standard_streams(&error)) {
        print_error(&error);
        return COMMAND_FAILED;
    }
    const char *word = argc > 1 ? argv[1] : "";
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (strcmp(word, commands[i].name) != 0) {
            continue;
        }
        enum command_status status = commands[i].run(argc - 2, argv + 2, &error);
        if (status != COMMAND_DONE) {
            print_error(&error);
        }
        if (status == COMMAND_USAGE) {
            fprintf(stderr, "Try 'gsbench %s --help'.\n", word);
        }
        return status;
    }
    if (strcmp(word, "--version") == 0) {
        puts("gsbench " GRAPHSHARE_VERSION);
        return COMMAND_DONE;
    }
    if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0) {
        fputs(usage, stdout);
        return COMMAND_DONE;
    }
    if (*word) {
        fprintf(stderr, "gsbench: unknown command '%s'\n\n", word);
    }
    fputs(usage, stderr);
    return COMMAND_USAGE;
}
