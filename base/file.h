/* Blocking file calls that finish short transfers and name the file when they fail. Any thread but
 * an event loop's. `path` beside a descriptor serves only the error message. */
#pragma once

#include <limits.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

#define FILE_SCRATCH_PREFIX                                                                        \
    "scratch-" /* of a scratch file, in the moment before it is unlinked                           \
                */

/* Formats a path; fails rather than cut it short. */
bool file_path(char path[PATH_MAX], struct error *error, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* A close-on-exec descriptor that the caller closes, or -1. New files are private to the user. */
int file_open(const char *path, int flags, struct error *error);
/* A nameless read-write file in `folder`, which vanishes when closed. The server uses scratch.h. */
int file_open_scratch(const char *folder, struct error *error);

/* A file that ends early is ERROR_CORRUPT. */
bool file_read_at(int fd, const char *path, void *bytes, size_t size, uint64_t offset,
                  struct error *error);
/* A write that would take the disk below the floor of space.h fails as one on a full disk does. */
bool file_write_at(int fd, const char *path, const void *bytes, size_t size, uint64_t offset,
                   struct error *error);
/* The same, with no regard to that floor. */
bool file_write_unchecked(int fd, const char *path, const void *bytes, size_t size, uint64_t offset,
                          struct error *error);
bool file_sync(int fd, const char *path, struct error *error);

bool file_sync_folder(const char *path, struct error *error);
/* Makes the creation or removal of `path` durable. */
bool file_sync_parent(const char *path, struct error *error);
/* Creates the folder and its missing parents, durably. */
bool file_make_folder(const char *path, struct error *error);
/* Renames, then syncs the folder that holds `to`. */
bool file_replace(const char *from, const char *to, struct error *error);
/* Replaces a small file at once, and durably. It may go below the floor. */
bool file_write_whole(const char *path, const void *bytes, size_t size, struct error *error);
/* Removes a file or a whole tree without following links. An absent one is no error. */
bool file_remove(const char *path, struct error *error);
