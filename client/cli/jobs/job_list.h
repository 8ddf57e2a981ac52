/* The jobs that one `submit` asks for: its own, or one for each line of a file. */
#pragma once

#include "client/cli/session/session.h"

struct job_list_entry {
    cJSON *request; /* the parameters of job.submit */
    size_t line;
    cJSON *reply; /* the roster's to free; NULL unless the latest call for it succeeded */
};

/* Starts from {0}. */
struct job_list {
    const char *file; /* as messages call it; NULL if the command line is the one job */
    struct job_list_entry *entries;
    size_t count;
    size_t capacity;
    size_t error_count;
    size_t errors_shown;
    struct error last_error;
};

/* A line that is no job counts as a fault, and is not a failure. Free it even after a failure. */
bool job_list_read(struct job_list *list, struct session *session);
/* Counts what is wrong with a line. Prints it, unless it repeats the last or is one of too many. */
void job_list_add_error(struct job_list *list, size_t line, const struct error *cause);
void job_list_free(struct job_list *list);
