/* graphshared's settings, from flags and a configuration file. Plain data, which may be copied. */
#pragma once

#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "scheduler/engine.h"

#define SETTINGS_HEAPS 2 /* how many arenas glibc's malloc may use */

struct path_list {
    char text[2 * PATH_MAX]; /* the paths, each ending with a NUL; the rest is zero */
    unsigned count;
    bool replaceable; /* the next path replaces the list, which came from an earlier source */
};

#define PATH_LIST_EACH(path, list)                                                                 \
    for (const char *(path) = (list)->text; *(path); (path) += strlen(path) + 1)

/* Durations are in seconds. */
struct settings {
    char config[PATH_MAX];
    struct path_list data;
    char socket[PATH_MAX];
    unsigned socket_mode;
    char listen[PATH_MAX];   /* empty for no TCP */
    char tls_cert[PATH_MAX]; /* both or neither are empty */
    char tls_key[PATH_MAX];
    bool allow_plaintext;
    char import_folders[PATH_MAX]; /* absolute paths between colons; may be empty */
    char plugins[PATH_MAX];        /* empty for none */

    bool new_catalogue;

    uint64_t memory;
    uint64_t min_free; /* or SPACE_AUTO */
    double retention;  /* 0 keeps results for ever */
    unsigned keep_versions;
    double drain;
    unsigned log_level;
    unsigned log_format;
    char metrics[PATH_MAX]; /* empty for none */
    unsigned metrics_tenants;
    unsigned simd;
    double gather_ms;
    struct engine_config engine;

    unsigned max_connections;
    unsigned max_tenant_connections;
    uint64_t max_request;
    unsigned max_nesting;
    unsigned max_batch;
    uint64_t max_output;
    uint64_t max_decompressed; /* 0 means no limit, here and in the next four fields */
    unsigned max_expansion;
    double idle_timeout;
    double stall_timeout;
    double auth_timeout;

    bool help;
    bool version;
    bool check;         /* only say whether the settings are good */
    int argument_count; /* the command line, borrowed for settings_reload */
    char *const *arguments;

    /* The shares of `memory`, apart from the engine's fixed part and the program itself. */
    uint64_t io_budget; /* requests, replies, uploads in transit and job records */
    uint64_t budget;    /* jobs, imports and open graphs */
    uint64_t slack;     /* freed memory that each of malloc's heaps may keep */
};

/* Reads the flags and the file that --config names, and fills in the defaults. It also sets the
 * log's format and level, and warns of settings that have no effect. */
bool settings_read(struct settings *settings, int count, char *const *arguments,
                   struct error *error);
/* Reads the flags and the file again, and updates the settings that a running server can change.
 * Any other change is logged as needing a restart. A failure changes nothing. The call blocks, so
 * make it on a private copy, from any thread. The caller then puts the copy in force, and passes
 * `log_level` to log_set_level. */
bool settings_reload(struct settings *settings, struct error *error);
void settings_print_help(FILE *out);
