/* run: times a workload on a server, checks its results and writes the reports. */
#include <string.h>
#include <sys/stat.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/util.h"
#include "bench/background.h"
#include "bench/commands.h"
#include "bench/experiment.h"
#include "bench/interrupt.h"
#include "bench/report/chart.h"
#include "bench/report/output.h"
#include "bench/report/report.h"
#include "client/access.h"

struct settings {
    struct plan_settings plan;
    struct access access;
    const char *json;
    const char *html;
    struct option_list charts;
    bool quiet;
    bool help;
};

#define FIELD(name) offsetof(struct settings, name)
#define PLAN(name) FIELD(plan.name)

static const struct option_spec specs[] = {
    {"--graph", "GRAPH", OPTION_IS_TEXT, PLAN(graph),
     .help = "kron-S, uniform-S, road-S, road-NxN or an edge list (kron-18)", .heading = "Work"},
    {"--undirected", .offset = PLAN(undirected), .help = "the edge list is undirected"},
    {"--reweight", .offset = PLAN(reweight), .help = "give its edges seeded weights of 1 to 255"},
    {"--mix", "MIX", OPTION_IS_TEXT, PLAN(workload.mix),
     .help = "W1 to W8, or like pagerank:4:iterations=20,bfs:8,wcc (W1)"},
    {"--jobs", "N", OPTION_IS_COUNT, PLAN(workload.count), "how many of the mix (16 for W1 to W8)",
     1, .max = WORKLOAD_MAX_JOBS},
    {"--arrival", "HOW", OPTION_IS_TEXT, PLAN(workload.arrival),
     .help = "together, staggered:SECONDS, poisson:RATE, sequential[:SECONDS] or idle"},
    {"--trace", "FILE", OPTION_IS_TEXT, PLAN(workload.trace),
     .help = "instead, lines of SECONDS ALGORITHM [NAME=VALUE]..."},
    {"--seed", "S", OPTION_IS_COUNT, PLAN(workload.seed), "of graphs, sources and arrivals (1)", 0,
     .max = 0x1p64},
    {"--background", "N", OPTION_IS_COUNT, PLAN(background),
     "also run the jobs beside N endless PageRanks", 1, .max = BACKGROUND_MAX_JOBS},
    {"--background-graph", "GRAPH", OPTION_IS_TEXT, PLAN(background_graph),
     .help = "what those run on (the same graph)"},

    {"--compare", "LIST", OPTION_IS_TEXT, PLAN(compare),
     .help = "of serial, unshared, reads, shared (all four: sharing),\n"
             "partitions, file-order, lru (these and shared: graphso)",
     .heading = "Comparisons"},
    {"--sweep", "NAME=A,B...", OPTION_IS_TEXT, PLAN(sweep),
     .help = "jobs, mix, graph, buffer, or a server flag such as threads"},
    {"--baseline", "PATH", OPTION_IS_TEXT, PLAN(baseline),
     .help = "also time this other graphshared"},
    {"--peers", "DIR", OPTION_IS_TEXT, PLAN(peers),
     .help = "also time the programs in DIR/gapbs, gridgraph and igraph"},
    {"--peer", "NAME", OPTION_IS_TEXT, PLAN(peer), .help = "only this one of them"},
    {"--repeats", "N", OPTION_IS_COUNT, PLAN(repeats), "interleaved runs to take medians of (3)", 1,
     .max = RESULTS_MAX_REPEATS},
    {"--check-rows", "N", OPTION_IS_COUNT, PLAN(checked_jobs),
     "jobs of each algorithm and run to check row by row (1)", 0, .max = WORKLOAD_MAX_JOBS},

    {"--data", "DIR", OPTION_IS_TEXT, PLAN(data),
     .help = "keep graphs and reference answers here (a temporary folder)", .heading = "Server"},
    {"--buffer", "SIZE", OPTION_IS_TEXT, PLAN(buffer),
     .help = "512M, a share of the stored graph such as 0.25x, or all"},
    {"--cold", .offset = PLAN(cold), .help = "start each run with an empty buffer"},
    {"--rehearse", .offset = PLAN(rehearse), .help = "run the jobs once untimed before each run"},
    {"--idle", "SECONDS", OPTION_IS_REAL, PLAN(idle), "then measure the idle server's CPU use", 0,
     .max = 3600},
    {"--socket", "PATH", OPTION_IS_TEXT, PLAN(target.socket), .help = "use this running server"},
    {"--host", "HOST:PORT", OPTION_IS_TEXT, PLAN(target.host), .help = "or this one"},
    {"--token-file", "FILE", OPTION_IS_TEXT, FIELD(access.token_file),
     .help = "holds your token for it ($GS_TOKEN_FILE)"},
    {"--tls", .offset = FIELD(access.tls), .help = "use TLS on loopback too, as beyond it"},
    {"--ca-file", "FILE", OPTION_IS_TEXT, FIELD(access.ca_file),
     .help = "use TLS and trust this CA ($GS_CA_FILE)"},
    {"--plaintext", .offset = FIELD(access.plaintext), .help = "use no TLS, even beyond loopback"},

    {"--json", "FILE", OPTION_IS_TEXT, FIELD(json), .help = "every figure of every run",
     .heading = "Output, beside the table; - is stdout, in its place"},
    {"--html", "FILE", OPTION_IS_TEXT, FIELD(html), .help = "a self-contained page with charts"},
    {"--svg", "[CHART=]FILE", OPTION_IS_LIST, FIELD(charts),
     "one chart: time, bytes, memory, progress or timeline (time)", .append = options_append},
    {"--quiet", .offset = FIELD(quiet), .help = "no progress on stderr"},
    {"--help", .offset = FIELD(help), .help = "print this text"},
};

