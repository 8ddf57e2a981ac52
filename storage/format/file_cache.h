/* Read-only files that stay usable for long without each holding a descriptor. Only the most
 * recently read ones are kept open; the others are opened again by path when they are next read.
 * There is one cache for the process. Any thread may call, and a call may block on a disk. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

struct cached_file;

/* The most descriptors that the cache keeps. Reads that are under way can add one each. */
void file_cache_set_capacity(size_t descriptors);

/* `path` must outlive the file. A missing file is ERROR_CORRUPT: the caller was told of it. */
struct cached_file *file_cache_open(const char *path, struct error *error);
/* As file_read_at, by many threads at once. If the file has been deleted, renamed or replaced since
 * it was opened, the read gives either the old bytes or ERROR_CORRUPT. */
bool file_cache_read(struct cached_file *file, void *bytes, size_t size, uint64_t offset,
                     struct error *error);
/* Once no read is under way. Accepts NULL. */
void file_cache_close(struct cached_file *file);
