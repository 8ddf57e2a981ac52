/* A progress bar on stderr. It appears only on a terminal, and only once the work has taken long
 * enough to be noticed. */
#pragma once

#include <stdbool.h>

#define PROGRESS_INTERVAL 0.1 /* seconds between redraws */

#define PROGRESS_ERASE "\r\033[K"

struct progress {
    bool enabled;
    double drawn; /* the time of the last redraw */
    unsigned frames;
};

struct progress progress_begin(void);
/* A negative `fraction` means that it is not known. */
void progress_show(struct progress *progress, double fraction, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* Erases the bar. */
void progress_end(struct progress *progress);
