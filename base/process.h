/* Repairs the state that a program inherits from its parent. */
#pragma once

#include "base/error.h"

/* Occupies whichever of the descriptors 0, 1 and 2 are closed, so that no file or socket gets their
 * numbers. Reading that stdin, or writing that stdout or stderr, still fails with EBADF. Call it
 * at the start of main, before anything opens a file. */
bool process_reserve_standard_streams(struct error *error);
