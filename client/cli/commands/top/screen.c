#include "client/cli/commands/top/screen.h"

#include <curses.h>
#include <locale.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/util.h"
#include "client/cli/commands/top/frame.h"
#include "client/cli/term/display.h"

enum {
    PAIR_HEADING = 1,
    PAIR_ALERT,
};

static SCREEN *screen;
static bool coloured;
static volatile sig_atomic_t caught;

static void note_signal(int number)
{
    caught = number;
}

/* Call this before ncurses starts, or it installs its own handlers. Ctrl-Z is left to ncurses. */
static void handle_signals(void (*handler)(int number))
{
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        if (signal(numbers[i], handler) == SIG_IGN) {
            signal(numbers[i], SIG_IGN);
        }
    }
}

bool screen_open(void)
{
    if (!isatty(STDIN_FILENO) || !display_is_terminal(stdout)) {
        return false;
    }
    /* ncurses would trust these over the terminal, and not follow its size. */
    unsetenv("LINES");
    unsetenv("COLUMNS");
    setlocale(LC_CTYPE, "");
    handle_signals(note_signal);
    screen = newterm(NULL, stdout, stdin);
    if (!screen) {
        handle_signals(SIG_DFL);
        return false;
    }
    cbreak();
    noecho();
    nodelay(stdscr, true);
    curs_set(0);
    coloured = display_has_colour(stdout) && has_colors() && start_color() == OK;
    if (coloured) {
        short background = use_default_colors() == OK ? -1 : COLOR_BLACK;
        init_pair(PAIR_HEADING, COLOR_CYAN, background);
        init_pair(PAIR_ALERT, COLOR_RED, background);
    }
    return true;
}

void screen_close(void)
{
    endwin();
    delscreen(screen);
    handle_signals(SIG_DFL);
    if (caught && caught != SIGINT) {
        raise(caught);
    }
}

int screen_rows(void)
{
    return LINES;
}

int screen_columns(void)
{
    return COLS;
}

static attr_t choose_attributes(enum frame_style style)
{
    switch (style) {
    case FRAME_TITLE:
        return A_BOLD;
    case FRAME_HEADING:
        return A_REVERSE | (coloured ? COLOR_PAIR(PAIR_HEADING) : 0);
    case FRAME_ALERT:
        return A_BOLD | (coloured ? COLOR_PAIR(PAIR_ALERT) : 0);
    default:
        return A_NORMAL;
    }
}

void screen_draw(const struct text *lines)
{
    erase();
    size_t at = 0;
    for (int row = 0; row < LINES && at < lines->length; row++) {
        const char *line = lines->data + at;
        attr_t attributes = choose_attributes((enum frame_style)line[0]);
        attrset(attributes);
        if (line[0] == FRAME_HEADING) {
            mvhline(row, 0, ' ' | attributes, COLS);
        }
        mvaddnstr(row, 0, line + 1, COLS);
        /* A number that was cut must not be mistaken for a smaller one. */
        if (strlen(line + 1) > (size_t)COLS) {
            mvaddch(row, COLS - 1, '>');
        }
        at += strlen(line) + 1;
    }
    refresh();
}

enum screen_event screen_wait(double seconds)
{
    struct pollfd keyboard = {.fd = STDIN_FILENO, .events = POLLIN};
    struct timespec timeout = clock_timespec(seconds);
    ppoll(&keyboard, 1, &timeout, NULL);
    if (caught || (keyboard.revents & ~POLLIN)) {
        return SCREEN_QUIT;
    }
    enum screen_event event = SCREEN_NOTHING;
    for (int key; (key = getch()) != ERR;) {
        if (key == 'q' || key == 'Q') {
            return SCREEN_QUIT;
        }
        event = key == KEY_RESIZE ? SCREEN_RESIZED : event;
    }
    return event;
}
