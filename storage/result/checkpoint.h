/* A long job's state between two iterations, as a file. Both calls block. */
#pragma once

#include "base/error.h"
#include "storage/format/format.h"

/* Fills `values` with those of the vertices [first, end), or takes them from there. */
typedef void checkpoint_copy_fn(void *context, uint64_t first, uint64_t end, void *values);

/* Replaces the file durably and atomically. Magic and format are filled in. */
bool checkpoint_write(const char *path, const struct checkpoint_header *header,
                      checkpoint_copy_fn *fill, void *context, struct error *error);
/* The file must have the header's value size, vertices and fingerprint, and gives the rest of it.
 * All of it is checked before `take` is first called. */
bool checkpoint_read(const char *path, struct checkpoint_header *header, checkpoint_copy_fn *take,
                     void *context, struct error *error);
