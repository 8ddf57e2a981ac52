/* The data folders as numbered disks. Disk 0 is the folder of folder.h. Each other one holds
 *
 *     graphshare-disk  partitions/GRAPH/
 *
 * and is reached through two links in the first: graphs/GRAPH/disk-N leads to ../../disks/N/GRAPH,
 * and disks/N to its `partitions`. Only the latter changes when a folder moves.
 *
 * Before a graph gets a folder on disk N, it is claimed in the first, as disks/claims-N/GRAPH. Only
 * what is claimed is ever deleted, so an old copy of the first folder cannot harm newer graphs.
 *
 * Any thread but the loop's may use it once it is open, except where it says otherwise. */
#pragma once

#include <stdatomic.h>

#include "server/config/settings.h"
#include "server/state/folder.h"
#include "storage/format/facts.h"

#define DISKS_MARKER "graphshare-disk"
#define DISKS_PARTITIONS "partitions"
#define DISKS_IDENTITY 32 /* hexadecimal digits */

/* Starts from {0}. The masks have a bit for each disk past the first. */
struct disks {
    const struct folder *home;
    char identity[DISKS_IDENTITY + 1]; /* empty until there is a second folder */
    uint32_t given;                    /* among --data */
    uint32_t wanted;                   /* those, and others that graphs lay on at the start */
    _Atomic uint32_t present;          /* at the last look */
    char *paths[FACTS_MAX_DISKS]; /* where each was last seen; NULL for a number not given out */
    int markers[FACTS_MAX_DISKS]; /* of those present, locked */
};

/* Opens `home`, which is the folder with the catalogue or else the first, and finds or enrols the
 * others. A missing one is only logged. Close both even after a failure. */
bool disks_open(struct disks *disks, struct folder *home, const struct path_list *folders,
                struct error *error);
void disks_close(struct disks *disks);
/* Notices disks that have gone or come back, and returns whether one came. One call at a time. */
bool disks_review(struct disks *disks);
/* Whether that disk's own marker is at its path now. */
bool disks_is_marked(const struct disks *disks, unsigned disk);

/* Below, `graph` is the path of a folder directly in FOLDER_GRAPHS. */

/* Makes it, with a disk-N for each disk that is there, and gives `import_options.disks`. Follow any
 * failure, here or later, and a dry run with disks_remove_graph. */
bool disks_make_graph(const struct disks *disks, const char *graph, uint32_t *mask,
                      struct error *error);
/* Deletes it from every disk, even if it is gone from the first. A failure is only logged. */
void disks_remove_graph(const struct disks *disks, const char *graph);
/* ERROR_IO, naming the folder, if one of `mask` (`facts.disks`) is missing. */
bool disks_check(const struct disks *disks, uint32_t mask, struct error *error);
/* The same for a stored graph. One whose manifest cannot be read passes, to fail when opened. */
bool disks_check_graph(const struct disks *disks, const char *graph, struct error *error);

/* Deletes the partitions whose graphs' folders are gone, on the disks of `mask`. */
void disks_sweep(const struct disks *disks, uint32_t mask);
/* Whether any graph's folder links to that disk. */
bool disks_is_used(const struct disks *disks, unsigned disk);

/* These two do not block, so the loop may call them. */

/* Fails with disks_check's error for that disk. */
bool disks_missing_error(const struct disks *disks, unsigned disk, struct error *error);
/* Takes the path out of that message, and leaves the number. */
void disks_redact(struct error *error);
