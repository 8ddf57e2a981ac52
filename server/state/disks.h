/* The data folders, numbered as disks. Disk 0 is the first data folder, which folder.h describes.
 * Every other disk holds
 *
 *     graphshare-disk  partitions/GRAPH/
 *
 * and is reached through two symbolic links in disk 0: graphs/GRAPH/disk-N leads to
 * ../../disks/N/GRAPH, and disks/N leads to disk N's `partitions`. Only disks/N changes when a data
 * folder moves.
 *
 * Before a graph gets a folder on disk N, disk 0 records a claim on it, disks/claims-N/GRAPH. Only
 * claimed folders are ever deleted, so restoring an old copy of disk 0 cannot harm newer graphs.
 *
 * Once the disks are open, any thread but the loop's may call these functions, except where they
 * say otherwise. */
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
    uint32_t given;                    /* the disks that --data names */
    uint32_t wanted;                   /* `given`, and disks that held graphs at start-up */
    _Atomic uint32_t present;          /* the disks that the last check found */
    char *paths[FACTS_MAX_DISKS]; /* where each was last seen; NULL for a number not given out */
    int markers[FACTS_MAX_DISKS]; /* the locked marker file of each disk that is present */
};

/* Opens `home`, which is the folder with the catalogue or else the first of `folders`. Identifies
 * the other folders, and adds new ones as disks. A missing disk is only logged. Close `disks` and
 * `home` even after a failure. */
bool disks_open(struct disks *disks, struct folder *home, const struct path_list *folders,
                struct error *error);
void disks_close(struct disks *disks);
/* Detects disks that have gone or come back. Returns whether any came back. One call at a time. */
bool disks_rescan(struct disks *disks);
/* Whether the disk's own marker file, DISKS_MARKER, is at the disk's path now. */
bool disks_is_marked(const struct disks *disks, unsigned disk);

/* Below, `graph` is the path of a folder directly in FOLDER_GRAPHS. */

/* Creates the graph's folder, with a link disk-N for each disk that is present. `*mask` gets the
 * value for `import_options.disks`. Call disks_remove_graph after a dry run, and after any failure
 * here or later in the import. */
bool disks_make_graph(const struct disks *disks, const char *graph, uint32_t *mask,
                      struct error *error);
/* Deletes the graph from every disk, even if it is already gone from disk 0. A failure is only
 * logged. */
void disks_remove_graph(const struct disks *disks, const char *graph);
/* Fails with ERROR_IO, naming the folder, if a disk in `mask` (`facts.disks`) is missing. */
bool disks_check(const struct disks *disks, uint32_t mask, struct error *error);
/* Calls disks_check for a stored graph. A graph whose manifest cannot be read passes here, and
 * fails when it is opened. */
bool disks_check_graph(const struct disks *disks, const char *graph, struct error *error);

/* Deletes the partitions whose graphs' folders are gone, on the disks of `mask`. */
void disks_sweep(const struct disks *disks, uint32_t mask);
/* Whether any graph's folder links to that disk. */
bool disks_is_used(const struct disks *disks, unsigned disk);

/* These two do not block, so the loop may call them. */

/* Fails with disks_check's error for that disk. */
bool disks_missing_error(const struct disks *disks, unsigned disk, struct error *error);
/* Removes the path from a message of disks_missing_error, and leaves the disk's number. */
void disks_redact(struct error *error);