static const struct option_table options = {specs, .count = COUNT_OF(specs)};

static const char usage[] =
    "Examples:\n"
    "  gsbench run --compare sharing --buffer 0.25x --html report.html\n"
    "  gsbench run --graph kron-22 --data ~/bench --sweep jobs=1,4,16,64 --peers ~/peers\n"
    "  gsbench run --graph edges.txt --mix W6 --arrival poisson:20 -- --threads 4\n"
    "\n"
    "Usage: gsbench run [OPTION]... [-- GRAPHSHARED FLAG...]\n"
    "Times a workload on a server and checks its answers.\n";

typedef void writer_fn(struct text *out, const struct results *results);

struct output {
    writer_fn *write;
    const char *path;
};

struct outputs {
    struct output all[OPTION_LIST_LIMIT + 3];
    size_t count;
};

static void write_time(struct text *out, const struct results *results)
{
    chart_metric(out, results, METRIC_MAKESPAN);
}

static void write_bytes(struct text *out, const struct results *results)
{
    chart_metric(out, results, METRIC_BYTES_READ);
}

static void write_memory(struct text *out, const struct results *results)
{
    chart_metric(out, results, METRIC_PEAK_MEMORY);
}

static void write_progress(struct text *out, const struct results *results)
{
    chart_progress(out, results, results->plan->point_count - 1);
}

static void write_timeline(struct text *out, const struct results *results)
{
    chart_timeline(out, results, results->plan->point_count - 1, results->plan->subject);
}

static bool parse_chart(const char *word, struct output *output, struct error *error)
{
    static const struct output charts[] = {
        {write_time, "time="},         {write_bytes, "bytes="},       {write_memory, "memory="},
        {write_progress, "progress="}, {write_timeline, "timeline="},
    };
    *output = (struct output){write_time, word};
    for (size_t i = 0; i < COUNT_OF(charts); i++) {
        if (strncmp(word, charts[i].path, strlen(charts[i].path)) == 0) {
            *output = (struct output){charts[i].write, word + strlen(charts[i].path)};
            return true;
        }
    }
    return word[strcspn(word, "=/")] != '=' ||
           error_set(error, ERROR_INVALID,
                     "unknown chart in '%s'; use time, bytes, memory, progress or timeline", word);
}

/* Whether a second report would replace the first. On stdout, a pipe or a device, it follows the
 * first instead. */
static bool is_overwritten(const char *path)
{
    struct stat status;
    return !output_is_stdout(path) && (stat(path, &status) != 0 || S_ISREG(status.st_mode));
}

static bool choose_outputs(const struct settings *settings, struct outputs *outputs,
                           struct error *error)
{
    struct output *next = outputs->all + 1;
    if (settings->json) {
        *next++ = (struct output){report_json, settings->json};
    }
    if (settings->html) {
        *next++ = (struct output){report_html, settings->html};
    }
    for (size_t i = 0; i < settings->charts.count; i++) {
        if (!parse_chart(settings->charts.words[i], next++, error)) {
            return false;
        }
    }
    outputs->all[0] = (struct output){report_table, "-"};
    outputs->count = (size_t)(next - outputs->all);
    for (const struct output *output = outputs->all + 1; output < next; output++) {
        if (output_is_stdout(output->path)) {
            outputs->all[0].write = NULL;
        } else if (!output_check(output->path, error)) {
            return false;
        }
        for (const struct output *other = outputs->all + 1; other < output; other++) {
            if (strcmp(other->path, output->path) == 0 && other->write != output->write &&
                is_overwritten(output->path)) {
                return error_set(error, ERROR_INVALID,
                                 "two reports would overwrite each other in %s; give each a file",
                                 output->path);
            }
        }
    }
    return true;
}

