/* Loads plug-ins: shared libraries that hold the administrator's own algorithms. */
#pragma once

#include "base/error.h"

/* Loads each *.so in `folder`, in order of name, and adds its algorithms to the registry. They stay
 * for the life of the process. Every error names the file at fault. Call this once, before other
 * threads use the registry. */
bool plugins_load(const char *folder, struct error *error);
