/* graphshared's settings, from flags and a configuration file. Constant once read. */
#pragma once

#include <limits.h>
#include <stdio.h>

#include "scheduler/engine.h"

struct settings {
    char config[PATH_MAX];
    char data[PATH_MAX];
    char socket[PATH_MAX];
    char listen[PATH_MAX]; /* empty for no TCP */
    uint64_t memory;
    unsigned max_connections;
    unsigned log_level;
    unsigned simd;
    double gather_ms;
    struct engine_config engine;
    bool help;
    bool version;

    /* How `memory` is divided, beside the engine's fixed part and the program itself. */
    uint64_t traffic; /* requests, replies, uploads in transit and job records */
    uint64_t budget;  /* jobs, imports and open graphs */
};

/* Reads the flags and the file that --config names, and fills in the defaults. */
bool settings_read(struct settings *settings, int count, char *const *arguments,
                   struct error *error);
void settings_print_help(FILE *out);
