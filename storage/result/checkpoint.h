/* Writes and reads a checkpoint, the file that holds a long job's state between two iterations.
 * Both calls block. */
#pragma once

#include "base/error.h"
#include "storage/format/format.h"

/* Copies the values of the vertices [first, end): into `values` when writing, and out of `values`
 * when reading. */
typedef void checkpoint_copy_fn(void *context, uint64_t first, uint64_t end, void *values);

/* Replaces the file durably and atomically. Magic and format are filled in. */
bool checkpoint_write(const char *path, const struct checkpoint_header *header,
                      checkpoint_copy_fn *fill, void *context, struct error *error);
/* The file's value size, vertex count and fingerprint must match `header`. The other fields of
 * `header` are filled in from the file. The whole file is verified before `take` is first
 * called. */
bool checkpoint_read(const char *path, struct checkpoint_header *header, checkpoint_copy_fn *take,
                     void *context, struct error *error);
