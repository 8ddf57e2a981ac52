/* The jobs that one `submit` asks for: the job on its command line, or one for each line of a
 * file. */
#pragma once

#include "client/cli/session/session.h"

struct job_list_entry {
    cJSON *request; /* the parameters of job.submit */
    size_t line;
    cJSON *reply; /* owned by the list; NULL unless the job's latest call succeeded */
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

/* An invalid line is counted in `error_count`, and does not make this fail. Free the list even
 * after a failure. */
bool job_list_read(struct job_list *list, struct session *session);
/* Counts an error in a line. Prints it, unless it repeats the last one or too many have been
 * printed. */
void job_list_add_error(struct job_list *list, size_t line, const struct error *cause);
void job_list_free(struct job_list *list);
