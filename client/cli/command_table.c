#include "client/cli/command_table.h"

#include <limits.h>

#include "base/util.h"
#include "client/cli/args/commands.h"
#include "client/cli/commands/handlers.h"

#define TAKES(name) OPTION_BIT(OPTION_##name)
#define READING_OPTIONS                                                                            \
    (TAKES(DIRECTED) | TAKES(UNDIRECTED) | TAKES(INPUT_FORMAT) | TAKES(VERTICES) |                 \
     TAKES(SOURCE_COLUMN) | TAKES(TARGET_COLUMN) | TAKES(WEIGHT_COLUMN) | TAKES(HEADER) |          \
     TAKES(NO_HEADER) | TAKES(DELIMITER) | TAKES(ENCODING) | TAKES(MEMBER) | TAKES(DRY_RUN))
#define IMPORT_OPTIONS (READING_OPTIONS | TAKES(DUPLICATES) | TAKES(LAYOUT) | TAKES(WHOLE))
#define TENANT_OPTIONS                                                                             \
    (TAKES(USER) | TAKES(MEMORY_QUOTA) | TAKES(DISK_QUOTA) | TAKES(SCRATCH_QUOTA) |                \
     TAKES(JOBS_QUOTA) | TAKES(QUEUED_QUOTA) | TAKES(WEIGHT))
#define JOB_FORMS "A JOB is an id, a range such as 20-29, or - for the ids on stdin.\n"

