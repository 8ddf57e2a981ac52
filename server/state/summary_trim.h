/* Shortens a stored summary that is too long for this server's memory, a piece at a time, so that
 * the whole is never held. Such a summary is from a server with more memory, or from a release that
 * did not bound them. The catalogue keeps it whole. One thread at a time. */
#pragma once

#include "server/state/record.h"

/* Starts from {limit}. */
struct summary_trim {
    uint64_t limit;
    struct text kept;
    size_t whole; /* the length of `kept` after the last whole item of a list */
    unsigned depth;
    bool in_list; /* one that is a member of the summary */
    bool in_string;
    bool escaped;
    bool skipping; /* the rest of the list */
    bool cut;
};

/* Takes the next piece of the summary's JSON. */
void summary_trim_feed(struct summary_trim *trim, const char *bytes, size_t size);
/* Gives the record what was kept, marked as cut and with a warning. On failure, or in place of this
 * call, free `kept`. */
bool summary_trim_finish(struct summary_trim *trim, struct job_record *record, struct error *error);
