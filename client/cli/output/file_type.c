#include "client/cli/output/file_type.h"

#include <string.h>
#include <strings.h>

#include "base/util.h"
#include "client/cli/term/display.h"

/* Each list of suffixes has a space after every word. */
static const char *const compressions[] = {
    [COMPRESSION_NONE] = "",  [COMPRESSION_GZIP] = "gz gzip ",    [COMPRESSION_ZSTD] = "zst zstd ",
    [COMPRESSION_XZ] = "xz ", [COMPRESSION_BZIP2] = "bz2 bzip2 ",
};

static const char unsupported_suffixes[] =
    "zip tar tgz tbz tbz2 txz tzst 7z rar lz4 lz lzma lzo z br sz snappy bgz deflate ";

static const struct known_format {
    const char *name;
    const char *suffixes;
} known_formats[] = {
    {"csv", "csv "},
    {"tsv", "tsv tab "},
    {"jsonl", "jsonl ndjson "},
    {"edgelist", "e el wel edges edgelist "},
    {"mtx", "mtx mm "},
    {"json", "json geojson "},
    {"GraphML", "graphml graphmlz "},
    {"GML", "gml "},
    {"GEXF", "gexf "},
    {"XML", "xml xgmml "},
    {"Graphviz", "dot gv "},
    {"Pajek", "net paj pajek "},
    {"DIMACS", "gr dimacs "},
    {"METIS", "graph metis mgraph chaco "},
    {"adjacency list", "adj adjlist lgl "},
    {"Trivial Graph Format", "tgf "},
    {"graph6", "g6 s6 "},
    {"Parquet", "parquet parq pq "},
    {"Arrow", "arrow arrows feather ipc "},
    {"ORC", "orc "},
    {"Avro", "avro "},
    {"spreadsheet", "xlsx xls xlsm xlsb ods numbers "},
    {"database", "db sqlite sqlite3 duckdb sql "},
    {"HDF5", "h5 hdf5 hdf "},
    {"NumPy", "npy npz "},
    {"pickle", "pkl pickle gpickle "},
    {"MATLAB", "mat "},
    {"R data", "rds rda rdata "},
    {"YAML", "yaml yml "},
    {"HTML", "html htm "},
    {"picture or PDF", "png jpg jpeg svg pdf "},
};

struct suffix {
    const char *text; /* after the dot */
    size_t length;    /* 0 if there is none */
};

/* The last suffix within the first `length` bytes of `path`. */
static struct suffix find_suffix(const char *path, size_t length)
{
    const char *dot = memrchr(path, '.', length);
    size_t rest = dot ? length - (size_t)(dot + 1 - path) : 0;
    return dot && !memchr(dot + 1, '/', rest) ? (struct suffix){dot + 1, rest}
                                              : (struct suffix){"", 0};
}

static bool is_among(struct suffix suffix, const char *words)
{
    for (; *words; words = strchr(words, ' ') + 1) {
        if (strncasecmp(words, suffix.text, suffix.length) == 0 && words[suffix.length] == ' ') {
            return true;
        }
    }
    return false;
}

static enum compression compression_of(struct suffix suffix)
{
    for (size_t i = 0; i < COUNT_OF(compressions); i++) {
        if (is_among(suffix, compressions[i])) {
            return (enum compression)i;
        }
    }
    return COMPRESSION_NONE;
}

enum compression file_type_compression(const char *path)
{
    return path ? compression_of(find_suffix(path, strlen(path))) : COMPRESSION_NONE;
}

/* Returns "csv" for both "x.csv.gz" and "x.csv". */
static struct suffix find_content_suffix(const char *path)
{
    struct suffix last = find_suffix(path, strlen(path));
    return compression_of(last) == COMPRESSION_NONE
               ? last
               : find_suffix(path, strlen(path) - last.length - 1);
}

static const char *format_of(struct suffix suffix)
{
    for (size_t i = 0; i < COUNT_OF(known_formats); i++) {
        if (is_among(suffix, known_formats[i].suffixes)) {
            return known_formats[i].name;
        }
    }
    return NULL;
}

static int index_of(const struct file_formats *formats, const char *name)
{
    for (int i = 0; formats->names[i]; i++) {
        if (strcasecmp(name, formats->names[i]) == 0) {
            return i;
        }
    }
    return -1;
}

/* "csv, tsv or jsonl" */
static struct display_text list_names(const struct file_formats *formats)
{
    struct display_text list = {""};
    for (const char *const *name = formats->names; *name; name++) {
        size_t used = strlen(list.text);
        const char *joint = name[1] ? ", " : " or ";
        snprintf(list.text + used, sizeof list.text - used, "%s%s", used ? joint : "", *name);
    }
    return list;
}

bool file_type_choose(struct session *session, const struct file_formats *formats,
                      const char *given, const char *path, int *format)
{
    struct suffix suffix = find_content_suffix(path ? path : "");
    if (is_among(suffix, unsupported_suffixes) || compression_of(suffix) != COMPRESSION_NONE) {
        return session_usage(session,
                             "cannot write %s: gsctl writes no archives, and compresses only once, "
                             "as .gz, .zst, .xz or .bz2",
                             path);
    }
    const char *named = format_of(suffix);
    const char *chosen = given ? given : named;
    *format = chosen ? index_of(formats, chosen) : 0;
    if (*format < 0 && given) {
        return session_usage(session, "%s can be %s, not '%s'", formats->content,
                             list_names(formats).text, given);
    }
    if (*format < 0) {
        return session_usage(session,
                             "cannot write %s: the suffix .%.*s names a format (%s) that gsctl "
                             "does not write here; %s can be %s, so choose another name%s%s",
                             path, (int)suffix.length, suffix.text, named, formats->content,
                             list_names(formats).text, formats->option ? ", or give " : "",
                             formats->option ? formats->option : "");
    }
    if (given && named && strcasecmp(given, named) != 0) {
        display_warning("%s will hold %s, although its suffix says %s", path, given, named);
    }
    return true;
}
