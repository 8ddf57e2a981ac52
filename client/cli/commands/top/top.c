/* The command top. It polls server.activity, and draws each reply on the screen or prints it. */
#include <errno.h>
#include <limits.h>
#include <string.h>

#include "base/clock.h"
#include "base/util.h"
#include "client/cli/commands/handlers.h"
#include "client/cli/commands/top/frame.h"
#include "client/cli/commands/top/screen.h"
#include "client/cli/term/display.h"

#define DEFAULT_INTERVAL 1.0
#define LEAST_INTERVAL 0.05
#define LONGEST_INTERVAL 86400.0
#define POLL_SECONDS 0.1 /* the longest that a key or a signal goes unnoticed */
#define LATE_SECONDS 2   /* the screen warns of a reply that takes longer */
#define MOST_ROWS 1000

struct top {
    struct session *session;
    double interval;
    double due;   /* when to ask next */
    double asked; /* when the pending call was sent, or 0 */
    cJSON *now;
    cJSON *before;
    struct text lines;
};

static cJSON *make_params(int rows)
{
    cJSON *params = cJSON_CreateObject();
    cJSON_AddNumberToObject(params, "limit", MIN(rows, MOST_ROWS));
    return params;
}

/* Schedules the next frame at a steady interval, but does not catch up after a pause. */
static void accept_reply(struct top *top, cJSON *result)
{
    cJSON_Delete(top->before);
    top->before = top->now;
    top->now = result;
    top->asked = 0;
    top->due = MAX(top->due + top->interval, clock_now() + top->interval / 2);
}

static void print_frame(struct top *top)
{
    if (top->before) {
        putchar('\n');
    }
    text_clear(&top->lines);
    frame_compose(&top->lines, top->now, top->before, INT_MAX, INT_MAX);
    for (size_t at = 0; at < top->lines.length; at += strlen(top->lines.data + at) + 1) {
        puts(top->lines.data + at + 1);
    }
}

/* A `count` of 0 is for ever. */
static bool print_frames(struct top *top, uint64_t count)
{
    struct session *session = top->session;
    for (uint64_t printed = 0; count == 0 || printed < count; printed++) {
        struct timespec due = clock_timespec(top->due);
        while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL) == EINTR) {
        }
        cJSON *result = session_call(session, "server.activity", make_params(MOST_ROWS));
        if (!result) {
            return false;
        }
        accept_reply(top, result);
        if (session_option(session, OPTION_JSON)) {
            display_json(result);
        } else {
            print_frame(top);
        }
        if (fflush(stdout) != 0) {
            return error_system(&session->error, errno, "cannot write stdout");
        }
    }
    return true;
}

static bool is_late(const struct top *top)
{
    return top->asked > 0 && clock_now() - top->asked > LATE_SECONDS;
}

static void draw(struct top *top)
{
    text_clear(&top->lines);
    if (is_late(top)) {
        text_printf(&top->lines, "%cThe server has not answered for %.0f s. q quits.%c",
                    FRAME_ALERT, clock_now() - top->asked, '\0');
    }
    if (top->now) {
        frame_compose(&top->lines, top->now, top->before, screen_rows() - is_late(top),
                      screen_columns());
    }
    screen_draw(&top->lines);
}

/* Sends the next request if it is due, and waits briefly for the reply. Sets `*changed` if one
 * came. */
static bool poll_server(struct top *top, bool *changed)
{
    struct session *session = top->session;
    if (top->asked == 0 && clock_now() >= top->due) {
        top->asked = clock_now();
        if (!client_send(session->client, "server.activity", make_params(screen_rows()),
                         &session->error)) {
            return false;
        }
    }
    struct client_reply reply = {0};
    if (top->asked > 0 && !client_receive(session->client, POLL_SECONDS, &reply, &session->error)) {
        return false;
    }
    if (reply.result) {
        accept_reply(top, reply.result);
        *changed = true;
    } else if (reply.id) {
        session->error = reply.refusal;
        return false;
    }
    return true;
}

static bool fill_screen(struct top *top)
{
    for (bool changed = false; poll_server(top, &changed);) {
        if (changed || is_late(top)) {
            draw(top);
        }
        double pause = top->asked > 0 ? 0 : CLAMP(top->due - clock_now(), 0, POLL_SECONDS);
        enum screen_event event = screen_wait(pause);
        if (event == SCREEN_QUIT) {
            return true;
        }
        changed = event == SCREEN_RESIZED;
    }
    return false;
}

bool command_top(struct session *session)
{
    const double *numbers = session->arguments.numbers;
    struct top top = {
        .session = session,
        .interval =
            session_option(session, OPTION_INTERVAL) ? numbers[OPTION_INTERVAL] : DEFAULT_INTERVAL,
        .due = clock_now(),
    };
    if (top.interval < LEAST_INTERVAL || top.interval > LONGEST_INTERVAL) {
        return session_usage(session, "give --interval from %g to %g seconds", LEAST_INTERVAL,
                             LONGEST_INTERVAL);
    }
    uint64_t count = session_option(session, OPTION_FRAMES) ? (uint64_t)numbers[OPTION_FRAMES] : 0;
    bool on_screen = count == 0 && !session_option(session, OPTION_JSON) && screen_open();
    bool ok = on_screen ? fill_screen(&top) : print_frames(&top, count);
    if (on_screen) {
        screen_close();
    }
    cJSON_Delete(top.now);
    cJSON_Delete(top.before);
    text_free(&top.lines);
    return ok;
}
