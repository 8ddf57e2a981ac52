/* The commands jobs, status, wait, cancel and delete. */
#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "client/cli/commands/handlers.h"
#include "client/cli/jobs/job_ids.h"
#include "client/cli/jobs/notices.h"
#include "client/cli/jobs/resume_hint.h"
#include "client/cli/jobs/wait.h"
#include "client/cli/output/report.h"
#include "client/cli/term/display.h"
#include "client/cli/term/text_table.h"
#include "protocol/json.h"

static void add_job_row(struct text_table *table, const cJSON *record)
{
    struct text words = {0};
    double seconds = report_seconds(record);
    text_table_add(table, "%s", json_get_string(record, "job", "?"));
    text_table_add(table, "%s", json_get_string(record, "graph", "?"));
    report_state(&words, record);
    text_table_add(table, "%s", words.data);
    text_table_add(table, "%s", seconds < 0 ? "-" : display_duration(seconds).text);
    text_clear(&words);
    report_request(&words, record);
    text_table_add(table, "%s", words.data);
    text_free(&words);
}

static void print_jobs(const cJSON *result)
{
    const cJSON *jobs = json_get(result, "jobs");
    if (cJSON_GetArraySize(jobs) == 0) {
        display_line(stderr, "No jobs. Start one with 'gsctl submit GRAPH ALGORITHM'.");
        return;
    }
    struct text_table table = {.layout = "lllrl"};
    text_table_add_headings(&table, "JOB\tGRAPH\tSTATE\tTIME\tALGORITHM");
    const cJSON *record;
    cJSON_ArrayForEach (record, jobs) {
        add_job_row(&table, record);
    }
    text_table_print(&table, stdout);
}

static void print_matching_jobs(const cJSON *result)
{
    if (cJSON_GetArraySize(json_get(result, "jobs")) == 0) {
        display_line(stderr, "No job matches.");
    } else {
        print_jobs(result);
    }
}

bool command_jobs(struct session *session)
{
    cJSON *params = cJSON_CreateObject();
    session_pass_option(session, OPTION_GRAPH, params, "graph");
    session_pass_option(session, OPTION_STATE, params, "state");
    session_pass_option(session, OPTION_LIMIT, params, "limit");
    bool filtered = session_option(session, OPTION_GRAPH) || session_option(session, OPTION_STATE);
    return session_show(session, session_call(session, "job.list", params),
                        filtered ? print_matching_jobs : print_jobs);
}

static void print_status(const cJSON *record)
{
    report_job(stdout, record, true);
}

bool command_status(struct session *session)
{
    cJSON *record = session_call_on(session, "job.status", "job", session_operand(session, 0));
    notices_take(record);
    return session_show(session, record, print_status);
}

static bool wait_for_one(struct session *session, const char *job)
{
    if (job != session_operand(session, 0) && !session_option(session, OPTION_JSON)) {
        putchar('\n');
    }
    if (!session_option(session, OPTION_WAIT_TIMEOUT)) {
        return wait_and_report(session, job, CLIENT_FOREVER, stdout);
    }
    /* The timeout is for all the jobs together. */
    double *left = &session->arguments.numbers[OPTION_WAIT_TIMEOUT];
    double start = clock_now();
    bool done = wait_and_report(session, job, *left, stdout);
    *left = fmax(*left - (clock_now() - start), 0);
    return done;
}

bool command_wait(struct session *session)
{
    if (!job_ids_expand(session)) {
        return false;
    }
    resume_hint_begin(session, session->arguments.operands);
    bool done = session_each_operand(session, wait_for_one);
    resume_hint_end(session);
    return done;
}

static void print_cancelled(const cJSON *record)
{
    const char *job = json_get_string(record, "job", "?");
    const char *state = json_get_string(record, "state", "?");
    if (!client_job_ended(record)) {
        display_line(stdout, "Job %s is being cancelled", job);
    } else if (strcmp(state, "cancelled") == 0) {
        display_line(stdout, "Job %s is cancelled", job);
    } else {
        display_line(stdout, "Job %s had already ended: %s", job, state);
    }
}

static bool cancel_one(struct session *session, const char *job)
{
    return session_show(session, session_call_on(session, "job.cancel", "job", job),
                        print_cancelled);
}

bool command_cancel(struct session *session)
{
    return job_ids_expand(session) && session_each_operand(session, cancel_one);
}

static void print_deleted(const cJSON *result)
{
    display_line(stdout, "Deleted job %s", json_get_string(result, "job", "?"));
}

static bool delete_one(struct session *session, const char *job)
{
    return session_show(session, session_call_on(session, "job.delete", "job", job), print_deleted);
}

bool command_delete(struct session *session)
{
    return job_ids_expand(session) && session_each_operand(session, delete_one);
}
