/* Base64 as RFC 4648 defines it. Any thread. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Decodes into `bytes`, which has room for length / 4 * 3 + 2. Padding is optional and line breaks
 * are skipped; anything else outside the alphabet fails. */
bool base64_decode(const char *text, size_t length, char *bytes, size_t *size);
