/* Handles all the files of one import together: finds each file's format and layout, and parses
 * them all in a pass. One thread calls it. */
#pragma once

#include "storage/import/inputs/input_files.h"
#include "storage/import/parse/parsing.h"

struct inputs {
    /* The direction that the files state; valid after inputs_close too. */
    enum import_direction direction;

    struct workspace *space;
    struct import_report *report;
    struct input_files files;
    unsigned start; /* the progress before the first pass */
};

/* Unpacks archives, looks at the start of each file, and checks that the parts agree. Follow with
 * inputs_close, also after a failure. */
bool inputs_examine(struct inputs *inputs, struct workspace *space,
                    const struct import_options *options, struct import_report *report,
                    struct error *error);
/* Parses every file, vertex files first, and fills in the report's compression and encoding. It may
 * be called again, with another target. */
bool inputs_parse(struct inputs *inputs, struct parsing_target *target, struct error *error);
/* Accepts inputs that are all zero. */
void inputs_close(struct inputs *inputs);
