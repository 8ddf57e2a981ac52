/* Guards against standard streams that the parent process left closed. */
#pragma once

#include <stdbool.h>

/* Fills each closed stream's descriptor, so that no socket or file gets its number. Reading a
 * closed stdin then fails, and does not look like an empty file; what is printed to a closed stdout
 * or stderr is discarded. Call it before anything is opened. */
bool std_streams_reserve(void);
bool std_streams_stdout_is_closed(void);
