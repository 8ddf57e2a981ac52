/* Chooses an output file's format and compression from its name. No command writes one format under
 * the name of another unless the user asks for that. */
#pragma once

#include "client/cli/output/compressor.h"
#include "client/cli/session/session.h"

/* The formats that a command can write to one of its files. */
struct file_formats {
    const char *content;      /* for messages, such as "rows" */
    const char *const *names; /* as the option spells them, the default first; ends with NULL */
    const char *option;       /* the option that names a format, or NULL */
};

/* The compression that the last suffix of `path` names. `path` may be NULL. */
enum compression file_type_compression(const char *path);

/* Sets `*format` to an index into the names: that of `given`, else the one that the suffix of
 * `path` names, else 0. Both may be NULL. Fails with a usage error if the format or the compression
 * is one that cannot be written. Warns if `given` contradicts the suffix. */
bool file_type_choose(struct session *session, const struct file_formats *formats,
                      const char *given, const char *path, int *format);
