/* The files that reports go to. The path "-" is stdout. */
#pragma once

#include "base/error.h"
#include "base/text.h"

bool output_is_stdout(const char *path);
/* Whether it could be written: better to know now than after an hour of measuring. */
bool output_check(const char *path, struct error *error);
/* Also frees the text. */
bool output_write(const char *path, struct text *text, struct error *error);
