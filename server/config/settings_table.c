#include "server/config/settings_table.h"

#include <string.h>

#include "base/util.h"

#define HELP_WIDTH 30
#define AT(member) offsetof(struct settings, member)

static bool add_path(void *variable, const char *path, struct error *error)
{
    struct path_list *list = variable;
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

static const struct option_spec specs[] = {
    {"--data", "DIR", OPTION_IS_LIST, AT(data), "one for each disk (~/.local/share/graphshare)",
     .heading = "Places", .append = add_path},
    {"--socket", "PATH", OPTION_IS_BUFFER, AT(socket),
     .help = "($GS_SOCKET, else under $XDG_RUNTIME_DIR)"},
    {"--config", "FILE", OPTION_IS_BUFFER, AT(config),
     .help = "an INI file of these settings; flags win"},
    {"--import-folders", "DIR:DIR", OPTION_IS_BUFFER, AT(import_folders),
     "where tenants may import the server's files from (nowhere)", .reloads = true},
    {"--plugins", "DIR", OPTION_IS_BUFFER, AT(plugins),
     .help = "further algorithms, as *.so files (none)"},
    {"--new-catalogue", "off|on", OPTION_IS_SWITCH, AT(new_catalogue),
     .help = "start although catalogue.db is lost, to adopt what is stored (off)"},

    {"--socket-mode", "OCTAL", OPTION_IS_MODE, AT(socket_mode),
     "who may connect; each is known by Unix user (666)", .heading = "Access"},
    {"--listen", "HOST:PORT", OPTION_IS_BUFFER, AT(listen),
     .help = "also serve TCP, where calls need a token; port 0 picks one"},
    {"--tls-cert", "FILE", OPTION_IS_BUFFER, AT(tls_cert), "a PEM chain; TCP then speaks TLS only",
     .reloads = true},
    {"--tls-key", "FILE", OPTION_IS_BUFFER, AT(tls_key), "its private key", .reloads = true},
    {"--allow-plaintext", "off|on", OPTION_IS_SWITCH, AT(allow_plaintext),
     .help = "listen beyond loopback without TLS (off)"},

    {"--memory", "SIZE", OPTION_IS_SIZE, AT(memory),
     "the most it keeps resident (half the machine's)", SETTINGS_MIN_MEMORY,
     .heading = "Resources"},
    {"--buffer", "SIZE", OPTION_IS_SIZE, AT(engine.buffer_size),
     "the part of that for edges (a quarter)", .min = ENGINE_MIN_BUFFER},
    {"--job-memory", "SIZE", OPTION_IS_SIZE, AT(engine.job_memory),
     "for one job's messages, before they spill (an eighth of what jobs have)", .min = 4 * KIB},
    {"--min-free", "SIZE", OPTION_IS_SIZE, AT(min_free),
     "of each disk, that large writes leave (an eighth, at most 1G)", .reloads = true},
    {"--threads", "N", OPTION_IS_UNSIGNED, AT(engine.threads), "that compute (one for each core)",
     1, .max = 1024},
    {"--max-jobs", "N", OPTION_IS_UNSIGNED, AT(engine.max_jobs), "running at once (0: no limit)",
     .max = 1000000},
    {"--retention", "TIME", OPTION_IS_DURATION, AT(retention),
     "how long ended jobs and results are kept (30d; 0: for ever)", .reloads = true},
    {"--keep-versions", "N", OPTION_IS_UNSIGNED, AT(keep_versions),
     "of each graph, the latest included (8)", .min = 1, .max = 1000, .reloads = true},
    {"--checkpoint-interval", "TIME", OPTION_IS_DURATION, AT(engine.checkpoint_interval),
     .help = "between a long job's checkpoints (60s; 0: none)"},
    {"--drain", "TIME", OPTION_IS_DURATION, AT(drain), "that SIGTERM gives running jobs (10s)",
     .reloads = true},

    {"--log-level", "debug|info|warning|error", OPTION_IS_CHOICE, AT(log_level), "(info)",
     .heading = "Monitoring", .reloads = true},
    {"--log-format", "text|json", OPTION_IS_CHOICE, AT(log_format),
     .help = "of the lines on stderr (text)"},
    {"--metrics", "HOST:PORT", OPTION_IS_BUFFER, AT(metrics),
     .help = "serve /metrics and /health over HTTP, to anyone there (off)"},
    {"--metrics-tenants", "N", OPTION_IS_UNSIGNED, AT(metrics_tenants),
     "that the metrics name; the rest are summed (32)", .max = 1000},

    {"--max-connections", "N", OPTION_IS_UNSIGNED, AT(max_connections), "open at once (1024)", 1,
     1000000, "Limits", .reloads = true},
    {"--max-tenant-connections", "N", OPTION_IS_UNSIGNED, AT(max_tenant_connections),
     "of one tenant (three quarters of those)", 1, 1000000, .reloads = true},
    {"--max-request", "SIZE", OPTION_IS_SIZE, AT(max_request), "one line (1M to 16M, by --memory)",
     KIB, .reloads = true},
    {"--max-nesting", "N", OPTION_IS_UNSIGNED, AT(max_nesting), "of a request's JSON (32)", 5, 256,
     .reloads = true},
    {"--max-batch", "N", OPTION_IS_UNSIGNED, AT(max_batch), "requests in a batch (4096)", 1,
     1000000, .reloads = true},
    {"--max-output", "SIZE", OPTION_IS_SIZE, AT(max_output),
     "pending before a client must read (512K to 16M, by --memory)", 16 * KIB, .reloads = true},
    {"--max-decompressed", "SIZE", OPTION_IS_SIZE, AT(max_decompressed),
     "the text of one import (1T; 0: no limit)", .reloads = true},
    {"--max-expansion", "N", OPTION_IS_UNSIGNED, AT(max_expansion),
     "times that a large gzip file may grow (200; 0: no limit)", .max = 1000000, .reloads = true},
    {"--idle-timeout", "TIME", OPTION_IS_DURATION, AT(idle_timeout),
     "of a connection with no call pending (1h; 0: none)", .reloads = true},
    {"--stall-timeout", "TIME", OPTION_IS_DURATION, AT(stall_timeout),
     "of a client that reads no replies (2m; 0: none)", .reloads = true},
    {"--auth-timeout", "TIME", OPTION_IS_DURATION, AT(auth_timeout),
     "for the handshake and a first accepted call (30s; 0: none)", .reloads = true},

    {"--chunk-size", "SIZE", OPTION_IS_SIZE, AT(engine.chunk_size),
     "the unit of scheduling (from the cache's size)", 4 * KIB, 64 * MIB, .heading = "Tuning"},
    {"--cache-size", "SIZE", OPTION_IS_SIZE, AT(engine.cache_size),
     "of the CPU's last-level cache (detected)", .min = 4 * KIB},
    {"--io", "uring|pread", OPTION_IS_SWITCH, AT(engine.use_pread),
     .help = "how to read (uring, where allowed)"},
    {"--direct", "on|off", OPTION_IS_SWITCH, AT(engine.use_page_cache),
     .help = "bypass the page cache (on, where allowed)"},
    {"--simd", "baseline|avx2|avx512", OPTION_IS_CHOICE, AT(simd),
     .help = "(the best the CPU has)"},
    {"--gather-ms", "N", OPTION_IS_DECIMAL, AT(gather_ms),
     "a job's wait for others to share lanes (3)", .max = 60000},

    {"--lanes", "on|off", OPTION_IS_SWITCH, AT(engine.no_lanes), "like jobs share one pass",
     .heading = "For measuring what each mechanism gives (the first word is the default)"},
    {"--merge", "on|off", OPTION_IS_SWITCH, AT(engine.no_merging),
     .help = "identical jobs run once"},
    {"--share-reads", "on|off", OPTION_IS_SWITCH, AT(engine.no_shared_reads),
     .help = "one load serves every job"},
    {"--load", "chunks|partitions", OPTION_IS_SWITCH, AT(engine.whole_partitions),
     .help = "what is read for an active vertex"},
    {"--order", "priority|file", OPTION_IS_SWITCH, AT(engine.file_order), .help = "of loads"},
    {"--eviction", "priority|lru", OPTION_IS_SWITCH, AT(engine.lru_eviction),
     .help = "from the buffer"},
    {"--run-ahead", "on|off", OPTION_IS_SWITCH, AT(engine.no_run_ahead),
     .help = "let a search go on while its pages are read"},

    {"--check", .offset = AT(check)},
    {"--version", .offset = AT(version)},
    {"--help", .offset = AT(help), .alias = "-h"},
};

_Static_assert(COUNT_OF(specs) <= OPTION_TABLE_MAX, "each setting has a bit in an option_set");

const struct option_table settings_table = {specs, COUNT_OF(specs), .underscores = true};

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
    option_print_help(&settings_table, HELP_WIDTH, out);
}

