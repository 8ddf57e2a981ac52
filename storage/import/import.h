/* Turns a user's files into a stored graph, within a given amount of memory. import.c lists the
 * stages, and formats/formats.h says how to add a file format. */
#pragma once

#include "base/error.h"
#include "storage/import/support/types.h"

/* Whether `name` is a format; if not, the error lists those that are. Does not block. */
bool import_check_format(const char *name, struct error *error);
/* The memory beyond which an import of so many input bytes gains nothing. Does not block. */
uint64_t import_useful_memory(uint64_t input_bytes);

/* Blocks until the graph is durable in options->folder. On failure the folder is removed. Several
 * imports may run at once, each on a thread of its own. */
bool import_run(const struct import_options *options, struct import_control *control,
                struct import_report *report, struct error *error);
