#include "client/cli/jobs/wait.h"

#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/util.h"
#include "client/cli/jobs/notices.h"
#include "client/cli/output/report.h"
#include "client/cli/term/display.h"
#include "client/cli/term/progress.h"
#include "protocol/json.h"

#define MOST_FAILURES_SHOWN 10

static volatile sig_atomic_t interrupted;

static void note_interrupt(int number)
{
    (void)number;
    interrupted = true;
}

/* If `interruptible`, it also returns soon after `interrupted` is set. */
static cJSON *await_job(struct session *session, const char *job, double timeout,
                        bool interruptible)
{
    fflush(stdout);
    struct progress progress = progress_begin();
    if (!progress.enabled && !interruptible) {
        return client_wait(session->client, job, timeout, &session->error);
    }
    double start = clock_now();
    for (;;) {
        double left = timeout < 0 ? 2 * PROGRESS_INTERVAL : start + timeout - clock_now();
        cJSON *record =
            client_wait(session->client, job, CLAMP(left, 0, PROGRESS_INTERVAL), &session->error);
        if (!record || client_job_ended(record) || left <= PROGRESS_INTERVAL || interrupted) {
            progress_end(&progress);
            return record;
        }
        struct text state = {0};
        report_state(&state, record);
        progress_show(&progress, json_get_number(json_get(record, "progress"), "fraction", -1),
                      "%s: %s", json_get_string(record, "algorithm", job), state.data);
        text_free(&state);
        cJSON_Delete(record);
    }
}

cJSON *wait_for_job(struct session *session, const char *job, double timeout)
{
    cJSON *record = await_job(session, job, timeout, false);
    notices_take(record);
    return record;
}

/* A second Ctrl-C ends gsctl at once. */
static cJSON *await_or_cancel(struct session *session, const char *job)
{
    struct sigaction before;
    struct sigaction catcher = {.sa_handler = note_interrupt,
                                .sa_flags = SA_RESETHAND | SA_RESTART};
    sigaction(SIGINT, NULL, &before);
    sigaction(SIGINT, before.sa_handler == SIG_IGN ? &before : &catcher, NULL);
    cJSON *record = await_job(session, job, CLIENT_FOREVER, true);
    sigaction(SIGINT, &before, NULL);
    if (!interrupted) {
        return record;
    }
    cJSON_Delete(record);
    record = session_call_on(session, "job.cancel", "job", job);
    if (record) {
        bool cancelled = strcmp(json_get_string(record, "state", ""), "cancelled") == 0;
        display_line(stderr, "gsctl: job %s (%s) %s", job,
                     json_get_string(record, "algorithm", "?"),
                     cancelled ? "was cancelled" : "had already ended");
    } else {
        session_report(session);
    }
    /* A shell stops its script only if the command dies of the signal. */
    raise(SIGINT);
    return record;
}

bool wait_check_done(struct session *session, const cJSON *record)
{
    if (client_job_done(record, &session->error)) {
        return true;
    }
    const char *state = json_get_string(record, "state", "");
    const char *job = json_get_string(record, "job", "?");
    const char *algorithm = json_get_string(record, "algorithm", "?");
    if (strcmp(state, "failed") == 0) {
        error_prefix(&session->error, "job %s (%s) failed", job, algorithm);
    } else if (client_job_ended(record)) {
        error_set(&session->error, ERROR_CONFLICT,
                  "job %s (%s) was %s; submit it again for an answer", job, algorithm, state);
    } else {
        error_set(&session->error, ERROR_CONFLICT,
                  "job %s (%s) is still %s; wait for it again, or cancel it", job, algorithm,
                  state);
    }
    return false;
}

bool wait_and_report(struct session *session, const char *job, double timeout, FILE *stream)
{
    cJSON *record = wait_for_job(session, job, timeout);
    if (!record) {
        return false;
    }
    bool done = wait_check_done(session, record);
    if (session_option(session, OPTION_JSON)) {
        display_json(record);
    } else if (done) {
        report_job(stream, record, true);
    }
    cJSON_Delete(record);
    return done;
}

static cJSON *await_one_of_many(struct session *session, const char *job, struct progress *progress,
                                double ended, double count)
{
    for (;;) {
        cJSON *record =
            client_wait(session->client, job,
                        progress->enabled ? PROGRESS_INTERVAL : CLIENT_FOREVER, &session->error);
        if (!record) {
            return NULL;
        }
        struct text state = {0};
        report_state(&state, record);
        progress_show(progress, ended / count, "%s of %s jobs; job %s: %s",
                      display_number(ended).text, display_number(count).text, job, state.data);
        text_free(&state);
        if (client_job_ended(record)) {
            return record;
        }
        cJSON_Delete(record);
    }
}

bool wait_for_all(struct session *session, const cJSON *ids,
                  void (*take)(void *context, const cJSON *record), void *context)
{
    fflush(stdout);
    struct progress progress = progress_begin();
    /* Records that go to the same terminal show the progress themselves. */
    progress.enabled &= !(session_option(session, OPTION_JSON) && isatty(STDOUT_FILENO));
    int count = cJSON_GetArraySize(ids);
    int ended = 0;
    int failures = 0;
    for (const cJSON *id = ids->child; id; id = id->next, ended++) {
        cJSON *record = await_one_of_many(session, id->valuestring, &progress, ended, count);
        if (!record) {
            progress_end(&progress);
            return false;
        }
        if (cJSON_GetArraySize(json_get(record, "warnings")) > 0) {
            progress_end(&progress);
        }
        notices_take(record);
        if (!wait_check_done(session, record) && ++failures <= MOST_FAILURES_SHOWN) {
            progress_end(&progress);
            session_report(session);
        }
        take(context, record);
        cJSON_Delete(record);
    }
    progress_end(&progress);
    return failures == 0 ||
           error_set(&session->error, ERROR_CONFLICT,
                     "%s of %s did not get done; 'gsctl jobs --state done' lists those that did",
                     display_number(failures).text, display_count(count, "job", "jobs").text);
}

cJSON *wait_until_done(struct session *session, cJSON *begun)
{
    if (!begun) {
        return NULL;
    }
    notices_take(begun);
    cJSON *record = await_or_cancel(session, json_get_string(begun, "job", ""));
    notices_take(record);
    cJSON_Delete(begun);
    if (record && !client_job_done(record, &session->error)) {
        cJSON_Delete(record);
        return NULL;
    }
    return record;
}
