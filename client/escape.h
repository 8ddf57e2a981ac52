/* Escapes untrusted text, so that it cannot control a terminal. Any thread. */
#pragma once

#include "base/text.h"

/* Appends the bytes, with control characters written as in JSON: \u001b. */
void escape_controls(struct text *out, const char *bytes, size_t size);
