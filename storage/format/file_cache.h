/* A cache of descriptors for read-only files, so that long-lived files do not each hold one. Only
 * the most recently read files are kept open; the others are reopened by path when they are next
 * read. There is one cache for the process. Any thread may call, and a call may block on a disk. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

struct cached_file;

/* Sets the most descriptors that the cache keeps. Each read in progress can add one more. */
void file_cache_set_capacity(size_t descriptors);

/* `path` must outlive the returned file. A missing file is ERROR_CORRUPT, because callers open only
 * files that are recorded as existing. */
struct cached_file *file_cache_open(const char *path, struct error *error);
/* Like file_read_at. Many threads may read at once. If the file has been deleted, renamed or
 * replaced since it was opened, the read gives either the old bytes or ERROR_CORRUPT. */
bool file_cache_read(struct cached_file *file, void *bytes, size_t size, uint64_t offset,
                     struct error *error);
/* No read of the file may be in progress. Accepts NULL. */
void file_cache_close(struct cached_file *file);
