/* Reads the lines of a plain, gzip or xz file. One thread at a time. */
#pragma once

#include <stddef.h>

#include "base/error.h"

struct lines;

/* NULL on failure. `path` is borrowed until lines_close. */
struct lines *lines_open(const char *path, struct error *error);
/* Like fgets. False at the end, and after a failure, which lines_close reports. */
bool lines_next(struct lines *lines, char *line, int size);
/* Returns `ok`, or false if reading failed; the earlier of two errors is kept. */
bool lines_close(struct lines *lines, bool ok, struct error *error);