bool setting_assign(const struct option_spec *setting, struct settings *settings, const char *text,
                    struct error *error)
{
    if (!text || !*text) {
        return error_set(error, ERROR_INVALID, "it needs a value: %s", setting->value);
    }
    return option_store_text(setting, text, (char *)settings + setting->offset, error);
}

static size_t size_of(const struct option_spec *setting)
{
    switch (setting->type) {
    case OPTION_IS_BUFFER:
        return PATH_MAX;
    case OPTION_IS_LIST:
        return offsetof(struct path_list, replaceable);
    case OPTION_IS_SIZE:
        return sizeof(uint64_t);
    case OPTION_IS_DECIMAL:
    case OPTION_IS_DURATION:
        return sizeof(double);
    case OPTION_IS_SWITCH:
        return sizeof(bool);
    default:
        return sizeof(unsigned);
    }
}

bool setting_differs(const struct option_spec *setting, const struct settings *a,
                     const struct settings *b)
{
    const char *left = (const char *)a + setting->offset;
    const char *right = (const char *)b + setting->offset;
    return setting->type == OPTION_IS_BUFFER ? strcmp(left, right) != 0
                                             : memcmp(left, right, size_of(setting)) != 0;
}

void setting_copy(const struct option_spec *setting, struct settings *to,
                  const struct settings *from)
{
    memcpy((char *)to + setting->offset, (const char *)from + setting->offset, size_of(setting));
}
