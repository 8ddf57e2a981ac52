/* Prints a job's summary for a person to read. */
#pragma once

#include <cjson/cJSON.h>
#include <stdio.h>

/* Prints indented lines. Fields are known by name, not by algorithm, and one that this version
 * does not know is still shown. */
void summary_print(FILE *stream, const cJSON *summary);
