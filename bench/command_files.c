/* files: times gsctl itself as it imports a text file, saves results and exports the graph. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/size.h"
#include "base/util.h"
#include "bench/commands.h"
#include "bench/excerpt.h"
#include "bench/interrupt.h"
#include "bench/options.h"
#include "bench/peers/program.h"
#include "bench/report/output.h"
#include "bench/report/prose.h"
#include "bench/report/report.h"
#include "bench/report/sheet.h"
#include "bench/session.h"
#include "protocol/json.h"

#define GRAPH "files"
#define MAX_STEPS (3 * OPTION_LIST_LIMIT + 8)

struct settings {
    struct option_list memories;
    uint64_t repeats;
    uint64_t seed;
    const char *data;
    const char *peers;
    const char *json;
    bool tenth;
    bool undirected;
    bool quiet;
    bool help;
};

enum import_method {
    BY_UPLOAD,
    BY_PATH,
    TENTH_BY_PATH,
};

struct step {
    char title[64];
    bool imports;             /* the step imports the whole file */
    const struct step *tenth; /* the same import of a tenth of the file, or NULL */
    double rows;
    double seconds[RESULTS_MAX_REPEATS];
    uint64_t peak; /* resident bytes of the server, or of the peer; 0 if not measured */
};

struct bench {
    struct settings settings;
    struct workspace workspace;
    struct dataset dataset;
    char file[PATH_MAX]; /* the dataset's full path */
    char output[PATH_MAX];
    char excerpt[PATH_MAX]; /* a file with a tenth of the dataset's lines */
    struct peer gsctl;
    struct peer gapbs;
    struct session session;
    cJSON *summary; /* of the latest import of the whole file */
    uint64_t repeat;
    struct step steps[MAX_STEPS];
    size_t count;
};

#define FIELD(name) offsetof(struct settings, name)

static const struct option_spec specs[] = {
    {"--memory", "SIZE", OPTION_IS_LIST, FIELD(memories),
     "also import under this limit; repeat it for several", .append = options_append,
     .heading = "Options"},
    {"--peers", "DIR", OPTION_IS_TEXT, FIELD(peers), .help = "also time DIR/gapbs/converter"},
    {"--tenth", .offset = FIELD(tenth), .help = "also import a tenth of the lines, to compare"},
    {"--repeats", "N", OPTION_IS_COUNT, FIELD(repeats), "of each step; the median is shown (3)", 1,
     .max = RESULTS_MAX_REPEATS},
    {"--seed", "S", OPTION_IS_COUNT, FIELD(seed), "of a generated graph (1)", 0, .max = 0x1p64},
    {"--undirected", .offset = FIELD(undirected), .help = "for a file"},
    {"--data", "DIR", OPTION_IS_TEXT, FIELD(data), .help = "keep a generated graph here"},
    {"--json", "FILE", OPTION_IS_TEXT, FIELD(json),
     .help = "the figures; - is stdout, in the table's place"},
    {"--quiet", .offset = FIELD(quiet), .help = "no progress on stderr"},
    {"--help", .offset = FIELD(help), .help = "print this text"},
};

static const struct option_table options = {specs, .count = COUNT_OF(specs)};

static const char usage[] =
    "Examples:\n"
    "  gsbench files kron-22 --memory 256M --tenth --peers ~/peers --data ~/bench\n"
    "  gsbench files edges.txt --undirected --repeats 1\n"
    "\n"
    "Usage: gsbench files GRAPH [OPTION]...\n"
    "Times gsctl, on servers of its own, as it imports a text file by upload and by path,\n"
    "saves the rows of a BFS and a PageRank, and exports the graph.\n";

/* Each repeat takes the same steps in the same order. */
static struct step *record_step(struct bench *bench, const char *title, double rows, double seconds)
{
    struct step *step = &bench->steps[bench->count++];
    snprintf(step->title, sizeof step->title, "%s", title);
    step->rows = rows;
    step->seconds[bench->repeat] = seconds;
    log_info("%s: %.3f s", title, seconds);
    return step;
}

