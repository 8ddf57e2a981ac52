#include "server/settings.h"

#include <errno.h>
#include <ini.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "base/size.h"
#include "base/util.h"
#include "protocol/address.h"

#define MIN_MEMORY (32 * MIB)
#define PROGRAM_MEMORY (6 * MIB) /* code, libraries, stacks and SQLite's cache */
#define MIN_BUDGET MIB

enum setting_type {
    SETTING_TEXT,   /* char[PATH_MAX] */
    SETTING_SIZE,   /* uint64_t */
    SETTING_COUNT,  /* unsigned */
    SETTING_REAL,   /* double */
    SETTING_CHOICE, /* unsigned: the place of a word in `value` */
    SETTING_SWITCH, /* bool: whether it is the second word in `value` */
};

struct setting {
    const char *name;
    const char *value;
    enum setting_type type;
    size_t offset;
    const char *help;
    uint64_t min;
    uint64_t max;
    const char *heading; /* of the part of the help that starts here */
};

#define AT(member) offsetof(struct settings, member)

static const struct setting table[] = {
    {"data", "DIR", SETTING_TEXT, AT(data), "graphs, jobs and results (~/.local/share/graphshare)",
     .heading = "Places"},
    {"socket", "PATH", SETTING_TEXT, AT(socket),
     .help = "($GS_SOCKET, else under $XDG_RUNTIME_DIR)"},
    {"listen", "HOST:PORT", SETTING_TEXT, AT(listen),
     .help = "also serve loopback TCP; port 0 picks one"},
    {"config", "FILE", SETTING_TEXT, AT(config),
     .help = "an INI file of these settings; flags win"},

    {"memory", "SIZE", SETTING_SIZE, AT(memory), "the most it keeps resident (half the machine's)",
     MIN_MEMORY, .heading = "Resources"},
    {"buffer", "SIZE", SETTING_SIZE, AT(engine.buffer_size),
     "the part of that for edges (a quarter)", .min = ENGINE_MIN_BUFFER},
    {"threads", "N", SETTING_COUNT, AT(engine.threads), "that compute (one for each core)", 1,
     .max = 1024},
    {"max-jobs", "N", SETTING_COUNT, AT(engine.max_jobs), "running at once (0: no limit)",
     .max = 1000000},
    {"max-connections", "N", SETTING_COUNT, AT(max_connections), "open at once (1024)", 1,
     .max = 1000000},
    {"log-level", "debug|info|warning|error", SETTING_CHOICE, AT(log_level), .help = "(info)"},

    {"chunk-size", "SIZE", SETTING_SIZE, AT(engine.chunk_size),
     "the unit of scheduling (from the cache's size)", 4 * KIB, 64 * MIB, "Tuning"},
    {"cache-size", "SIZE", SETTING_SIZE, AT(engine.cache_size),
     "of the CPU's last-level cache (detected)", .min = 4 * KIB},
    {"io", "uring|pread", SETTING_SWITCH, AT(engine.use_pread),
     .help = "how to read (uring, where allowed)"},
    {"direct", "on|off", SETTING_SWITCH, AT(engine.use_page_cache),
     .help = "bypass the page cache (on, where allowed)"},
    {"simd", "baseline|avx2|avx512", SETTING_CHOICE, AT(simd), .help = "(the best the CPU has)"},
    {"gather-ms", "N", SETTING_REAL, AT(gather_ms), "a job's wait for others to share lanes (3)",
     .max = 60000},

    {"lanes", "on|off", SETTING_SWITCH, AT(engine.no_lanes), "like jobs share one pass",
     .heading = "For measuring what each mechanism gives (the first word is the default)"},
    {"merge", "on|off", SETTING_SWITCH, AT(engine.no_merging), .help = "identical jobs run once"},
    {"share-reads", "on|off", SETTING_SWITCH, AT(engine.no_shared_reads),
     .help = "one load serves every job"},
    {"load", "chunks|partitions", SETTING_SWITCH, AT(engine.whole_partitions),
     .help = "what is read for an active vertex"},
    {"order", "priority|file", SETTING_SWITCH, AT(engine.file_order), .help = "of loads"},
    {"eviction", "priority|lru", SETTING_SWITCH, AT(engine.lru_eviction),
     .help = "from the buffer"},
};

