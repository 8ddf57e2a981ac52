/* The files that reports go to. The path "-" is stdout. */
#pragma once

#include "base/error.h"
#include "base/text.h"

bool output_is_stdout(const char *path);
/* Checks that the path can be written, so that a mistake shows before a long measurement. */
bool output_check(const char *path, struct error *error);
/* Also frees the text. */
bool output_write(const char *path, struct text *text, struct error *error);