/* `words` ends with NULL. */
static bool time_gsctl(struct bench *bench, const char *const *words, double *seconds,
                       struct error *error)
{
    const char *all[16] = {"gsctl", "--socket", bench->session.launch.socket};
    for (size_t i = 0; words[i]; i++) {
        all[3 + i] = words[i];
    }
    double began = clock_now();
    bool ok = program_run(&bench->gsctl, 0, all, error);
    *seconds = clock_now() - began;
    return ok;
}

static double summary_number(const struct bench *bench, const char *key)
{
    return json_get_number(bench->summary, key, 0);
}

static cJSON *read_summary(const struct bench *bench, struct error *error)
{
    const char *output = bench->gsctl.output.data;
    const char *line = strstr(output, "\n{");
    cJSON *record = line ? json_parse(line, strlen(line), error) : NULL;
    cJSON *summary = cJSON_DetachItemFromObjectCaseSensitive(record, "summary");
    cJSON_Delete(record);
    if (!summary) {
        error_set(error, ERROR_CORRUPT, "an import gave no summary:%.300s", output);
    }
    return summary;
}

static double tenth_of_records(const struct bench *bench)
{
    return ceil(summary_number(bench, "records") / 10);
}

/* Every import of the whole file must find the same graph. */
static bool check_import(struct bench *bench, enum import_method method, struct error *error)
{
    cJSON *summary = read_summary(bench, error);
    if (!summary) {
        return false;
    }
    if (!bench->summary) {
        bench->summary = summary;
        return true;
    }
    bool same =
        method == TENTH_BY_PATH
            ? tenth_of_records(bench) == json_get_number(summary, "records", -1)
            : summary_number(bench, "edges") == json_get_number(summary, "edges", -1) &&
                  summary_number(bench, "vertices") == json_get_number(summary, "vertices", -1);
    cJSON_Delete(summary);
    return same ||
           error_set(error, ERROR_CORRUPT, "an import did not give the expected graph:%.300s",
                     bench->gsctl.output.data);
}

static const char *input_of(const struct bench *bench, enum import_method method)
{
    return method == TENTH_BY_PATH ? bench->excerpt : bench->file;
}

static bool time_import(struct bench *bench, const char *memory, enum import_method method,
                        struct error *error)
{
    static const char *const titles[] = {[BY_UPLOAD] = "by upload", "by path", "a tenth by path"};
    const char *words[] = {"--json",
                           "import",
                           GRAPH,
                           input_of(bench, method),
                           bench->dataset.directed ? "--directed" : "--undirected",
                           method == BY_UPLOAD ? NULL : "--server-path",
                           NULL};
    double seconds;
    cJSON *stats = time_gsctl(bench, words, &seconds, error) && check_import(bench, method, error)
                       ? client_call(bench->session.client, "server.stats", NULL, error)
                       : NULL;
    if (!stats) {
        return false;
    }
    char title[64];
    snprintf(title, sizeof title, "import %s%s%s", titles[method], memory ? ", --memory " : "",
             memory ? memory : "");
    bool whole = method != TENTH_BY_PATH;
    struct step *step = record_step(
        bench, title, whole ? summary_number(bench, "records") : tenth_of_records(bench), seconds);
    step->imports = whole;
    step->tenth = method == BY_PATH && bench->settings.tenth ? step - 1 : NULL;
    step->peak = MAX(step->peak, (uint64_t)json_get_number(stats, "peak_rss", 0));
    cJSON_Delete(stats);
    return true;
}

