#include "server/config/settings_table.h"

#include <stdlib.h>
#include <string.h>

#include "base/size.h"
#include "base/util.h"

#define DAY 86400
#define LONGEST_DURATION (36500.0 * DAY)

#define AT(member) offsetof(struct settings, member)

const struct setting settings_table[] = {
    {"data", "DIR", SETTING_PATHS, AT(data), "one for each disk (~/.local/share/graphshare)",
     .heading = "Places"},
    {"socket", "PATH", SETTING_TEXT, AT(socket),
     .help = "($GS_SOCKET, else under $XDG_RUNTIME_DIR)"},
    {"config", "FILE", SETTING_TEXT, AT(config),
     .help = "an INI file of these settings; flags win"},
    {"import-folders", "DIR:DIR", SETTING_TEXT, AT(import_folders),
     "where tenants may import the server's files from (nowhere)", .reloads = true},
    {"plugins", "DIR", SETTING_TEXT, AT(plugins),
     .help = "further algorithms, as *.so files (none)"},
    {"new-catalogue", "off|on", SETTING_SWITCH, AT(new_catalogue),
     .help = "start although catalogue.db is lost, to adopt what is stored (off)"},

    {"socket-mode", "OCTAL", SETTING_MODE, AT(socket_mode),
     "who may connect; each is known by Unix user (666)", .heading = "Access"},
    {"listen", "HOST:PORT", SETTING_TEXT, AT(listen),
     .help = "also serve TCP, where calls need a token; port 0 picks one"},
    {"tls-cert", "FILE", SETTING_TEXT, AT(tls_cert), "a PEM chain; TCP then speaks TLS only",
     .reloads = true},
    {"tls-key", "FILE", SETTING_TEXT, AT(tls_key), "its private key", .reloads = true},
    {"allow-plaintext", "off|on", SETTING_SWITCH, AT(allow_plaintext),
     .help = "listen beyond loopback without TLS (off)"},

    {"memory", "SIZE", SETTING_SIZE, AT(memory), "the most it keeps resident (half the machine's)",
     SETTINGS_MIN_MEMORY, .heading = "Resources"},
    {"buffer", "SIZE", SETTING_SIZE, AT(engine.buffer_size),
     "the part of that for edges (a quarter)", .min = ENGINE_MIN_BUFFER},
    {"job-memory", "SIZE", SETTING_SIZE, AT(engine.job_memory),
     "for one job's messages, before they spill (an eighth of what jobs have)", .min = 4 * KIB},
    {"min-free", "SIZE", SETTING_SIZE, AT(min_free),
     "of each disk, that large writes leave (an eighth, at most 1G)", .reloads = true},
    {"threads", "N", SETTING_COUNT, AT(engine.threads), "that compute (one for each core)", 1,
     .max = 1024},
    {"max-jobs", "N", SETTING_COUNT, AT(engine.max_jobs), "running at once (0: no limit)",
     .max = 1000000},
    {"retention", "TIME", SETTING_DURATION, AT(retention),
     "how long ended jobs and results are kept (30d; 0: for ever)", .reloads = true},
    {"keep-versions", "N", SETTING_COUNT, AT(keep_versions),
     "of each graph, the latest included (8)", .min = 1, .max = 1000, .reloads = true},
    {"checkpoint-interval", "TIME", SETTING_DURATION, AT(engine.checkpoint_interval),
     .help = "between a long job's checkpoints (60s; 0: none)"},
    {"drain", "TIME", SETTING_DURATION, AT(drain), "that SIGTERM gives running jobs (10s)",
     .reloads = true},

    {"log-level", "debug|info|warning|error", SETTING_CHOICE, AT(log_level), "(info)",
     .heading = "Monitoring", .reloads = true},
    {"log-format", "text|json", SETTING_CHOICE, AT(log_format),
     .help = "of the lines on stderr (text)"},
    {"metrics", "HOST:PORT", SETTING_TEXT, AT(metrics),
     .help = "serve /metrics and /health over HTTP, to anyone there (off)"},
    {"metrics-tenants", "N", SETTING_COUNT, AT(metrics_tenants),
     "that the metrics name; the rest are summed (32)", .max = 1000},

    {"max-connections", "N", SETTING_COUNT, AT(max_connections), "open at once (1024)", 1, 1000000,
     "Limits", true},
    {"max-tenant-connections", "N", SETTING_COUNT, AT(max_tenant_connections),
     "of one tenant (three quarters of those)", 1, 1000000, .reloads = true},
    {"max-request", "SIZE", SETTING_SIZE, AT(max_request), "one line (1M to 16M, by --memory)", KIB,
     .reloads = true},
    {"max-nesting", "N", SETTING_COUNT, AT(max_nesting), "of a request's JSON (32)", 5, 256,
     .reloads = true},
    {"max-batch", "N", SETTING_COUNT, AT(max_batch), "requests in a batch (4096)", 1, 1000000,
     .reloads = true},
    {"max-output", "SIZE", SETTING_SIZE, AT(max_output),
     "pending before a client must read (512K to 16M, by --memory)", 16 * KIB, .reloads = true},
    {"max-decompressed", "SIZE", SETTING_SIZE, AT(max_decompressed),
     "the text of one import (1T; 0: no limit)", .reloads = true},
    {"max-expansion", "N", SETTING_COUNT, AT(max_expansion),
     "times that a large gzip file may grow (200; 0: no limit)", .max = 1000000, .reloads = true},
    {"idle-timeout", "TIME", SETTING_DURATION, AT(idle_timeout),
     "of a connection with no call pending (1h; 0: none)", .reloads = true},
    {"stall-timeout", "TIME", SETTING_DURATION, AT(stall_timeout),
     "of a client that reads no replies (2m; 0: none)", .reloads = true},
    {"auth-timeout", "TIME", SETTING_DURATION, AT(auth_timeout),
     "for the handshake and a first accepted call (30s; 0: none)", .reloads = true},

    {"chunk-size", "SIZE", SETTING_SIZE, AT(engine.chunk_size),
     "the unit of scheduling (from the cache's size)", 4 * KIB, 64 * MIB, .heading = "Tuning"},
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
    {"run-ahead", "on|off", SETTING_SWITCH, AT(engine.no_run_ahead),
     .help = "let a search go on while its pages are read"},
    {0},
};

