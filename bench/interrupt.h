/* SIGINT and SIGTERM become an error at the next check, so that a run cancels its jobs and removes
 * its temporary files. A second signal ends the program at once. Any thread. */
#pragma once

#include "base/error.h"

void interrupt_catch(void);
/* Fails once a signal has come. */
bool interrupt_check(struct error *error);
/* Sleeps, then checks. */
bool interrupt_sleep(double seconds, struct error *error);
