/* Turns replies to server.activity into the lines of one frame of `gsctl top`. */
#pragma once

#include <cjson/cJSON.h>

#include "base/text.h"

enum frame_style {
    FRAME_PLAIN = 'p',
    FRAME_TITLE = 't',
    FRAME_HEADING = 'h',
    FRAME_ALERT = 'a',
};

/* Appends lines, each as a frame_style, its escaped text and a NUL. Rates are those since `before`,
 * which may be NULL. Lists are shortened to fit `rows`, and minor columns are left out if the width
 * `columns` is small, but a line may still be too long. */
void frame_compose(struct text *lines, const cJSON *now, const cJSON *before, int rows,
                   int columns);
