/* Turns a library's call of exit() into an error. libarchive calls it when it cannot allocate a
 * string, such as a member's name, and has no hook for either its allocations or its fatal errors.
 * Any thread. */
#pragma once

#include "base/error.h"

typedef bool exit_trap_fn(void *context, struct error *error);

/* Returns what `call` does. If exit() is called on this thread meanwhile, `call` is abandoned and
 * the error is a lack of memory. So `call` must hold no lock, and keep what it allocates in
 * `context`, whenever it is inside the library. */
bool exit_trap_run(exit_trap_fn *call, void *context, struct error *error);
