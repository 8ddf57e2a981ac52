#include "server/config/settings.h"

#include <errno.h>
#include <ini.h>
#include <string.h>
#include <sys/stat.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/size.h"
#include "base/space.h"
#include "base/text.h"
#include "base/util.h"
#include "protocol/address.h"
#include "protocol/json.h"
#include "server/config/launcher.h"
#include "server/config/settings_conflicts.h"
#include "server/config/settings_table.h"

#define PROGRAM_MEMORY (7 * MIB) /* code, libraries, stacks and SQLite's cache */
#define TLS_MEMORY (4 * MIB)     /* the code and tables of OpenSSL that TLS brings in */
#define MIN_SLACK (512 * KIB)    /* PROGRAM_MEMORY includes this much slack */
#define MIN_BUDGET MIB
#define BLANKS " \t"
#define METRICS_MEMORY (4 * MIB)         /* libmicrohttpd, GnuTLS, and each connection's reply */
#define METRICS_TENANT_MEMORY (32 * KIB) /* what a named tenant adds to those replies */

static bool is_config(const struct option_spec *setting)
{
    return setting->offset == offsetof(struct settings, config);
}

/* `warnings` collects lines to log once the log's format is known. It may be NULL. */
static bool read_flags(struct settings *settings, struct text *warnings, struct error *error)
{
    settings->data.replaceable = true;
    struct option_parser parser = {settings_table, settings->arguments + 1,
                                   .end = settings->arguments + settings->argument_count};
    struct option_word word;
    while (!settings->help && !settings->version && option_next(&parser, &word)) {
        const struct option_spec *setting = word.spec;
        if (!setting) {
            return option_refuse(&settings_table, word.text, error);
        }
        if (warnings && is_config(setting) && *settings->config && word.value &&
            strcmp(settings->config, word.value) != 0) {
            text_printf(warnings, "--config %s has no effect: only the last file given is read\n",
                        settings->config);
        }
        if (!setting->value) {
            if (!option_store(&word, (char *)settings + setting->offset, error)) {
                return false;
            }
        } else if (!setting_assign(setting, settings, word.value, error)) {
            error_prefix(error, "%s", setting->name);
            return false;
        }
    }
    return true;
}

/* The settings that a configuration file may hold. */
static struct option_table config_table(void)
{
    struct option_table table = settings_table;
    for (size_t i = 0; i < table.count; i++) {
        table.excluded |= !table.specs[i].value || is_config(&table.specs[i]) ? OPTION_BIT(i) : 0;
    }
    return table;
}

/* A setting's name in the file, which has no dashes in front. */
static const char *key_of(const struct option_spec *setting)
{
    return setting->name + 2;
}

struct config_reader {
    struct settings *settings;
    FILE *file;
    int line;
    int set_on_line[OPTION_TABLE_MAX]; /* by index in settings_table; 0 if not set yet */
    bool failed;
    struct text *warnings;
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
    const char *start = line + strspn(line, BLANKS);
    return memmove(line, start, strlen(start) + 1);
}

static bool takes_paths(const struct option_spec *setting)
{
    return strstr(setting->value, "DIR") || strstr(setting->value, "FILE") ||
           strstr(setting->value, "PATH");
}

/* Whether the path component that contains `mark` names an existing file or folder. */
static bool is_in_existing_name(const struct option_spec *setting, const char *value,
                                const char *mark)
{
    bool is_list = strchr(setting->value, ':');
    const char *colon = is_list ? memrchr(value, ':', (size_t)(mark - value)) : NULL;
    const char *start = colon ? colon + 1 : value;
    const char *end = mark + strcspn(mark, is_list ? "/:" : "/");
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%.*s", (int)(end - start), start);
    return lstat(path, &(struct stat){0}) == 0;
}

/* A # that starts a word starts a comment. But a path may hold such a word, and cutting it short
 * would silently move the server to another folder. */
static bool strip_comment(struct config_reader *reader, const struct option_spec *setting,
                          char *value)
{
    for (char *mark = value; (mark = strchr(mark, '#')); mark++) {
        if (mark > value && !strchr(BLANKS, mark[-1])) {
            continue;
        }
        if (takes_paths(setting) && is_in_existing_name(setting, value, mark)) {
            text_printf(reader->warnings,
                        "%s:%d: %s: the # is read as part of the path, because a file or folder of "
                        "that name exists\n",
                        reader->settings->config, reader->line, key_of(setting));
            continue;
        }
        if (takes_paths(setting) && mark[1] && !strchr(BLANKS "#", mark[1])) {
            return error_set(reader->error, ERROR_INVALID,
                             "'%s' may be a comment or part of the path; for a comment put a space "
                             "after the #, and for a path create it first, or give it as a flag",
                             mark);
        }
        while (mark > value && strchr(BLANKS, mark[-1])) {
            mark--;
        }
        *mark = '\0';
        break;
    }
    return true;
}

