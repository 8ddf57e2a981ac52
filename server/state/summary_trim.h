/* Shortens a stored summary that is too long for this server's memory, a piece at a time, so that
 * the whole is never held. Such a summary is from a server with more memory, or from a release that
 * did not bound them. The catalogue keeps it whole. One thread at a time. */
#pragma once

#include "server/state/record.h"

/* The JSON members that mark a summary as cut: the first for its path, the second for other
 * lists. */
#define SUMMARY_PATH_COMPLETE "path_complete"
#define SUMMARY_TRUNCATED "truncated"

/* Ends a warning that a path was cut. */
#define SUMMARY_REST_OF_PATH                                                                       \
    "The distance is that of the whole path. To get the rest, run the job again with the last "    \
    "id of `path` as its source."

/* Starts from {limit}. */
struct summary_trim {
    uint64_t limit;
    struct text kept;
    size_t whole; /* the length of `kept` after the last whole item of a list */
    unsigned depth;
    bool in_list; /* inside a list that is a direct member of the summary */
    bool in_string;
    bool escaped;
    bool skipping; /* the rest of the list is being dropped */
    bool cut;
};

/* Takes the next piece of the summary's JSON. */
void summary_trim_add(struct summary_trim *trim, const char *bytes, size_t size);
/* Gives the record what was kept, marked as cut and with a warning. On failure, or in place of this
 * call, free `kept`. */
bool summary_trim_finish(struct summary_trim *trim, struct job_record *record, struct error *error);

/* Adds a warning that says what was left out of a summary, and how to get it. */
bool summary_trim_warn(struct warnings *warnings, bool is_path, uint64_t limit,
                       struct error *error);
