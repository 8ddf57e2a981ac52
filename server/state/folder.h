/* The layout of the first data folder (disks.h has the others):
 *
 *     lock  running  reserve  catalogue.db
 *     graphs/NUMBER/  results/JOB  checkpoints/JOB  uploads/NUMBER
 *
 * Each of the four sub-folders is an area. Names in an area are numbers, never users' text. Any
 * thread may build a path; the other functions block. */
#pragma once

#include <limits.h>
#include <stdint.h>

#include "base/error.h"
#include "base/text.h"

enum folder_area {
    FOLDER_GRAPHS,
    FOLDER_RESULTS,
    FOLDER_CHECKPOINTS,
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
/* Fails if the folder holds graphs or results, but no catalogue. */
bool folder_check_catalogue(const struct folder *folder, struct error *error);
void folder_close(struct folder *folder);
/* Makes `data`/rank-N, which has only FOLDER_GRAPHS. It takes no lock. */
bool folder_make_rank(struct folder *folder, const char *data, unsigned rank, struct error *error);
/* Locks `fd`, a file in `root`, which keeps other servers out of `root` while `fd` is open. */
bool folder_lock(int fd, const char *root, struct error *error);

/* Use as `folder_path(...).text` within one expression, or keep the struct. */
struct path folder_path(const struct folder *folder, enum folder_area area, uint64_t number);
struct path folder_area_path(const struct folder *folder, enum folder_area area);
struct path folder_catalogue_path(const struct folder *folder);
struct path folder_run_marker_path(const struct folder *folder);
struct path folder_reserve_path(const struct folder *folder);
const char *folder_area_name(enum folder_area area);

/* Deletes a file or tree. A failure is only logged, since the next start sweeps again. */
void folder_remove(const char *path);
/* The bytes of a graph's ids and manifest, the files that are kept for results; 0 if unknown. */
uint64_t folder_measure_ids(const char *graph);

/* Appends, as uint64_t, the names in an area that are plain numbers. */
bool folder_list(const struct folder *folder, enum folder_area area, struct text *numbers,
                 struct error *error);
void folder_sort_numbers(struct text *numbers);
/* For qsort and bsearch. */
int folder_compare_numbers(const void *a, const void *b);

/* The numbers that an area held at start-up, and which of them to keep. Starts from {0}. */
struct folder_listing {
    struct text numbers; /* sorted */
    uint64_t *kept;      /* a bit for each number */
};

/* Call folder_free_listing even after a failure. */
bool folder_scan(const struct folder *folder, enum folder_area area, struct folder_listing *listing,
                 struct error *error);
void folder_free_listing(struct folder_listing *listing);
/* Marks `number` as kept, so that folder_sweep spares it. Returns whether it is in the listing. */
bool folder_keep(struct folder_listing *listing, uint64_t number);
bool folder_has_leftovers(const struct folder_listing *listing);
/* The next listed number after `after` that is not kept, or 0. `after` is 0 or a listed number. */
uint64_t folder_next_unkept(const struct folder_listing *listing, uint64_t after);
/* The greatest listed number, or 0. */
uint64_t folder_last_number(const struct folder_listing *listing);
/* Deletes each number that is not kept, and the drafts and scratch files of an interrupted server.
 * Names of any other form are left alone. */
void folder_sweep(const struct folder *folder, enum folder_area area,
                  const struct folder_listing *listing);
