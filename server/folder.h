/* The data folder:
 *
 *     lock  catalogue.db  graphs/NUMBER/  results/JOB  uploads/NUMBER
 *
 * Names are made of numbers, never of users' text. Any thread may make a path; the rest blocks. */
#pragma once

#include <limits.h>
#include <stdint.h>

#include "base/error.h"

enum folder_area {
    FOLDER_GRAPHS,
    FOLDER_RESULTS,
    FOLDER_UPLOADS,
    FOLDER_AREAS,
};

struct folder {
    char root[PATH_MAX - 64]; /* short enough that no path within it can be too long */
    int lock;
};

struct path {
    char text[PATH_MAX];
};

/* Creates what is missing and takes the lock. Close it even after a failure. */
bool folder_open(struct folder *folder, const char *root, struct error *error);
void folder_close(struct folder *folder);

/* Use as `folder_path(...).text` within one expression, or keep the struct. */
struct path folder_path(const struct folder *folder, enum folder_area area, uint64_t number);
struct path folder_area_path(const struct folder *folder, enum folder_area area);
struct path folder_catalogue_path(const struct folder *folder);

/* Deletes a file or tree. A failure is only logged, since the next start sweeps again. */
void folder_remove(const char *path);
/* Deletes what an interrupted server left in the area: all that starts with a digit, but for the
 * plain numbers below `end` whose bit is set in `keep`. */
void folder_sweep(const struct folder *folder, enum folder_area area, const uint64_t *keep,
                  uint64_t end);
