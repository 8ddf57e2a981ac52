/* Starts a private graphshared that lives no longer than the program that started it, even if that
 * program is killed. One thread at a time for each launch; several launches may run side by
 * side. */
#pragma once

#include <limits.h>
#include <sys/types.h>

#include "base/error.h"

struct launch_options {
    const char *data;            /* a data folder, which is kept; NULL for a temporary one */
    const char *const *flags;    /* more arguments for graphshared, ending in NULL; or NULL */
    const char *const *launcher; /* a command such as mpirun, ending in NULL; or NULL */
};

struct launch {
    char socket[PATH_MAX]; /* where to connect */
    pid_t server;
    /* The rest is private. */
    char folder[PATH_MAX];
    char socket_folder[PATH_MAX];
    char log[PATH_MAX];
    pid_t watchdog;
    int channel;
};

/* Returns once the server accepts connections. If it dies first, its log goes to stderr. The
 * program is $GRAPHSHARED, else graphshared beside this program, in ../server from it, or on PATH.
 * Temporary files go under $TMPDIR, else /var/tmp, which unlike /tmp is seldom kept in memory. */
bool launch_start(struct launch *launch, const struct launch_options *options, struct error *error);

/* Stops the server and removes the temporary files. Fails, with the log on stderr, if the server
 * had died or did not exit cleanly. */
bool launch_stop(struct launch *launch, struct error *error);

/* Where large temporary files go: $TMPDIR, else /var/tmp, which is seldom held in memory. */
const char *launch_temporary_folder(void);