void settings_print_help(FILE *out)
{
    fputs("Examples:\n"
          "  graphshared                                  serve from your own data folder\n"
          "  graphshared --data /srv/graphs --memory 8G   choose the folder and cap memory\n"
          "  graphshared --listen 127.0.0.1:7400          also answer on loopback TCP\n"
          "  graphshared --config graphshare.ini          lines such as: memory = 8G\n"
          "\n"
          "Usage: graphshared [--SETTING VALUE]... | --help | --version\n"
          "Runs graph jobs for gsctl and other JSON-RPC clients, until SIGTERM or Ctrl-C.\n"
          "Sizes read as 512M, 512MiB or 1.5g. Defaults are in brackets.\n",
          out);
    for (const struct setting *setting = table; setting < table + COUNT_OF(table); setting++) {
        if (setting->heading) {
            fprintf(out, "\n%s:\n", setting->heading);
        }
        fprintf(out, "  --%s %-*s %s\n", setting->name, 27 - (int)strlen(setting->name),
                setting->value, setting->help);
    }
}

/* An underscore may stand for a hyphen. */
static const struct setting *find(const char *name, size_t length)
{
    for (const struct setting *setting = table; setting < table + COUNT_OF(table); setting++) {
        size_t i = 0;
        while (i < length && setting->name[i] == (name[i] == '_' ? '-' : name[i])) {
            i++;
        }
        if (i == length && !setting->name[i]) {
            return setting;
        }
    }
    return NULL;
}

static bool read_choice(const struct setting *setting, const char *text, unsigned *index,
                        struct error *error)
{
    const char *word = setting->value;
    for (*index = 0; *word; ++*index) {
        size_t length = strcspn(word, "|");
        if (strlen(text) == length && strncmp(word, text, length) == 0) {
            return true;
        }
        word += length + (word[length] == '|');
    }
    return error_set(error, ERROR_INVALID, "'%s' is not one of %s", text, setting->value);
}

static bool read_size(const struct setting *setting, const char *text, uint64_t *size,
                      struct error *error)
{
    if (!size_parse(text, size)) {
        return error_set(error, ERROR_INVALID, "'%s' is not a size, such as 512M or 1.5G", text);
    }
    bool small = *size < setting->min;
    return (!small && (!setting->max || *size <= setting->max)) ||
           error_set(error, ERROR_INVALID, "it must be at %s %s", small ? "least" : "most",
                     size_format(small ? setting->min : setting->max).text);
}

static bool read_number(const struct setting *setting, const char *text, double *number,
                        struct error *error)
{
    bool whole = setting->type == SETTING_COUNT;
    char *end;
    *number = strtod(text, &end);
    bool plain = !*end && !text[strspn(text, whole ? "0123456789" : "0123456789.")];
    return (plain && *number >= (double)setting->min && *number <= (double)setting->max) ||
           error_set(error, ERROR_INVALID, "'%s' is not a %snumber from %u to %u", text,
                     whole ? "whole " : "", (unsigned)setting->min, (unsigned)setting->max);
}

static bool assign(struct settings *settings, const struct setting *setting, const char *text,
                   struct error *error)
{
    void *place = (char *)settings + setting->offset;
    unsigned index;
    double number;
    if (!*text) {
        return error_set(error, ERROR_INVALID, "it needs a value: %s", setting->value);
    }
    switch (setting->type) {
    case SETTING_TEXT:
        return snprintf(place, PATH_MAX, "%s", text) < PATH_MAX ||
               error_set(error, ERROR_INVALID, "the value is too long");
    case SETTING_SIZE:
        return read_size(setting, text, place, error);
    case SETTING_REAL:
        return read_number(setting, text, place, error);
    case SETTING_CHOICE:
        return read_choice(setting, text, place, error);
    case SETTING_COUNT:
        if (!read_number(setting, text, &number, error)) {
            return false;
        }
        *(unsigned *)place = (unsigned)number;
        return true;
    default:
        if (!read_choice(setting, text, &index, error)) {
            return false;
        }
        *(bool *)place = index == 1;
        return true;
    }
}

static bool read_flags(struct settings *settings, int count, char *const *arguments,
                       struct error *error)
{
    for (int i = 1; i < count; i++) {
        const char *flag = arguments[i];
        settings->help = strcmp(flag, "--help") == 0 || strcmp(flag, "-h") == 0;
        settings->version = strcmp(flag, "--version") == 0;
        if (settings->help || settings->version) {
            return true;
        }
        size_t length = strcspn(flag, "=");
        const struct setting *setting = strncmp(flag, "--", 2) ? NULL : find(flag + 2, length - 2);
        if (!setting) {
            return error_set(error, ERROR_INVALID, "unknown option '%s'", flag);
        }
        const char *value = flag[length] ? flag + length + 1 : ++i < count ? arguments[i] : "";
        if (!assign(settings, setting, value, error)) {
            error_prefix(error, "--%s", setting->name);
            return false;
        }
    }
    return true;
}

