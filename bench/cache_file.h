/* Files that are costly to make, and so are kept for later runs. Each appears atomically, and is
 * synced first, so that its write-back cannot disturb a measurement. Any thread. */
#pragma once

#include <stdio.h>

#include "base/file.h"

struct cache_file {
    FILE *stream;
    char path[PATH_MAX];
    char draft[PATH_MAX];
};

bool cache_file_exists(const char *path);
/* Write to `stream`, then call cache_file_finish, which notices any write that failed. */
bool cache_file_begin(struct cache_file *cached, const char *path, struct error *error);
/* Puts the file in place if `keep`; otherwise discards it and fails, leaving `error` as it is. */
bool cache_file_finish(struct cache_file *cached, bool keep, struct error *error);
bool cache_file_save(const char *path, const void *bytes, size_t size, struct error *error);
/* Syncs a file or folder that another program wrote, and renames it to `path`. */
bool cache_file_adopt(const char *draft, const char *path, struct error *error);
/* False unless the file exists and has exactly that size. */
bool cache_file_load(const char *path, void *bytes, size_t size);
