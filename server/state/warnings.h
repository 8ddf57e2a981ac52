/* The warnings of a job: sentences that tell its user of something surprising which is no error.
 * Plain data, for one thread at a time. */
#pragma once

#include "base/error.h"
#include "base/text.h"

/* Starts from {0}. */
struct warnings {
    char *lines; /* owned, or NULL; each sentence ends with a newline */
};

/* Adds a sentence, unless the list already has it. A sentence is cut at 500 bytes, and a list that
 * has reached 4 KiB only says that more were left out. Fails only if memory is short. */
bool warnings_add(struct warnings *warnings, struct error *error, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void warnings_free(struct warnings *warnings);

/* Appends each sentence to an open JSON array. */
void warnings_put(struct text *out, const struct warnings *warnings);
