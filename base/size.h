/* Byte counts as people write them. Any thread. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct size_text {
    char text[16];
};

/* Reads "4096", "512M", "512MiB", "512MB" or "1.5g". Every unit is a power of 1024. */
bool size_parse(const char *text, uint64_t *bytes);
/* "1.5 GiB". Use as `size_format(bytes).text` within one expression. */
struct size_text size_format(uint64_t bytes);
