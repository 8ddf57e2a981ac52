#include "client/cli/args/options.h"

#include <float.h>
#include <math.h>

#define ROW_FORMAT_HELP "csv, tsv or jsonl (default: by -o's extension, else csv)"

/* A type with its bounds and its description. */
#define INTEGER OPTION_IS_INTEGER, .min = -INFINITY
#define COUNT OPTION_IS_INTEGER, .min = 1
#define LIMIT OPTION_IS_INTEGER, .expected = "a whole number, or 0 for no limit"
#define POSITIVE OPTION_IS_NUMBER, .min = DBL_TRUE_MIN, .expected = "a number above 0"
#define SECONDS OPTION_IS_NUMBER, .expected = "a number of seconds"
#define SIZE OPTION_IS_SIZE, .expected = "a size such as 512M"

const struct option_spec option_specs[OPTION_COUNT] = {
    [OPTION_ADD] = {"--add", "FILE",
                    .help = "edges to add, or to give a new weight; may be repeated"},
    [OPTION_REMOVE] = {"--remove", "FILE", .help = "edges to remove; may be repeated"},
    [OPTION_REMOVE_VERTICES] = {"--remove-vertices", "FILE",
                                .help = "ids to remove, with their edges; may be repeated"},
    [OPTION_ADDED_DUPLICATES] = {"--duplicates", "RULE",
                                 .help = "sum adds to a stored weight; also min, max or error"},
    [OPTION_EXPECT_VERSION] = {"--expect-version", "N", COUNT,
                               .help = "fail unless this is the latest version"},
    [OPTION_REPLACE] = {"--replace", .help = "take over the name and shares of an existing graph"},
    [OPTION_UPLOAD_KEY] = {"--key", "KEY", .help = "repeating it with this key gives the same job"},
    [OPTION_DIRECTED] = {"--directed", .help = "each edge goes one way (the default)"},
    [OPTION_UNDIRECTED] = {"--undirected", .help = "each edge goes both ways"},
    [OPTION_INPUT_FORMAT] = {"--format", "F", .help = "of FILE, where its content does not tell"},
    [OPTION_VERTICES] = {"--vertices", "FILE", .help = "a list of vertices, one id a line"},
    [OPTION_SOURCE_COLUMN] = {"--source-column", "C", .help = "a name, or a number from 1"},
    [OPTION_TARGET_COLUMN] = {"--target-column", "C", .help = "likewise"},
    [OPTION_WEIGHT_COLUMN] = {"--weight-column", "C", .help = "likewise, or none"},
    [OPTION_HEADER] = {"--header", .help = "the first row names the columns"},
    [OPTION_NO_HEADER] = {"--no-header", .help = "the first row is an edge"},
    [OPTION_DELIMITER] = {"--delimiter", "D", .help = "what separates the columns"},
    [OPTION_ENCODING] = {"--encoding", "E", .help = "of the text, such as windows-1252"},
    [OPTION_MEMBER] = {"--member", "NAME", .help = "which file of an archive holds the graph"},
    [OPTION_DUPLICATES] = {"--duplicates", "RULE",
                           .help = "a repeated edge's weight: min (default), max, sum or error"},
    [OPTION_LAYOUT] = {"--layout", "L",
                       .help = "full (default), or compact: each edge stored once"},
    [OPTION_WHOLE] = {"--whole", .help = "under MPI, keep it on rank 0, where all algorithms run"},
    [OPTION_DRY_RUN] = {"--dry-run", .help = "read all of it and report, but store nothing"},
    [OPTION_SERVER_PATH] = {"--server-path",
                            .help = "the files lie in an import folder of the server"},
    [OPTION_SAMPLE] = {"--sample", .help = "print only some vertex ids, one a line"},
    [OPTION_WAIT] = {"--wait", .help = "wait, with progress and a summary on stderr"},
    [OPTION_SOURCES_FROM] = {"--sources-from", "FILE",
                             .help = "a job for each vertex id in FILE; - is stdin"},
    [OPTION_JOBS_FROM] = {"--jobs-from", "FILE",
                          .help = "a job for each line, which ends this command"},
    [OPTION_FORECAST] = {"--dry-run", .help = "only say what it needs and whether it would wait"},
    [OPTION_KEY] = {"--key", "KEY", .help = "submitting again with this key gives the same job"},
    [OPTION_PRIORITY] = {"--priority", "N", INTEGER, .help = "higher runs first"},
    [OPTION_SPILL] = {"--spill", .help = "keep the state on disk if it cannot fit in memory"},
    [OPTION_JOB_TIMEOUT] = {"--timeout", "SECONDS", SECONDS,
                            .help = "fail the job this long after submission"},
    [OPTION_VERSION] = {"--version", "N", COUNT, .help = "the version of the graph"},
    [OPTION_GRAPH] = {"--graph", "GRAPH", .help = "only the jobs on this graph"},
    [OPTION_STATE] = {"--state", "STATE", .help = "queued, running, done, failed or cancelled"},
    [OPTION_LIMIT] = {"--limit", "N", COUNT, .help = "only the newest N (default 1000)"},
    [OPTION_WAIT_TIMEOUT] = {"--timeout", "SECONDS", SECONDS,
                             .help = "give up waiting; the jobs go on"},
    [OPTION_TOP] = {"--top", "K", COUNT, .help = "the K largest values, or the K nearest vertices"},
    [OPTION_VERTEX] = {"--vertex", "V", .help = "only this vertex; repeat it for several"},
    [OPTION_OUTPUT] = {"-o", "FILE", .help = "write to FILE; .gz, .zst, .xz and .bz2 compress",
                       .alias = "--output"},
    [OPTION_ROW_FORMAT] = {"--format", "F", .help = ROW_FORMAT_HELP},
    [OPTION_OUTPUT_FORMAT] = {"--output-format", "F", .help = ROW_FORMAT_HELP},
    [OPTION_GRAPH_FORMAT] = {"--format", "F",
                             .help = "edgelist, csv, tsv or mtx (default: by -o's extension)"},
    [OPTION_VERTICES_OUTPUT] = {"--vertices", "FILE",
                                .help = "write every id to FILE, overwriting it"},
    [OPTION_ID_MEMORY] = {"--memory", "SIZE", SIZE,
                          .help = "for ids; the rest go to a temporary file (256M)"},
    [OPTION_RAW] = {"--raw", .help = "put no ' before ids that a spreadsheet would run"},
    [OPTION_MEMORY] = {"--memory", "SIZE", SIZE, .help = "the most memory to use"},
    [OPTION_THREADS] = {"--threads", "N", COUNT, .help = "how many cores to use"},
    [OPTION_PLUGINS] = {"--plugins", "DIR", .help = "load these plug-ins, in a private server"},
    [OPTION_PARAM] = {"--param", "NAME=VALUE", .help = "a parameter that is named like an option"},
    [OPTION_USER] = {"--user", "UNIX_USER",
                     .help = "this user is the tenant on the socket, with no token"},
    [OPTION_MEMORY_QUOTA] = {"--memory", "SIZE", SIZE,
                             .help = "the most memory for its running jobs"},
    [OPTION_DISK_QUOTA] = {"--disk", "SIZE", SIZE,
                           .help = "the most disk for its graphs and results"},
    [OPTION_SCRATCH_QUOTA] = {"--scratch", "SIZE", SIZE,
                              .help = "the most disk for its scratch files"},
    [OPTION_JOBS_QUOTA] = {"--jobs", "N", LIMIT, .help = "the most jobs running at once"},
    [OPTION_QUEUED_QUOTA] = {"--queued", "N", LIMIT, .help = "the most jobs waiting to run"},
    [OPTION_WEIGHT] = {"--weight", "W", POSITIVE,
                       .help = "its share of a busy server (at first 1)"},
    [OPTION_FORCE] = {"--force", .help = "also cancel its jobs and delete its graphs"},
    [OPTION_DELETE_ORPHAN] = {"--delete", "ORPHAN", .help = "delete this orphan's files for good"},
    [OPTION_ADOPTED_NAME] = {"--name", "NAME", .help = "the name that the graph gets"},
    [OPTION_ADOPTER] = {"--tenant", "TENANT", .help = "the tenant that will own it"},
    [OPTION_INTERVAL] = {"--interval", "SECONDS", SECONDS, .help = "between frames (default 1)"},
    [OPTION_FRAMES] = {"--count", "N", COUNT, .help = "print so many plain frames, then end"},
    [OPTION_SOCKET] = {"--socket", "PATH", .help = "the server's socket (default: $GS_SOCKET)"},
    [OPTION_HOST] = {"--host", "HOST:PORT", .help = "reach the server by TCP instead"},
    [OPTION_TOKEN_FILE] = {"--token-file", "FILE",
                           .help = "read your token there (default: $GS_TOKEN_FILE)"},
    [OPTION_TLS] = {"--tls", .help = "use TLS on loopback too, as beyond it"},
    [OPTION_CA_FILE] = {"--ca-file", "FILE",
                        .help = "use TLS and trust this CA (default: $GS_CA_FILE)"},
    [OPTION_PLAINTEXT] = {"--plaintext", .help = "use no TLS, even beyond loopback"},
    [OPTION_AS] = {"--as", "TENANT", .help = "as an administrator, act as that tenant"},
    [OPTION_JSON] = {"--json", .help = "print the protocol's own result objects"},
    [OPTION_HELP] = {"--help", .help = "print help, for the command if there is one",
                     .alias = "-h"},
};

struct option_table options_table(option_set allowed)
{
    return (struct option_table){option_specs, OPTION_COUNT, .excluded = ~allowed};
}

enum option options_find(const char *word, option_set allowed)
{
    struct option_table table = options_table(allowed);
    const struct option_spec *spec = option_find(&table, word);
    return spec ? (enum option)(spec - option_specs) : OPTION_COUNT;
}