/* Checks how many lines the output file has, and deletes it. */
static bool check_output(const struct bench *bench, double expected, struct error *error)
{
    int fd = file_open(bench->output, O_RDONLY, error);
    if (fd < 0) {
        return false;
    }
    char bytes[64 * KIB];
    uint64_t lines = 0;
    for (ssize_t count; (count = TEMP_FAILURE_RETRY(read(fd, bytes, sizeof bytes))) > 0;) {
        for (ssize_t i = 0; i < count; i++) {
            lines += bytes[i] == '\n';
        }
    }
    close(fd);
    unlink(bench->output);
    return (double)lines == expected ||
           error_set(error, ERROR_CORRUPT, "gsctl wrote %" PRIu64 " lines in place of %.0f", lines,
                     expected);
}

static bool time_result(struct bench *bench, const char *title, const char *const *submit,
                        struct error *error)
{
    double seconds;
    if (!time_gsctl(bench, submit, &seconds, error)) {
        return false;
    }
    struct program_number job = program_number(strtoull(bench->gsctl.output.data, NULL, 10));
    const char *wait[] = {"wait", job.text, NULL};
    const char *save[] = {"result", job.text, "-o", bench->output, NULL};
    if (!time_gsctl(bench, wait, &seconds, error) ||
        !session_wait_idle(bench->session.client, error) ||
        !time_gsctl(bench, save, &seconds, error)) {
        return false;
    }
    record_step(bench, title, summary_number(bench, "vertices"), seconds);
    return check_output(bench, summary_number(bench, "vertices") + 1, error);
}

static bool time_outputs(struct bench *bench, struct error *error)
{
    const char *hub =
        cJSON_GetStringValue(cJSON_GetArrayItem(json_get(bench->summary, "sample"), 0));
    const char *bfs[] = {"submit", GRAPH, "bfs", "--source", hub, NULL};
    const char *pagerank[] = {"submit", GRAPH, "pagerank", "--iterations", "5", NULL};
    const char *write_graph[] = {"export", GRAPH, "-o", bench->output, NULL};
    double seconds;
    if (!time_result(bench, "result, BFS", bfs, error) ||
        !time_result(bench, "result, PageRank", pagerank, error) ||
        !time_gsctl(bench, write_graph, &seconds, error)) {
        return false;
    }
    record_step(bench, "export", summary_number(bench, "edges"), seconds);
    return check_output(bench, summary_number(bench, "edges") + 2, error);
}

/* Starts a new server for each import, so that the peak resident set is that import's. */
static bool time_server(struct bench *bench, const char *memory, enum import_method method,
                        struct error *error)
{
    char folder[PATH_MAX];
    memcpy(folder, input_of(bench, method), sizeof folder);
    const char *flags[] = {"--import-folders", dirname(folder), memory ? "--memory" : NULL, memory,
                           NULL};
    char home[PATH_MAX];
    if (!file_path(home, error, "%s/server", bench->workspace.run)) {
        return false;
    }
    bool ok = session_launch(&bench->session, home, flags, error) &&
              time_import(bench, memory, method, error) &&
              (memory || method != BY_PATH || time_outputs(bench, error));
    return session_close(&bench->session, ok, error) && file_remove(home, error);
}

/* Makes a file of the first lines, unless an earlier step has. */
static bool provide_excerpt(const struct bench *bench, const char *path, double lines,
                            struct error *error)
{
    return access(path, F_OK) == 0 || excerpt_write(bench->file, path, (uint64_t)lines, error);
}

/* GAP's converter recognises a format by the file's suffix, stops at a comment and drops
 * self-loops. Its time includes reading and building the graph, but not writing it. */
static bool time_gapbs(struct bench *bench, struct error *error)
{
    bool weighted = cJSON_IsTrue(json_get(bench->summary, "weighted"));
    char input[PATH_MAX];
    if (!file_path(input, error, "%s/input.%s", bench->workspace.run, weighted ? "wel" : "el") ||
        !provide_excerpt(bench, input, summary_number(bench, "records"), error)) {
        return false;
    }
    const char *words[8] = {"converter", "-f", input, "-b", "/dev/null"};
    size_t count = 5;
    if (weighted) {
        words[count++] = "-w";
    }
    words[count] = bench->dataset.directed ? NULL : "-s";
    double reading;
    double building;
    if (!program_run(&bench->gapbs, 0, words, error) ||
        !program_expect(&bench->gapbs, "nodes and",
                        summary_number(bench, "edges") - summary_number(bench, "self_loops"),
                        error) ||
        !program_read(&bench->gapbs, "Read Time:", &reading, error) ||
        !program_read(&bench->gapbs, "Build Time:", &building, error)) {
        error_prefix(error, "gapbs");
        return false;
    }
    struct step *step =
        record_step(bench, "gapbs converter", summary_number(bench, "records"), reading + building);
    step->imports = true;
    step->peak = MAX(step->peak, bench->gapbs.peak);
    return true;
}

