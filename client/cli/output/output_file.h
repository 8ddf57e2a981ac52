/* Bulk output to a file or stdout, with a progress bar. A file is compressed if its suffix says so.
 */
#pragma once

#include <stdio.h>

#include "base/error.h"
#include "base/text.h"
#include "client/cli/output/compressor.h"
#include "client/cli/term/progress.h"

#define OUTPUT_FILE_FLUSH_SIZE ((size_t)128 << 10)

struct output_file {
    struct text out; /* append to it, and flush once it is OUTPUT_FILE_FLUSH_SIZE long */
    bool terminal;
    const char *path;
    FILE *stream;
    struct compressor *compressor; /* or NULL */
    struct text compressed;
    struct progress progress;
};

/* Returns `option` as a path, or NULL for stdout if `option` is NULL or "-". */
const char *output_file_path(const char *option);
/* Checks that a path, or stdout if it is NULL, can be written, without touching it. */
bool output_file_check(const char *path, struct error *error);

/* Whether both paths, which may be NULL, lead to one regular file, or would create the same one. */
bool output_file_is_same(const char *one, const char *other);

/* Close the file only if this succeeds. */
bool output_file_open(struct output_file *output, const char *path, struct error *error);
/* `fraction` is how much of the whole will then have been written. */
bool output_file_flush(struct output_file *output, double fraction, struct error *error);
/* Flushes if `ok`, and returns whether everything was written. If not, the error says that the file
 * is incomplete. */
bool output_file_close(struct output_file *output, bool ok, struct error *error);