struct config_reader {
    struct settings *settings;
    FILE *file;
    int line;
    bool failed;
    struct error *error;
};

/* inih would split a long line in two, and take an indented one for a continuation. */
static char *read_config_line(char *line, int size, void *context)
{
    struct config_reader *reader = context;
    if (reader->failed || !fgets(line, size, reader->file)) {
        return NULL;
    }
    reader->line++;
    if (!strchr(line, '\n') && !feof(reader->file)) {
        reader->failed = true;
        error_set(reader->error, ERROR_INVALID, "the line is longer than %d bytes", size - 2);
        return NULL;
    }
    const char *start = line + strspn(line, " \t");
    return memmove(line, start, strlen(start) + 1);
}

static int take_config_entry(void *context, const char *section, const char *name,
                             const char *value)
{
    struct config_reader *reader = context;
    const struct setting *setting = find(name, strlen(name));
    reader->failed = true;
    if (*section && strcmp(section, "server") != 0) {
        error_set(reader->error, ERROR_INVALID, "unknown section [%s]; use [server]", section);
    } else if (!setting || setting->offset == AT(config)) {
        error_set(reader->error, ERROR_INVALID, "unknown setting '%s'", name);
    } else if (!assign(reader->settings, setting, value, reader->error)) {
        error_prefix(reader->error, "%s", name);
    } else {
        reader->failed = false;
    }
    return 1;
}

static bool read_config(struct settings *settings, struct error *error)
{
    const char *path = settings->config;
    struct config_reader reader = {settings, fopen(path, "re"), .error = error};
    if (!reader.file) {
        return error_system(error, errno, "cannot open %s", path);
    }
    int bad_line = ini_parse_stream(read_config_line, &reader, take_config_entry, &reader);
    int code = ferror(reader.file) ? errno : 0;
    fclose(reader.file);
    if (code != 0) {
        return error_system(error, code, "cannot read %s", path);
    }
    if (bad_line != 0) {
        return error_set(error, ERROR_INVALID, "%s:%d: expected NAME = VALUE", path, bad_line);
    }
    if (reader.failed) {
        error_prefix(error, "%s:%d", path, reader.line);
    }
    return !reader.failed;
}

static bool divide_memory(struct settings *settings, struct error *error)
{
    if (!settings->engine.buffer_size) {
        settings->engine.buffer_size = settings->memory / 4;
    }
    settings->traffic = CLAMP(settings->memory / 16, 2 * MIB, 512 * MIB);
    uint64_t fixed = engine_fixed_memory(&settings->engine) + settings->traffic + PROGRAM_MEMORY;
    if (settings->memory < fixed + MIN_BUDGET) {
        return error_set(error, ERROR_INVALID,
                         "--memory %s leaves no room for jobs: the buffer (%s) and the server "
                         "itself take %s; raise --memory, or lower --buffer or --threads",
                         size_format(settings->memory).text,
                         size_format(settings->engine.buffer_size).text, size_format(fixed).text);
    }
    settings->budget = settings->memory - fixed;
    return true;
}

static bool complete(struct settings *settings, struct error *error)
{
    settings->engine.simd = (enum simd_level)settings->simd;
    settings->engine.gather_time = settings->gather_ms / 1000;
    if (settings->engine.simd > cpu_simd_level()) {
        return error_set(error, ERROR_INVALID, "--simd: this CPU has no %s; its best is %s",
                         cpu_simd_name(settings->engine.simd), cpu_simd_name(cpu_simd_level()));
    }
    return (*settings->data || address_default_data(settings->data, error)) &&
           (*settings->socket || address_default_socket(settings->socket, error)) &&
           divide_memory(settings, error);
}

bool settings_read(struct settings *settings, int count, char *const *arguments,
                   struct error *error)
{
    uint64_t half = cpu_memory_size() / 2;
    *settings = (struct settings){
        .memory = MAX(half, MIN_MEMORY),
        .max_connections = 1024,
        .log_level = LOG_LEVEL_INFO,
        .simd = cpu_simd_level(),
        .gather_ms = 3,
        .engine.threads = cpu_count(),
    };
    if (!read_flags(settings, count, arguments, error)) {
        return false;
    }
    if (settings->help || settings->version) {
        return true;
    }
    /* The flags name the file and also override it, so they are read on both sides of it. */
    if (*settings->config &&
        !(read_config(settings, error) && read_flags(settings, count, arguments, error))) {
        return false;
    }
    return complete(settings, error);
}
