#include "client/cli/commands.h"

#include <limits.h>
#include <string.h>

#include "base/util.h"

#define TAKES(name) OPTION_BIT(OPTION_##name)
#define IMPORT_OPTIONS (TAKES(DIRECTED) | TAKES(UNDIRECTED) | TAKES(INPUT_FORMAT) | TAKES(VERTICES))

static const struct command commands[] = {
    {"run", "FILE ALGORITHM...", 2, INT_MAX,
     IMPORT_OPTIONS | TAKES(OUTPUT) | TAKES(OUTPUT_FORMAT) | TAKES(RAW) | TAKES(MEMORY) |
         TAKES(THREADS),
     .takes_params = true, .needs_no_server = true, .run = command_run,
     .summary = "run algorithms on a file, with no server to set up",
     .examples = "  gsctl run edges.txt pagerank\n"
                 "  gsctl run edges.txt.gz bfs sssp wcc --source 1 --undirected -o answers.csv\n",
     .details = "Each algorithm gets the --PARAMs that it declares. One that an algorithm needs,\n"
                "as bfs needs --source, is kept from those for which it is optional. With -o,\n"
                "each algorithm is a column. 'gsctl algorithms' lists their parameters.\n"},
    {"import", "NAME FILE", 2, 2, IMPORT_OPTIONS, .run = command_import,
     .summary = "store a graph in the server",
     .examples = "  gsctl import web edges.txt.gz\n"
                 "  gsctl import roads roads.e --vertices roads.v --undirected\n"
                 "  cut -f 1,2 log.tsv | gsctl import calls -\n",
     .details = "An edge list has a source, a target and perhaps a weight on each line. Ids are\n"
                "numbers or text. The file may be gzipped, and - is stdin.\n"},
    {"graphs", "", 0, 0, .run = command_graphs, .summary = "list the stored graphs",
     .examples = "  gsctl graphs\n"},
    {"info", "GRAPH", 1, 1, TAKES(SAMPLE), .run = command_info, .summary = "describe a graph",
     .examples = "  gsctl info web\n"
                 "  gsctl submit web bfs --source \"$(gsctl info web --sample | head -n 1)\"\n"},
    {"drop", "GRAPH", 1, 1, .run = command_drop, .summary = "delete a graph",
     .examples = "  gsctl drop web\n",
     .details = "Its running jobs finish, and results stay readable.\n"},
    {"submit", "GRAPH ALGORITHM", 2, 2,
     TAKES(WAIT) | TAKES(KEY) | TAKES(PRIORITY) | TAKES(JOB_TIMEOUT) | TAKES(VERSION),
     .takes_params = true, .run = command_submit, .summary = "start a job and print its id",
     .examples = "  gsctl submit web bfs --source 1 --max-depth 3 --wait\n"
                 "  gsctl submit web pagerank --source 1 --source 2 --damping 0.9\n"
                 "  gsctl result \"$(gsctl submit web wcc)\"\n",
     .details = "'gsctl algorithms' lists the algorithms and their parameters.\n"},
    {"jobs", "", 0, 0, TAKES(GRAPH) | TAKES(STATE) | TAKES(LIMIT), .run = command_jobs,
     .summary = "list jobs, oldest first",
     .examples = "  gsctl jobs\n"
                 "  gsctl jobs --graph web --state running\n"},
    {"status", "JOB", 1, 1, .run = command_status,
     .summary = "show a job's state, and its summary once done", .examples = "  gsctl status 7\n"},
    {"wait", "JOB...", 1, INT_MAX, TAKES(WAIT_TIMEOUT), .run = command_wait,
     .summary = "wait for jobs and print their summaries", .examples = "  gsctl wait 7 8 9\n",
     .details = "The exit status is 0 only if every job is done.\n"},
    {"cancel", "JOB...", 1, INT_MAX, .run = command_cancel, .summary = "stop jobs",
     .examples = "  gsctl cancel 7 8\n"},
    {"result", "JOB", 1, 1,
     TAKES(TOP) | TAKES(VERTEX) | TAKES(OUTPUT) | TAKES(ROW_FORMAT) | TAKES(RAW),
     .run = command_result, .summary = "wait for a job and write its rows",
     .examples = "  gsctl result 7 --top 10\n"
                 "  gsctl result 7 --vertex 1 --vertex 2\n"
                 "  gsctl result 7 -o ranks.csv\n",
     .details = "Rows come in id order. Unreachable is inf in CSV and TSV, and null in JSON.\n"},
    {"algorithms", "[ALGORITHM]", 0, 1, .needs_no_server = true, .run = command_algorithms,
     .summary = "list the algorithms and their parameters",
     .examples = "  gsctl algorithms\n"
                 "  gsctl algorithms pagerank\n",
     .details = "If no server was named and none runs, this lists what 'gsctl run' offers.\n"},
    {"stats", "", 0, 0, .run = command_stats,
     .summary = "show the server's load and how much work was shared",
     .examples = "  gsctl stats\n"
                 "  gsctl stats --json\n"},
    {"help", "[COMMAND]", 0, 1, .needs_no_server = true, .run = command_help,
     .summary = "show a command's examples and options", .examples = "  gsctl help submit\n"},
};

const struct command *commands_at(size_t index)
{
    return index < COUNT_OF(commands) ? &commands[index] : NULL;
}

const struct command *commands_find(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (strcmp(name, commands[i].name) == 0) {
            return &commands[i];
        }
    }
    return NULL;
}
