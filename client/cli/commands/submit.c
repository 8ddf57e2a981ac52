/* The command submit, for one job or for a file of jobs. */
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "client/cli/commands/handlers.h"
#include "client/cli/jobs/bulk_submit.h"
#include "client/cli/jobs/job_ids.h"
#include "client/cli/jobs/notices.h"
#include "client/cli/jobs/resume_hint.h"
#include "client/cli/jobs/wait.h"
#include "client/cli/output/report.h"
#include "client/cli/session/job_params.h"
#include "client/cli/term/display.h"
#include "protocol/json.h"

static void print_id(const cJSON *record)
{
    display_line(stdout, "%s", json_get_string(record, "job", ""));
}

/* With --json and --wait, only final records are printed. */
static void print_accepted(const struct session *session, const cJSON *record)
{
    if (!session_option(session, OPTION_JSON)) {
        print_id(record);
    } else if (!session_option(session, OPTION_WAIT)) {
        display_json(record);
    }
}

static bool names_file(const char *word)
{
    return word && strpbrk(word, "./") && access(word, R_OK) == 0;
}

/* Adds advice to a refusal, since the server cannot know that the name it did not find is a local
 * file. */
static bool explain_refusal(struct session *session)
{
    struct error refusal = session->error;
    if (strstr(refusal.message, "no graph") && names_file(session_operand(session, 0))) {
        error_set(&session->error, refusal.kind,
                  "%s. To use the file of that name, 'gsctl import' it first, or 'gsctl run' it",
                  refusal.message);
    } else if (strstr(refusal.message, "no vertex") &&
               names_file(json_get_string(session->arguments.params, "source", NULL))) {
        error_set(&session->error, refusal.kind, "%s. For a file of ids, use --sources-from",
                  refusal.message);
    } else if (strstr(refusal.message, "no vertex '{")) {
        error_set(&session->error, refusal.kind,
                  "%s. Only some algorithms take weights, such as pagerank, and the ids must be in "
                  "quotes, as in '{\"5\": 0.9}'",
                  refusal.message);
    }
    return false;
}

static bool submit_one(struct session *session, const cJSON *request)
{
    cJSON *params = cJSON_Duplicate(request, true);
    session_pass_option(session, OPTION_FORECAST, params, "dry_run");
    cJSON *record = session_call(session, "job.submit", params);
    if (!record) {
        return explain_refusal(session);
    }
    notices_take(record);
    if (session_option(session, OPTION_FORECAST)) {
        return session_show(session, record, report_forecast);
    }
    if (!session_option(session, OPTION_WAIT)) {
        return session_show(session, record, print_id);
    }
    const char *job = json_get_string(record, "job", "");
    cJSON *ids = cJSON_CreateStringArray(&job, 1);
    resume_hint_begin(session, ids);
    print_accepted(session, record);
    bool done = wait_and_report(session, job, CLIENT_FOREVER, stderr);
    resume_hint_end(session);
    cJSON_Delete(ids);
    cJSON_Delete(record);
    return done;
}

struct totals {
    bool json;
    double sharing; /* jobs that shared lanes or were merged */
};

static void count_job(void *context, const cJSON *record)
{
    struct totals *totals = context;
    totals->sharing +=
        json_get_number(record, "lanes", 1) > 1 || cJSON_IsTrue(json_get(record, "merged"));
    if (totals->json) {
        display_json(record);
    }
}

static bool await_all(struct session *session, const cJSON *ids, double start)
{
    struct totals totals = {.json = session_option(session, OPTION_JSON) != NULL};
    resume_hint_begin(session, ids);
    bool done = wait_for_all(session, ids, count_job, &totals);
    resume_hint_end(session);
    if (done && !totals.json) {
        struct text named = {0};
        const char *operands = job_ids_describe(&named, ids) ? named.data : "JOB...";
        display_line(stderr, "%s done in %s; %s shared a pass with others",
                     display_count(cJSON_GetArraySize(ids), "job", "jobs").text,
                     display_duration(clock_now() - start).text,
                     display_number(totals.sharing).text);
        display_line(stderr, "  'gsctl result %s' gives the rows, 'gsctl wait %s' the summaries",
                     operands, operands);
        text_free(&named);
    }
    return done;
}

static bool send_all(struct session *session, struct job_list *list, cJSON *ids)
{
    /* A reader that closes the pipe early, as head does, must not cut the submission short. */
    sigset_t pipe_signal;
    sigset_t before;
    sigemptyset(&pipe_signal);
    sigaddset(&pipe_signal, SIGPIPE);
    sigprocmask(SIG_BLOCK, &pipe_signal, &before);
    notices_count_reuses();
    resume_hint_begin_submitting(session);
    bool ok = bulk_submit_send(session, list, print_accepted, ids);
    resume_hint_end(session);
    if (ok && !ids->child) {
        ok = error_set(&session->error, ERROR_INVALID, "no job was submitted");
    } else if (ok && list->error_count > 0) {
        ok = error_set(&session->error, ERROR_INVALID,
                       "only %s of %s were submitted, and go on. Stdout has their ids in the order "
                       "of %s, and an empty line for each gap",
                       display_number(cJSON_GetArraySize(ids)).text,
                       display_count((double)list->count, "job", "jobs").text, list->file);
    }
    if (!ok) {
        session_report(session);
    }
    sigprocmask(SIG_SETMASK, &before, NULL);
    return ok;
}

static void print_forecasts(const struct session *session, const struct job_list *list)
{
    for (size_t i = 0; i < list->count; i++) {
        notices_take(list->entries[i].reply);
        if (list->entries[i].reply) {
            (session_option(session, OPTION_JSON) ? display_json
                                                  : report_forecast)(list->entries[i].reply);
        }
    }
}

/* Checks the graph that the command line names, so that a wrong name is not reported for every
 * line. */
static bool check_graph(struct session *session)
{
    const char *graph = session_operand(session, 0);
    cJSON *info = graph ? session_call_on(session, "graph.info", "graph", graph) : NULL;
    cJSON_Delete(info);
    return !graph || info || explain_refusal(session);
}

static bool submit_many(struct session *session, struct job_list *list)
{
    double start = clock_now();
    bool dry = session_option(session, OPTION_FORECAST) != NULL;
    double lines = (double)(list->count + list->error_count);
    if (!check_graph(session) || !bulk_submit_check(session, list, dry)) {
        return false;
    }
    print_forecasts(session, list);
    if (list->error_count > 0) {
        return error_set(&session->error, ERROR_INVALID,
                         "%s of %s cannot run, so none was submitted; mend %s and try again",
                         display_number((double)list->error_count).text,
                         display_count(lines, "job", "jobs").text,
                         list->error_count == 1 ? "it" : "them");
    }
    cJSON *ids = cJSON_CreateArray();
    bool ok = dry || (send_all(session, list, ids) &&
                      (!session_option(session, OPTION_WAIT) || await_all(session, ids, start)));
    cJSON_Delete(ids);
    return ok;
}

bool command_submit(struct session *session)
{
    struct job_list list = {0};
    bool ok =
        job_params_load(session) && job_list_read(&list, session) &&
        (list.file ? submit_many(session, &list) : submit_one(session, list.entries[0].request));
    job_list_free(&list);
    return ok;
}
