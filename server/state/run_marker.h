/* The file `running`, which tells the next start how this one ended. A clean stop deletes it. It is
 * never synced, since no job is to blame for a power cut, and the server works without it. There is
 * one witness in a process. Every call blocks. */
#pragma once

#include <stdint.h>

#include "server/state/folder.h"

enum ending {
    ENDING_CLEAN,
    ENDING_KILLED,  /* from outside, for all that is known */
    ENDING_CRASHED, /* by a fault's signal or a stray exit, or while the kernel killed for memory */
};

struct testimony {
    enum ending ending;
    double started; /* clock_wall() */
    uint64_t alone; /* the only job that was allowed to run, or 0 */
};

/* Returns what the last run left, and starts watching this one. */
struct testimony witness_open(const struct folder *folder);
/* Any one thread. */
void witness_note_alone(uint64_t job);
/* For a clean stop. Accepts a witness that was never opened. */
void witness_close(const struct folder *folder);