static bool assign_entry(struct config_reader *reader, const struct option_spec *setting,
                         const char *text)
{
    size_t index = (size_t)(setting - settings_table.specs);
    if (setting->type != OPTION_IS_LIST) {
        if (reader->set_on_line[index]) {
            text_printf(reader->warnings,
                        "%s:%d: %s has no effect, because line %d sets it again\n",
                        reader->settings->config, reader->set_on_line[index], key_of(setting),
                        reader->line);
        }
        reader->set_on_line[index] = reader->line;
    }
    char *value = memory_copy_string(text);
    if (!value) {
        return error_memory(reader->error);
    }
    bool ok = strip_comment(reader, setting, value) &&
              setting_assign(setting, reader->settings, value, reader->error);
    memory_free(value);
    return ok;
}

static int take_config_entry(void *context, const char *section, const char *name,
                             const char *value)
{
    struct config_reader *reader = context;
    struct option_table table = config_table();
    char flag[SUGGEST_NAME_SIZE];
    snprintf(flag, sizeof flag, "--%s", name);
    const struct option_spec *setting = option_find(&table, flag);
    reader->failed = true;
    if (*section && strcmp(section, "server") != 0) {
        error_set(reader->error, ERROR_INVALID, "unknown section [%s]; use [server]", section);
    } else if (!setting) {
        error_set(reader->error, ERROR_INVALID, "unknown setting '%s'%s", name,
                  option_suggest(&table, name, "").text);
    } else if (!assign_entry(reader, setting, value)) {
        error_prefix(reader->error, "%s", name);
    } else {
        reader->failed = false;
    }
    return 1;
}