static const struct command commands[] = {
    {"run", "FILE ALGORITHM...", 2, INT_MAX,
     IMPORT_OPTIONS | TAKES(OUTPUT) | TAKES(OUTPUT_FORMAT) | TAKES(RAW) | TAKES(MEMORY) |
         TAKES(THREADS) | TAKES(PLUGINS) | TAKES(SPILL) | TAKES(PARAM),
     .takes_params = true, .needs_no_server = true, .run = command_run,
     .summary = "run algorithms on a file, with no server to set up",
     .examples = "  gsctl run edges.txt pagerank\n"
                 "  gsctl run edges.txt.gz bfs sssp wcc --source 1 --undirected -o answers.csv\n",
     .details = "Each algorithm gets the --PARAMs that it declares. One that an algorithm needs,\n"
                "as bfs needs --source, is kept from those for which it is optional. With -o,\n"
                "each algorithm is a column. 'gsctl algorithms' lists their parameters.\n"},
    {"import", "NAME FILE...", 2, INT_MAX,
     IMPORT_OPTIONS | TAKES(SERVER_PATH) | TAKES(REPLACE) | TAKES(UPLOAD_KEY),
     .run = command_import, .summary = "store a graph in the server",
     .examples = "  gsctl import web edges.txt.gz\n"
                 "  gsctl import trade flows.csv --weight-column tons --duplicates sum --dry-run\n"
                 "  gsctl import crawl parts/ --vertices pages.txt --undirected\n"
                 "  gsctl import web tonight.csv --replace --key \"web-$(date +%F)\"\n"
                 "  cut -f 1,2 log.tsv | gsctl import calls -\n"
                 "  gsctl import big --server-path /srv/incoming/big.txt\n",
     .details = "Format, compression, encoding and columns are told by content, and the report\n"
                "says what was assumed. Several files, or a folder of them, are parts of one\n"
                "graph, and - is stdin. The bytes are sent to the server, unless --server-path\n"
                "says that it has the files. Ctrl-C cancels the import. With --key it is safe to\n"
                "repeat: the same key, options and bytes give the earlier job.\n"},
    {"update", "GRAPH", 1, 1,
     TAKES(ADD) | TAKES(REMOVE) | TAKES(REMOVE_VERTICES) | TAKES(ADDED_DUPLICATES) |
         TAKES(EXPECT_VERSION) | TAKES(UPLOAD_KEY) | READING_OPTIONS | TAKES(SERVER_PATH),
     .run = command_update, .summary = "add and remove edges and vertices, as a new version",
     .examples =
         "  gsctl update web --add new.txt.gz --remove gone.txt\n"
         "  echo 'ann bob 2.5' | gsctl update people --add -\n"
         "  gsctl update calls --add today.csv --duplicates sum --key \"calls-$(date +%F)\"\n"
         "  gsctl update people --remove-vertices left.txt --expect-version 7\n",
     .details = "All of the batch is applied, or none. Vertices are removed first, then edges;\n"
                "a removal that finds nothing is counted. Adding an edge that is there gives it\n"
                "the new weight, unless --duplicates says otherwise. Files are read as for an\n"
                "import. Jobs keep the version they were submitted on. With --key, a batch that\n"
                "is sent again is not applied again.\n"},
    {"versions", "GRAPH", 1, 1, .run = command_versions, .summary = "list the versions of a graph",
     .examples = "  gsctl versions web\n"
                 "  gsctl submit web pagerank --version 3\n"},
    {"compact", "GRAPH", 1, 1, .run = command_compact,
     .summary = "fold a graph's updates into its files", .examples = "  gsctl compact web\n",
     .details = "The version and its answers stay the same. The server also does this by itself\n"
                "once the changes have grown.\n"},
    {"export", "GRAPH", 1, 1,
     TAKES(OUTPUT) | TAKES(GRAPH_FORMAT) | TAKES(VERTICES_OUTPUT) | TAKES(ID_MEMORY) | TAKES(RAW) |
         TAKES(VERSION),
     .run = command_export, .summary = "write a graph of yours to a file",
     .examples = "  gsctl export web -o web.txt.zst\n"
                 "  gsctl export roads -o roads.e --vertices roads.v\n"
                 "  gsctl export web -o web.mtx --vertices web-ids.txt\n",
     .details = "An undirected edge is written once. Here --vertices names a second output file,\n"
                "which is written and not read. It keeps isolated vertices, and for Matrix Market\n"
                "it maps each index to its id.\n"},
    {"graphs", "", 0, 0, .run = command_graphs,
     .summary = "list your graphs and those shared with you", .examples = "  gsctl graphs\n"},
    {"info", "GRAPH", 1, 1, TAKES(SAMPLE) | TAKES(VERSION), .run = command_info,
     .summary = "describe a graph",
     .examples = "  gsctl info web\n"
                 "  gsctl submit web bfs --source \"$(gsctl info web --sample | head -n 1)\"\n"},
    {"drop", "GRAPH", 1, 1, .run = command_drop, .summary = "delete a graph, with all its versions",
     .examples = "  gsctl drop web\n",
     .details = "Its running jobs finish, and results stay readable.\n"},
    {"rename", "GRAPH NAME", 2, 2, .run = command_rename, .summary = "give a graph another name",
     .examples = "  gsctl rename web web-old\n",
     .details = "It keeps its versions and shares, and its jobs go on. The name must be free.\n"},
    {"share", "GRAPH TENANT", 2, 2, .run = command_share,
     .summary = "let another tenant run jobs on a graph", .examples = "  gsctl share web bob\n",
     .details = "That tenant knows the graph as OWNER/GRAPH. Its jobs and results are its own.\n"},
    {"unshare", "GRAPH TENANT", 2, 2, .run = command_unshare,
     .summary = "stop sharing a graph with a tenant", .examples = "  gsctl unshare web bob\n",
     .details = "The tenant can then start no more jobs on the graph.\n"},
    {"verify", "GRAPH", 1, 1, TAKES(VERSION), .run = command_verify,
     .summary = "check a stored graph for damage", .examples = "  gsctl verify web\n",
     .details = "It reads every page. Damage gives the status 1, and names the file.\n"},
    {"submit", "GRAPH ALGORITHM", 2, 2,
     TAKES(WAIT) | TAKES(KEY) | TAKES(PRIORITY) | TAKES(JOB_TIMEOUT) | TAKES(VERSION) |
         TAKES(SPILL) | TAKES(PARAM) | TAKES(SOURCES_FROM) | TAKES(JOBS_FROM) | TAKES(FORECAST),
     .takes_params = true, .run = command_submit, .summary = "start a job and print its id",
     .examples =
         "  gsctl submit web bfs --source 1 --max-depth 3 --wait\n"
         "  gsctl submit web pagerank --source 1 --source 2 --damping 0.9\n"
         "  gsctl submit web pagerank --source '{\"1\": 0.99, \"2\": 0.01}'    # with weights\n"
         "  gsctl submit ann/roads sssp --source 7    # a graph that ann shares\n"
         "  gsctl result \"$(gsctl submit web wcc)\"\n"
         "  gsctl submit web bfs --sources-from ids.txt | gsctl result - -o hops.csv\n"
         "  printf 'wcc\\nbfs --source 1\\n' | gsctl submit web --jobs-from - --wait\n",
     .details = "'gsctl algorithms' lists the algorithms and their parameters. The jobs of a file\n"
                "are all checked first, then sent together, and their ids are printed in order.\n"},
    {"jobs", "", 0, 0, TAKES(GRAPH) | TAKES(STATE) | TAKES(LIMIT), .run = command_jobs,
     .summary = "list jobs, oldest first",
     .examples = "  gsctl jobs\n"
                 "  gsctl jobs --graph web --state running\n"},
    {"status", "JOB", 1, 1, .run = command_status,
     .summary = "show a job's state, and its summary once done", .examples = "  gsctl status 7\n"},
    {"wait", "JOB...", 1, INT_MAX, TAKES(WAIT_TIMEOUT), .run = command_wait,
     .summary = "wait for jobs and print their summaries", .examples = "  gsctl wait 7 8 20-29\n",
     .details = JOB_FORMS "The exit status is 0 only if every job is done.\n"},
    {"cancel", "JOB...", 1, INT_MAX, .run = command_cancel, .summary = "stop jobs",
     .examples = "  gsctl cancel 7 8\n", .details = JOB_FORMS},
    {"delete", "JOB...", 1, INT_MAX, .run = command_delete,
     .summary = "delete ended jobs and their results", .examples = "  gsctl delete 7 8\n",
     .details =
         JOB_FORMS "Cancel a job first if it has not ended. 'gsctl drop' deletes a graph.\n"},
    {"result", "JOB...", 1, INT_MAX,
     TAKES(TOP) | TAKES(VERTEX) | TAKES(OUTPUT) | TAKES(ROW_FORMAT) | TAKES(RAW),
     .run = command_result, .summary = "wait for jobs and write their rows",
     .examples = "  gsctl result 7 --top 10\n"
                 "  gsctl result 7 --vertex 1 --vertex 2\n"
                 "  gsctl result 7 -o ranks.csv.gz\n"
                 "  gsctl result 20-29 --top 3\n",
     .details = JOB_FORMS
     "Rows come in id order. Unreachable is inf in CSV and TSV, and null in JSON.\n"
     "Several jobs give one table, in which each row starts with its job and source.\n"},
    {"algorithms", "[ALGORITHM]", 0, 1, TAKES(PLUGINS), .needs_no_server = true,
     .run = command_algorithms, .summary = "list the algorithms and their parameters",
     .examples = "  gsctl algorithms\n"
                 "  gsctl algorithms pagerank\n",
     .details = "If no server was named and none runs, this lists what 'gsctl run' offers.\n"},
    {"stats", "", 0, 0, .run = command_stats,
     .summary = "show the server's load and how much work was shared",
     .examples = "  gsctl stats\n"
                 "  gsctl stats --json\n"},
    {"top", "", 0, 0, TAKES(INTERVAL) | TAKES(FRAMES), .run = command_top,
     .summary = "watch jobs, tenants and reading as they change",
     .examples = "  gsctl top\n"
                 "  gsctl top --count 2 --interval 5\n"
                 "  gsctl top --json >activity.jsonl\n",
     .details = "It fills the terminal until q or Ctrl-C. In a pipe, or with --count or --json,\n"
                "it prints one frame after another. An administrator sees every tenant's jobs.\n"},
    {"whoami", "", 0, 0, .run = command_tenant_info,
     .summary = "show who you are, your quotas and your use",
     .examples = "  gsctl whoami\n"
                 "  gsctl whoami --host graphs.example.org:7447 --token-file ann.token\n"},
    {"tenant", "ACTION", 0, INT_MAX, .needs_no_server = true, .run = command_tenant,
     .summary = "manage tenants, their quotas and tokens",
     .examples = "  (umask 077; gsctl tenant add ann --memory 2G --disk 50G >ann.token)\n"
                 "  gsctl tenant set ann --weight 3\n"
                 "  gsctl tenant list\n",
     .details = "This is for root and the user who runs the server. Others may use info, rotate\n"
                "and revoke on themselves.\n"},
    {"tenant add", "NAME", 1, 1, TENANT_OPTIONS, .run = command_tenant_add,
     .summary = "add a tenant and print its token",
     .examples = "  (umask 077; gsctl tenant add ann --memory 2G --disk 50G >ann.token)\n"
                 "  gsctl tenant add bob --user bob --jobs 4 >/dev/null    # needs no token\n",
     .details = "The token is shown only once. A quota that is not given is no limit.\n"},
    {"tenant list", "", 0, 0, .run = command_tenant_list,
     .summary = "list the tenants and what they use", .examples = "  gsctl tenant list\n"},
    {"tenant info", "[NAME]", 0, 1, .run = command_tenant_info,
     .summary = "show a tenant's quotas and use", .examples = "  gsctl tenant info ann\n"},
    {"tenant set", "NAME", 1, 1, TENANT_OPTIONS, .run = command_tenant_set,
     .summary = "change a tenant's quotas, weight or Unix user",
     .examples = "  gsctl tenant set ann --memory 4G --weight 3\n"
                 "  gsctl tenant set ann --disk 0 --user ''\n",
     .details = "0 lifts a quota, and an empty --user unbinds the Unix user.\n"},
    {"tenant remove", "NAME", 1, 1, TAKES(FORCE), .run = command_tenant_remove,
     .summary = "remove a tenant", .examples = "  gsctl tenant remove ann\n",
     .details = "One that has graphs or unfinished jobs needs --force.\n"},
    {"tenant rotate", "[NAME]", 0, 1, .run = command_tenant_rotate,
     .summary = "replace a token and print the new one",
     .examples = "  (umask 077; gsctl tenant rotate ann >ann.token)\n"
                 "  (umask 077; gsctl tenant rotate --token-file mine >new) && mv new mine\n",
     .details = "The old token stops working at once. With no NAME, it is your own.\n"},
    {"tenant revoke", "[NAME]", 0, 1, .run = command_tenant_revoke,
     .summary = "leave a tenant with no token", .examples = "  gsctl tenant revoke ann\n",
     .details = "Its graphs, jobs and Unix user stay. With no NAME, the token is your own.\n"},
    {"orphans", "", 0, 0, TAKES(DELETE_ORPHAN), .run = command_orphans,
     .summary = "list or delete the data that recovery set aside",
     .examples = "  gsctl orphans\n"
                 "  gsctl orphans --delete results/31\n",
     .details = "An orphan is a graph or result that the server found on its disk but not in its\n"
                "catalogue. It is kept until an administrator adopts or deletes it.\n"},
    {"adopt", "[ORPHAN]", 0, 1, TAKES(ADOPTED_NAME) | TAKES(ADOPTER), .run = command_adopt,
     .summary = "take back data that recovery set aside",
     .examples = "  gsctl adopt\n"
                 "  gsctl adopt graphs/12 --name web --tenant ann\n",
     .details =
         "With no ORPHAN, it takes back all that know their name and owner. The exit status\n"
         "is 1 if any is left. This is for administrators.\n"},
    {"help", "[COMMAND]", 0, 2, .needs_no_server = true, .run = command_help,
     .summary = "show a command's examples and options", .examples = "  gsctl help submit\n"},
};

void command_table_register(void)
{
    commands_register(commands, COUNT_OF(commands));
}