static bool write_output(const struct output *output, const struct results *results,
                         struct error *error)
{
    struct text text = {0};
    output->write(&text, results);
    return output_write(output->path, &text, error);
}

static bool complete_settings(struct plan_settings *plan, struct error *error)
{
    struct workload_spec *workload = &plan->workload;
    if (workload->trace && (workload->mix || workload->count || workload->arrival)) {
        return error_set(error, ERROR_INVALID, "--trace replaces --mix, --jobs and --arrival");
    }
    if (plan->peer && !plan->peers) {
        return error_set(error, ERROR_INVALID, "--peer needs --peers DIR");
    }
    if (plan->background_graph && !plan->background) {
        return error_set(error, ERROR_INVALID, "--background-graph needs --background N");
    }
    if (plan->cold && plan->rehearse) {
        return error_set(error, ERROR_INVALID, "give --cold or --rehearse, not both");
    }
    if (plan->target.socket && plan->target.host) {
        return error_set(error, ERROR_INVALID, "give --socket or --host, not both");
    }
    workload->mix = workload->mix ? workload->mix : "W1";
    workload->arrival = workload->arrival ? workload->arrival : "together";
    return true;
}

static bool check_access(const struct settings *settings, struct error *error)
{
    const struct client_target *target = &settings->plan.target;
    return access_check(&settings->access, target, error) &&
           (!settings->access.token_file || target->socket || target->host ||
            error_set(error, ERROR_INVALID, "--token-file needs --socket or --host"));
}

static void warn_of_unused(int argc, char **argv, const struct plan_settings *plan)
{
    static const char *const sweepable[] = {"--graph", "--mix", "--jobs", "--buffer"};
    for (size_t i = 0; plan->sweep && i < COUNT_OF(sweepable); i++) {
        if (options_include(&plan->sweep, 1, sweepable[i] + 2)) {
            options_warn_if_given(argc, argv, sweepable[i], "beside a --sweep of it");
        }
    }
    if (!plan->target.host) {
        options_warn_if_given(argc, argv, "--plaintext", "without --host");
    }
}

static enum command_status check_connection(struct access *access, struct client_target *target,
                                            struct error *error)
{
    if (!access_apply(access, target, error)) {
        return COMMAND_FAILED;
    }
    struct client *client = client_connect(target, error);
    enum command_status status = client                    ? COMMAND_DONE
                                 : error->kind == ERROR_IO ? COMMAND_NO_SERVER
                                                           : COMMAND_FAILED;
    client_close(client);
    return status;
}

static enum command_status run_and_report(struct settings *settings, struct plan *plan,
                                          struct results *results, struct error *error)
{
    struct outputs outputs;
    if (!choose_outputs(settings, &outputs, error) || !plan_make(plan, &settings->plan, error)) {
        return COMMAND_USAGE;
    }
    enum command_status status =
        plan_launches(plan) ? COMMAND_DONE
                            : check_connection(&settings->access, &plan->settings.target, error);
    if (status != COMMAND_DONE) {
        return status;
    }
    log_set_level(settings->quiet ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO);
    interrupt_catch();
    bool ok = experiment_run(plan, results, error);
    for (size_t i = 0; ok && i < outputs.count; i++) {
        ok = !outputs.all[i].write || write_output(&outputs.all[i], results, error);
    }
    return ok ? COMMAND_DONE : COMMAND_FAILED;
}

enum command_status command_run(int argc, char **argv, struct error *error)
{
    struct settings settings = {
        .plan = {.graph = "kron-18", .workload.seed = 1, .repeats = 3, .checked_jobs = 1}};
    if (!options_parse(&options, &settings, argv, NULL, &settings.plan.server_flags, error) ||
        !complete_settings(&settings.plan, error) || !check_access(&settings, error)) {
        return COMMAND_USAGE;
    }
    if (settings.help) {
        fputs(usage, stdout);
        options_print_help(&options);
        return COMMAND_DONE;
    }
    warn_of_unused(argc, argv, &settings.plan);
    struct plan *plan = memory_zeroed(1, sizeof *plan);
    struct results *results = memory_zeroed(1, sizeof *results);
    enum command_status status = COMMAND_FAILED;
    if ((plan && results) || error_memory(error)) {
        results_note_command(results, "run", argc, argv);
        status = run_and_report(&settings, plan, results, error);
        results_free(results);
        plan_free(plan);
    }
    memory_free(results);
    memory_free(plan);
    return status;
}