static bool run_steps(struct bench *bench, struct error *error)
{
    const struct option_list *memories = &bench->settings.memories;
    bench->count = 0;
    for (size_t i = 0; i <= memories->count; i++) {
        const char *memory = i < memories->count ? memories->words[i] : NULL;
        if (!time_server(bench, memory, BY_UPLOAD, error) ||
            (bench->settings.tenth &&
             (!provide_excerpt(bench, bench->excerpt, tenth_of_records(bench), error) ||
              !time_server(bench, memory, TENTH_BY_PATH, error))) ||
            !time_server(bench, memory, BY_PATH, error)) {
            return false;
        }
    }
    return !bench->settings.peers || time_gapbs(bench, error);
}

static int compare_seconds(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median(const struct bench *bench, const struct step *step)
{
    size_t count = bench->settings.repeats;
    double sorted[RESULTS_MAX_REPEATS];
    memcpy(sorted, step->seconds, sizeof sorted);
    qsort(sorted, count, sizeof *sorted, compare_seconds);
    return (sorted[(count - 1) / 2] + sorted[count / 2]) / 2;
}

/* Returns NaN if there is nothing to compare. */
static double ratio_to_gapbs(const struct bench *bench, const struct step *step)
{
    return bench->settings.peers && step->imports
               ? median(bench, step) / median(bench, &bench->steps[bench->count - 1])
               : NAN;
}

static double ratio_to_tenth(const struct bench *bench, const struct step *step)
{
    return step->tenth ? median(bench, step) / median(bench, step->tenth) : NAN;
}

static void put_ratio(struct text *sheet, bool shown, double ratio)
{
    text_append_string(sheet, shown ? "\t" : "");
    if (!isnan(ratio)) {
        text_printf(sheet, "%.2fx", ratio);
    }
}

static bool write_table(const struct bench *bench, struct error *error)
{
    struct text sheet = {0};
    text_printf(&sheet, "step\tseconds\tM rows/s\tpeak RSS%s%s\n",
                bench->settings.peers ? "\tof gapbs" : "",
                bench->settings.tenth ? "\tof a tenth" : "");
    for (const struct step *step = bench->steps; step < bench->steps + bench->count; step++) {
        double seconds = median(bench, step);
        text_printf(&sheet, "%s\t%.3f\t%.1f\t%s", step->title, seconds, step->rows / seconds / 1e6,
                    step->peak ? size_format(step->peak).text : "");
        put_ratio(&sheet, bench->settings.peers, ratio_to_gapbs(bench, step));
        put_ratio(&sheet, bench->settings.tenth, ratio_to_tenth(bench, step));
        text_append_string(&sheet, "\n");
    }
    struct prose_machine machine = prose_machine();
    struct text out = {.failed = sheet.failed};
    text_printf(&out, "Graph: %s, %.0f lines, %.0f vertices, %.0f edges\nMachine: %s, %u cores\n\n",
                bench->dataset.label, summary_number(bench, "records"),
                summary_number(bench, "vertices"), summary_number(bench, "edges"), machine.cpu,
                machine.cores);
    sheet_align(&out, sheet.failed ? "" : sheet.data, 1);
    text_free(&sheet);
    return output_write("-", &out, error);
}

static bool write_json(const struct bench *bench, struct error *error)
{
    struct text out = {0};
    report_json_begin(&out);
    json_put_string(&out, "graph", bench->dataset.label);
    json_open_array(&out, "steps");
    for (const struct step *step = bench->steps; step < bench->steps + bench->count; step++) {
        json_open_object(&out, NULL);
        json_put_string(&out, "title", step->title);
        json_put_number(&out, "rows", step->rows);
        json_put_number(&out, "seconds", median(bench, step));
        json_put_number(&out, "peak_rss", step->peak ? (double)step->peak : NAN);
        json_put_number(&out, "of_gapbs", ratio_to_gapbs(bench, step));
        json_put_number(&out, "of_tenth", ratio_to_tenth(bench, step));
        json_close_object(&out);
    }
    json_close_array(&out);
    return report_json_finish(&out, bench->settings.json, error);
}

static bool measure(struct bench *bench, struct error *error)
{
    const struct settings *settings = &bench->settings;
    char run[PATH_MAX];
    bool ok =
        program_find_gsctl(&bench->gsctl, error) && file_remove(bench->workspace.run, error) &&
        file_make_folder(bench->workspace.run, error) &&
        (realpath(bench->workspace.run, run) ||
         error_system(error, errno, "cannot open %s", bench->workspace.run)) &&
        file_path(bench->excerpt, error, "%s/tenth.txt", run) &&
        (!settings->peers || file_path(bench->gapbs.folder, error, "%s/gapbs", settings->peers)) &&
        file_path(bench->output, error, "%s/output", bench->workspace.run) &&
        dataset_provide(&bench->dataset, &bench->workspace, error) &&
        (realpath(bench->dataset.file, bench->file) ||
         error_system(error, errno, "cannot open %s", bench->dataset.file));
    for (bench->repeat = 0; ok && bench->repeat < settings->repeats; bench->repeat++) {
        ok = run_steps(bench, error);
    }
    return ok &&
           ((settings->json && output_is_stdout(settings->json)) || write_table(bench, error)) &&
           (!settings->json || write_json(bench, error));
}

static bool check_settings(struct bench *bench, const struct option_list *graphs,
                           struct error *error)
{
    const struct settings *settings = &bench->settings;
    for (size_t i = 0; i < settings->memories.count; i++) {
        uint64_t size;
        if (!size_parse(settings->memories.words[i], &size)) {
            return error_set(error, ERROR_INVALID, "--memory takes a size such as 256M, not '%s'",
                             settings->memories.words[i]);
        }
    }
    return (graphs->count == 1 ||
            error_set(error, ERROR_INVALID, "name one graph, such as kron-20, or a file")) &&
           dataset_choose(&bench->dataset, graphs->words[0], settings->undirected, settings->seed,
                          error) &&
           (!settings->json || output_check(settings->json, error));
}

enum command_status command_files(int argc, char **argv, struct error *error)
{
    struct bench bench = {.settings = {.repeats = 3, .seed = 1}};
    struct option_list graphs = {0};
    if (!options_parse(&options, &bench.settings, argv, &graphs, NULL, error)) {
        return COMMAND_USAGE;
    }
    if (bench.settings.help) {
        fputs(usage, stdout);
        options_print_help(&options);
        return COMMAND_DONE;
    }
    if (!check_settings(&bench, &graphs, error)) {
        return COMMAND_USAGE;
    }
    if (!bench.dataset.generated) {
        options_warn_if_given(argc, argv, "--seed", "on a file");
    }
    log_set_level(bench.settings.quiet ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO);
    interrupt_catch();
    if (!workspace_open(&bench.workspace, bench.settings.data, error)) {
        return COMMAND_FAILED;
    }
    bool ok = measure(&bench, error);
    struct error ignored;
    file_remove(bench.workspace.run, &ignored);
    cJSON_Delete(bench.summary);
    peer_free(&bench.gsctl);
    peer_free(&bench.gapbs);
    workspace_close(&bench.workspace);
    return ok ? COMMAND_DONE : COMMAND_FAILED;
}