void settings_print_help(FILE *out)
{
    fputs("Examples:\n"
          "  graphshared                                  serve from your own data folder\n"
          "  graphshared --data /srv/graphs --memory 8G   choose the folder and cap memory\n"
          "  graphshared --listen 127.0.0.1:7400          also answer on loopback TCP\n"
          "  graphshared --config graphshare.ini          lines such as: memory = 8G\n"
          "\n"
          "Usage: graphshared [--SETTING VALUE]... [--check] | --help | --version\n"
          "Runs graph jobs for gsctl and other JSON-RPC clients, until SIGTERM or Ctrl-C.\n"
          "With --check it only reads the settings and the certificate, and says what is wrong.\n"
          "Sizes read as 512M, 512MiB or 1.5g, and times as 90s, 15m, 12h or 30d.\n"
          "Defaults are in brackets. SIGHUP or SIGUSR1 reloads the settings marked *.\n",
          out);
    for (const struct setting *setting = settings_table; setting->name; setting++) {
        if (setting->heading) {
            fprintf(out, "\n%s:\n", setting->heading);
        }
        fprintf(out, "%c --%s %-*s %s\n", setting->reloads ? '*' : ' ', setting->name,
                27 - (int)strlen(setting->name), setting->value, setting->help);
    }
}

const struct setting *setting_find(const char *name, size_t length)
{
    for (const struct setting *setting = settings_table; setting->name; setting++) {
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

static bool read_duration(const char *text, double *seconds, struct error *error)
{
    static const struct {
        const char *name;
        double seconds;
    } units[] = {{"", 1}, {"ms", 0.001}, {"s", 1}, {"m", 60}, {"h", 3600}, {"d", DAY}};
    char *end;
    double number = strtod(text, &end);
    bool plain = end != text && end == text + strspn(text, "0123456789.");
    for (size_t i = 0; plain && i < COUNT_OF(units); i++) {
        if (strcmp(end, units[i].name) == 0) {
            *seconds = number * units[i].seconds;
            return *seconds <= LONGEST_DURATION ||
                   error_set(error, ERROR_INVALID, "it must be at most 100 years");
        }
    }
    return error_set(error, ERROR_INVALID, "'%s' is not a duration, such as 90s, 15m, 12h or 30d",
                     text);
}

static bool read_mode(const char *text, unsigned *mode, struct error *error)
{
    unsigned long number = strtoul(text, NULL, 8);
    *mode = (unsigned)number;
    return (!text[strspn(text, "01234567")] && number <= 0777) ||
           error_set(error, ERROR_INVALID, "'%s' is not an octal mode, such as 660", text);
}

static bool add_path(struct path_list *list, const char *path, struct error *error)
{
    if (list->replaceable) {
        *list = (struct path_list){0};
    }
    size_t used = 0;
    PATH_LIST_EACH(earlier, list)
    {
        used += strlen(earlier) + 1;
    }
    size_t size = strlen(path) + 1;
    if (size > PATH_MAX || used + size >= sizeof list->text) {
        return error_set(error, ERROR_INVALID, "the value is too long");
    }
    memcpy(list->text + used, path, size);
    return ++list->count <= FACTS_MAX_DISKS ||
           error_set(error, ERROR_INVALID, "it may be given at most %u times", FACTS_MAX_DISKS);
}

bool setting_assign(const struct setting *setting, struct settings *settings, const char *text,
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
    case SETTING_PATHS:
        return add_path(place, text, error);
    case SETTING_SIZE:
        return read_size(setting, text, place, error);
    case SETTING_REAL:
        return read_number(setting, text, place, error);
    case SETTING_DURATION:
        return read_duration(text, place, error);
    case SETTING_MODE:
        return read_mode(text, place, error);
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

static size_t size_of(const struct setting *setting)
{
    switch (setting->type) {
    case SETTING_TEXT:
        return PATH_MAX;
    case SETTING_PATHS:
        return offsetof(struct path_list, replaceable);
    case SETTING_SIZE:
        return sizeof(uint64_t);
    case SETTING_REAL:
    case SETTING_DURATION:
        return sizeof(double);
    case SETTING_SWITCH:
        return sizeof(bool);
    default:
        return sizeof(unsigned);
    }
}

bool setting_differs(const struct setting *setting, const struct settings *a,
                     const struct settings *b)
{
    const char *left = (const char *)a + setting->offset;
    const char *right = (const char *)b + setting->offset;
    return setting->type == SETTING_TEXT ? strcmp(left, right) != 0
                                         : memcmp(left, right, size_of(setting)) != 0;
}

void setting_copy(const struct setting *setting, struct settings *to, const struct settings *from)
{
    memcpy((char *)to + setting->offset, (const char *)from + setting->offset, size_of(setting));
}
