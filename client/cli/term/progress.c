#include "client/cli/term/progress.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/util.h"
#include "client/cli/term/display.h"

#define ERASE_TO_END "\033[K"

enum {
    BAR_WIDTH = 20,
    SLIDER_WIDTH = 4,
    DEFAULT_COLUMNS = 80
};

struct progress progress_begin(void)
{
    return (struct progress){.enabled = display_is_terminal(stderr), .drawn = clock_now()};
}

static void draw_bar(struct text *line, double fraction, unsigned frame)
{
    char bar[BAR_WIDTH + 1] = {0};
    memset(bar, ' ', BAR_WIDTH);
    if (fraction >= 0) {
        fraction = MIN(fraction, 1);
        memset(bar, '#', (size_t)(fraction * BAR_WIDTH));
        text_printf(line, "[%s] %3d%% ", bar, (int)(fraction * 100));
    } else {
        unsigned travel = BAR_WIDTH - SLIDER_WIDTH;
        unsigned place = frame % (2 * travel);
        memset(bar + MIN(place, 2 * travel - place), '#', SLIDER_WIDTH);
        text_printf(line, "[%s] ", bar);
    }
}

/* A line that wraps cannot be redrawn. This counts bytes, which never underestimates the width. */
static int fitting_length(const struct text *line)
{
    struct winsize size;
    bool known = ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0;
    size_t length = MIN(line->length, (known ? size.ws_col : DEFAULT_COLUMNS) - 1U);
    while (((unsigned char)line->data[length] & 0xc0) == 0x80) {
        length--;
    }
    return (int)length;
}

void progress_show(struct progress *progress, double fraction, const char *format, ...)
{
    if (!progress->enabled || clock_now() - progress->drawn < PROGRESS_INTERVAL / 2) {
        return;
    }
    char label[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(label, sizeof label, format, arguments);
    va_end(arguments);

    struct text line = {0};
    draw_bar(&line, fraction, progress->frames++);
    escape_controls(&line, label, strlen(label));
    display_require_memory(!line.failed);
    fprintf(stderr, "\r%.*s" ERASE_TO_END, fitting_length(&line), line.data);
    text_free(&line);
    progress->drawn = clock_now();
}

void progress_end(struct progress *progress)
{
    if (progress->frames > 0) {
        fputs(PROGRESS_ERASE, stderr);
    }
    progress->frames = 0;
}
