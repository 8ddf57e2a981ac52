/* The folder in which gsbench keeps what it need not make twice:
 *
 *     graphs/NAME/   a generated edge file, the reference lists and results, the peers' files
 *     store/         graphshared's data folder, which holds the imported graphs and nothing else
 *     baseline/      the same for another graphshared, with which the first is compared
 *     run/           a clone of it for the server being measured, removed with that server
 *
 * Every measurement thus starts from the same state, and saved results do not pile up. */
#pragma once

#include "base/file.h"

struct workspace {
    char folder[PATH_MAX];
    char store[PATH_MAX];
    char baseline[PATH_MAX];
    char run[PATH_MAX];
    bool temporary;
    int lock;
};

/* With a NULL folder, makes one that workspace_close removes. One gsbench at a time has a folder.
 * Close the workspace only if this succeeds. */
bool workspace_open(struct workspace *workspace, const char *folder, struct error *error);
void workspace_close(struct workspace *workspace);

/* Makes `run` anew from one of the two stores. No server may be using either folder. */
bool workspace_clone_store(const struct workspace *workspace, const char *store,
                           struct error *error);
