/* The run marker is the file `running`, which tells the next start how this run ended. A clean stop
 * deletes it. It is never synced, since no job is to blame for a power cut, and the server works
 * without it. A process has one run marker. Every call blocks. */
#pragma once

#include <stdint.h>

#include "server/state/folder.h"

enum run_ending {
    ENDING_CLEAN,
    ENDING_KILLED,  /* killed from outside, as far as is known */
    ENDING_CRASHED, /* a fault signal, a stray exit(), or probably the OOM killer */
};

struct previous_run {
    enum run_ending ending;
    double started; /* clock_wall() */
    uint64_t alone; /* the only job that was allowed to run, or 0 */
};

/* Returns how the previous run ended, and starts recording a crash of this run. */
struct previous_run run_marker_open(const struct folder *folder);
/* Records the only job that may run now, or 0. Any thread, but only one. */
void run_marker_note_alone(uint64_t job);
/* For a clean stop. Accepts a run marker that was never opened. */
void run_marker_close(const struct folder *folder);
