/* Blocking file calls that complete short reads and writes, and name the file when they fail. Any
 * thread may call except an event loop's. Where a call takes both a descriptor and a `path`, the
 * path is used only in error messages. */
#pragma once

#include <limits.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

/* A scratch file's name starts with this, in the moment before the file is unlinked. */
#define FILE_SCRATCH_PREFIX "scratch-"

/* Formats a path; fails rather than cut it short. */
bool file_path(char path[PATH_MAX], struct error *error, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Returns a close-on-exec descriptor, which the caller closes, or -1. New files are private to the
 * user. */
int file_open(const char *path, int flags, struct error *error);
/* Opens an unlinked read-write file in `folder`, which vanishes when closed. The server uses
 * scratch.h instead. */
int file_open_scratch(const char *folder, struct error *error);

/* A file that ends early is ERROR_CORRUPT. */
bool file_read_at(int fd, const char *path, void *bytes, size_t size, uint64_t offset,
                  struct error *error);
/* A write that would take the free space below the floor of space.h fails as if the disk were
 * full. */
bool file_write_at(int fd, const char *path, const void *bytes, size_t size, uint64_t offset,
                   struct error *error);
/* Like file_write_at, but ignores the floor. */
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
/* Replaces a small file atomically and durably. It ignores the floor of space.h. */
bool file_write_whole(const char *path, const void *bytes, size_t size, struct error *error);
/* Removes a file or a whole tree without following links. An absent one is no error. */
bool file_remove(const char *path, struct error *error);
