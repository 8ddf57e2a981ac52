/* The command run. It imports a file, runs algorithms on it and saves the rows, all on a temporary
 * server. */
#include <string.h>

#include "client/cli/args/usage_errors.h"
#include "client/cli/commands/handlers.h"
#include "client/cli/jobs/import.h"
#include "client/cli/jobs/wait.h"
#include "client/cli/output/output_file.h"
#include "client/cli/output/report.h"
#include "client/cli/output/rows.h"
#include "client/cli/session/job_params.h"
#include "client/cli/session/temp_server.h"
#include "client/cli/term/display.h"
#include "protocol/json.h"

#define GRAPH_NAME "input"

/* Summaries go to stdout, unless the rows go there. */
static FILE *summary_stream(const struct session *session)
{
    const char *path = session_option(session, OPTION_OUTPUT);
    return path && strcmp(path, "-") == 0 ? stderr : stdout;
}

static bool check_output(struct session *session, enum rows_format *format)
{
    const char *path = session_option(session, OPTION_OUTPUT);
    if (output_file_is_same(output_file_path(path), session_operand(session, 0)) ||
        output_file_is_same(output_file_path(path), session_option(session, OPTION_VERTICES))) {
        return session_usage(session, "-o would overwrite the input %s; choose another name", path);
    }
    if (!path && session_option(session, OPTION_OUTPUT_FORMAT)) {
        return session_usage(session, "--output-format needs -o FILE, or -o - for stdout");
    }
    if (summary_stream(session) == stderr && session_option(session, OPTION_JSON)) {
        return session_usage(session, "--json and -o - cannot both have stdout");
    }
    return !path || rows_prepare(session, format);
}

static bool import(struct session *session)
{
    const char *file = session_operand(session, 0);
    if (!strpbrk(file, "./") && !usage_errors_check_file(file, &session->error)) {
        struct error missing = session->error;
        return error_set(&session->error, missing.kind,
                         "%s; for a graph that a server has, use 'gsctl submit'", missing.message);
    }
    cJSON *record = import_files(session, GRAPH_NAME, 0, 1);
    if (!record) {
        return false;
    }
    bool dry = session_option(session, OPTION_DRY_RUN) != NULL;
    if (!session_option(session, OPTION_JSON)) {
        report_import(dry ? stdout : stderr, strcmp(file, "-") == 0 ? "stdin" : file, record);
        report_sample(stderr, json_get(record, "summary"));
    } else if (dry) {
        display_json(record);
    }
    cJSON_Delete(record);
    return true;
}

/* The server's advice to type another command is left out, since the temporary server will be gone
 * by then. */
static void report_refusal(const char *algorithm, const char *message)
{
    const char *advice = strstr(message, "; `gsctl ");
    int length = (int)(advice ? (size_t)(advice - message) : strlen(message));
    bool named = strncmp(message, algorithm, strlen(algorithm)) == 0;
    display_error("%s%s%.*s%s", named ? "" : algorithm, named ? "" : ": ", length, message,
                  strstr(message, "; `gsctl info`") ? "; choose one that the file has" : "");
}

/* Sends every job before it takes a reply, so that they start together. `requests` gets, in the
 * same order, the parameters of job.result for each. */
static bool submit_all(struct session *session, const cJSON *jobs, cJSON *requests)
{
    uint64_t first_call = 0;
    const cJSON *job;
    cJSON_ArrayForEach (job, jobs) {
        cJSON *params = cJSON_Duplicate(job, true);
        session_pass_option(session, OPTION_SPILL, params, "spill");
        uint64_t call = client_send(session->client, "job.submit", params, &session->error);
        if (call == 0) {
            return false;
        }
        first_call = first_call ? first_call : call;
        cJSON_AddObjectToObject(requests, json_get_string(job, "algorithm", ""));
    }
    for (int left = cJSON_GetArraySize(jobs); left > 0; left--) {
        struct client_reply reply;
        if (!client_receive(session->client, CLIENT_FOREVER, &reply, &session->error)) {
            return false;
        }
        cJSON *request = cJSON_GetArrayItem(requests, (int)(reply.id - first_call));
        if (reply.result) {
            cJSON_AddStringToObject(request, "job", json_get_string(reply.result, "job", ""));
        } else {
            report_refusal(request ? request->string : "?", reply.refusal.message);
        }
        cJSON_Delete(reply.result);
    }
    return true;
}

/* If one job is refused or fails, the other jobs' summaries are still printed. */
static bool report_all(struct session *session, const cJSON *requests)
{
    bool all_done = true;
    const cJSON *request;
    cJSON_ArrayForEach (request, requests) {
        const char *job = json_get_string(request, "job", NULL);
        cJSON *record = job ? wait_for_job(session, job, CLIENT_FOREVER) : NULL;
        if (job && !record) {
            return false;
        }
        bool done = record && wait_check_done(session, record);
        if (record && session_option(session, OPTION_JSON)) {
            display_json(record);
        } else if (done) {
            fputc('\n', summary_stream(session));
            report_job(summary_stream(session), record, false);
        }
        session_report(session);
        cJSON_Delete(record);
        all_done &= done;
    }
    const char *path = session_option(session, OPTION_OUTPUT);
    if (!all_done && path) {
        error_set(&session->error, ERROR_INVALID,
                  "no rows were saved, since not every job is done; mend or leave out the others");
    }
    return all_done;
}

static bool save(struct session *session, const cJSON *requests, enum rows_format format)
{
    const char *path = session_option(session, OPTION_OUTPUT);
    if (path && !rows_write(session, requests, format)) {
        return false;
    }
    if (path && summary_stream(session) == stdout && !session_option(session, OPTION_JSON)) {
        fflush(stdout);
        fputc('\n', stderr);
        display_line(stderr, "Saved the rows in %s", path);
    }
    return true;
}

static bool run(struct session *session)
{
    enum rows_format format = ROWS_CSV;
    if (!job_params_load(session) || !check_output(session, &format)) {
        return false;
    }
    cJSON *jobs = job_params_build(session, GRAPH_NAME);
    cJSON *requests = cJSON_CreateObject();
    bool ok = jobs && import(session);
    if (ok && !session_option(session, OPTION_DRY_RUN)) {
        ok = submit_all(session, jobs, requests) && report_all(session, requests) &&
             save(session, requests, format);
    }
    cJSON_Delete(requests);
    cJSON_Delete(jobs);
    return ok;
}

bool command_run(struct session *session)
{
    return temp_server_run(session, run);
}
