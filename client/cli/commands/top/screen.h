/* Full-screen drawing and key presses for `gsctl top`, through ncurses. */
#pragma once

#include "base/text.h"

enum screen_event {
    SCREEN_NOTHING,
    SCREEN_RESIZED,
    SCREEN_QUIT,
};

/* False, with nothing changed, unless stdin and stdout are a terminal that can be drawn on. */
bool screen_open(void);
/* Restores the terminal. If a signal other than SIGINT asked to quit, gsctl then dies of it. */
void screen_close(void);

int screen_rows(void);
int screen_columns(void);
/* Shows the lines of frame_compose, as far as they fit. */
void screen_draw(const struct text *lines);
/* Waits for at most `seconds` for a key or a signal. */
enum screen_event screen_wait(double seconds);