static bool read_config(struct settings *settings, struct text *warnings, struct error *error)
{
    const char *path = settings->config;
    struct config_reader reader = {settings, fopen(path, "re"), .warnings = warnings,
                                   .error = error};
    if (!reader.file) {
        return error_system(error, errno, "cannot open %s", path);
    }
    settings->data.replaceable = true;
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
    uint64_t extras = *settings->tls_cert ? TLS_MEMORY : 0;
    if (*settings->metrics) {
        extras += METRICS_MEMORY + settings->metrics_tenants * METRICS_TENANT_MEMORY;
    }
    if (!settings->engine.buffer_size) {
        /* A small server takes the memory for TLS and metrics out of the buffer, since too little
         * would otherwise be left for an import. */
        uint64_t quarter = settings->memory / 4;
        bool small = settings->memory < 2 * SETTINGS_MIN_MEMORY;
        settings->engine.buffer_size = quarter - (small ? MIN(extras, quarter - MIB) : 0);
    }
    settings->io_budget = CLAMP(settings->memory / 16, 2 * MIB, 512 * MIB);
    /* With enough slack, each piece of an upload reuses the pages that earlier ones freed. */
    settings->slack = CLAMP(settings->io_budget / 16, MIN_SLACK, 8 * MIB);
    uint64_t program = PROGRAM_MEMORY + extras + (launcher_has_ranks() ? LAUNCHER_MPI_MEMORY : 0) +
                       SETTINGS_HEAPS * (settings->slack - MIN_SLACK);
    uint64_t fixed = engine_fixed_memory(&settings->engine) + settings->io_budget + program;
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

static bool check_access(const struct settings *settings, struct error *error)
{
    bool tls = *settings->tls_cert;
    struct address address;
    if (tls != (*settings->tls_key != 0)) {
        return error_set(error, ERROR_INVALID, "--tls-cert and --tls-key go together; give both");
    }
    if (*settings->metrics && !address_parse(settings->metrics, &address, error)) {
        error_prefix(error, "--metrics");
        return false;
    }
    if (!*settings->listen) {
        return !tls || error_set(error, ERROR_INVALID, "TLS is for TCP; add --listen HOST:PORT");
    }
    if (!address_parse(settings->listen, &address, error)) {
        error_prefix(error, "--listen");
        return false;
    }
    return tls || settings->allow_plaintext || address_is_loopback(&address) ||
           error_set(error, ERROR_INVALID,
                     "--listen %.300s is beyond loopback, where tokens and graphs would travel in "
                     "the clear; add --tls-cert and --tls-key, or else --allow-plaintext on",
                     settings->listen);
}

static bool check_import_folders(const char *folders, struct error *error)
{
    for (const char *folder = folders; *folder;) {
        size_t length = strcspn(folder, ":");
        if (*folder != '/') {
            return error_set(error, ERROR_INVALID, "--import-folders: '%.*s' must start with /",
                             (int)length, folder);
        }
        folder += length + (folder[length] == ':');
    }
    return true;
}

static bool derive_size_limit(const char *name, uint64_t *size, uint64_t fallback,
                              uint64_t io_budget, struct error *error)
{
    *size = *size ? *size : MIN(fallback, 16 * MIB);
    return *size <= io_budget / 2 ||
           error_set(error, ERROR_INVALID,
                     "--%s: with this --memory it can be at most %s; lower it, or raise --memory",
                     name, size_format(io_budget / 2).text);
}

static bool derive_limits(struct settings *settings, uint64_t io_budget, struct error *error)
{
    if (!settings->max_tenant_connections) {
        settings->max_tenant_connections = MAX(settings->max_connections * 3 / 4, 1);
    }
    return derive_size_limit("max-request", &settings->max_request, io_budget / 2, io_budget,
                             error) &&
           derive_size_limit("max-output", &settings->max_output, io_budget / 4, io_budget, error);
}

static bool complete_settings(struct settings *settings, struct error *error)
{
    settings->engine.simd = (enum simd_level)settings->simd;
    settings->engine.gather_time = settings->gather_ms / 1000;
    if (settings->engine.simd > cpu_simd_level()) {
        return error_set(error, ERROR_INVALID, "--simd: this CPU has no %s; its best is %s",
                         cpu_simd_name(settings->engine.simd), cpu_simd_name(cpu_simd_level()));
    }
    settings->engine.disks = settings->data.count;
    return (settings->data.count || address_default_data(settings->data.text, error)) &&
           (*settings->socket || address_default_socket(settings->socket, error)) &&
           check_access(settings, error) && check_import_folders(settings->import_folders, error) &&
           divide_memory(settings, error);
}

static bool read_all(struct settings *settings, int count, char *const *arguments,
                     struct text *warnings, struct error *error)
{
    uint64_t half = cpu_memory_size() / 2;
    *settings = (struct settings){
        .socket_mode = 0666,
        .memory = MAX(half, SETTINGS_MIN_MEMORY),
        .retention = 30 * 24 * 3600,
        .keep_versions = 8,
        .min_free = SPACE_AUTO,
        .drain = 10,
        .log_level = LOG_LEVEL_INFO,
        .metrics_tenants = SETTINGS_DEFAULT_METRICS_TENANTS,
        .simd = cpu_simd_level(),
        .gather_ms = SETTINGS_DEFAULT_GATHER_MS,
        .engine.threads = cpu_count(),
        .engine.checkpoint_interval = 60,
        .max_connections = 1024,
        .max_nesting = JSON_MAX_DEPTH,
        .max_batch = 4096,
        .max_decompressed = 1024 * GIB,
        .max_expansion = 200,
        .idle_timeout = 3600,
        .stall_timeout = 120,
        .auth_timeout = 30,
        .argument_count = count,
        .arguments = arguments,
    };
    if (!read_flags(settings, warnings, error)) {
        return false;
    }
    if (settings->help || settings->version) {
        return true;
    }
    /* The flags name the file and also override it, so they are read before and after it. */
    if (*settings->config &&
        !(read_config(settings, warnings, error) && read_flags(settings, NULL, error))) {
        return false;
    }
    return complete_settings(settings, error);
}

static void log_warnings(const struct settings *settings, const struct text *warnings)
{
    for (const char *line = warnings->data; line && *line; line += *line == '\n') {
        int length = (int)strcspn(line, "\n");
        log_warning("%.*s", length, line);
        line += length;
    }
    settings_warn_of_conflicts(settings);
}

bool settings_read(struct settings *settings, int count, char *const *arguments,
                   struct error *error)
{
    struct text warnings = {0};
    bool ok = read_all(settings, count, arguments, &warnings, error);
    if (ok && !settings->help && !settings->version &&
        (ok = derive_limits(settings, settings->io_budget, error))) {
        log_set_format((enum log_format)settings->log_format);
        log_set_level((enum log_level)settings->log_level);
        log_warnings(settings, &warnings);
    }
    text_free(&warnings);
    return ok;
}

static void apply_reloaded(struct settings *settings, const struct settings *fresh)
{
    for (size_t i = 0; i < settings_table.count; i++) {
        const struct option_spec *setting = &settings_table.specs[i];
        if (setting->reloads) {
            setting_copy(setting, settings, fresh);
        } else if (setting->value && setting_differs(setting, settings, fresh)) {
            log_warning("the new value of %s needs a restart", setting->name);
        }
    }
}

bool settings_reload(struct settings *settings, struct error *error)
{
    struct settings *fresh = memory_alloc(sizeof *fresh);
    if (!fresh) {
        return error_memory(error);
    }
    struct text warnings = {0};
    /* The limits must fit the memory that the server has, not what it will have after a restart. */
    bool ok = read_all(fresh, settings->argument_count, settings->arguments, &warnings, error) &&
              derive_limits(fresh, settings->io_budget, error);
    if (ok && !*fresh->tls_cert != !*settings->tls_cert) {
        log_warning("turning TLS on or off needs a restart");
        memcpy(fresh->tls_cert, settings->tls_cert, sizeof fresh->tls_cert);
        memcpy(fresh->tls_key, settings->tls_key, sizeof fresh->tls_key);
    }
    if (ok) {
        log_warnings(fresh, &warnings);
        apply_reloaded(settings, fresh);
    }
    text_free(&warnings);
    memory_free(fresh);
    return ok;
}
