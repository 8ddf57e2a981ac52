/* The file `running`, which tells the next start how this one ended. A clean stop deletes it. It is
 * never synced, since no job is to blame for a power cut, and the server works without it. There is
 * one run marker in a process. Every call blocks. */
#pragma once

#include <stdint.h>

#include "server/state/folder.h"

enum run_ending {
    ENDING_CLEAN,
    ENDING_KILLED,  /* from outside, for all that is known */
    ENDING_CRASHED, /* by a fault's signal or a stray exit, or while the kernel killed for memory */
};

struct previous_run {
    enum run_ending ending;
    double started; /* clock_wall() */
    uint64_t alone; /* the only job that was allowed to run, or 0 */
};

/* Returns what the last run left, and starts watching this one. */
struct previous_run run_marker_open(const struct folder *folder);
/* Any one thread. */
void run_marker_note_alone(uint64_t job);
/* For a clean stop. Accepts a run marker that was never opened. */
void run_marker_close(const struct folder *folder);
