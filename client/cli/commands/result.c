/* The command result. It writes the rows of one job, or those of many jobs in one table. */
#include <string.h>

#include "client/cli/commands/handlers.h"
#include "client/cli/jobs/job_ids.h"
#include "client/cli/jobs/resume_hint.h"
#include "client/cli/jobs/wait.h"
#include "client/cli/output/rows.h"
#include "protocol/json.h"

static cJSON *create_request(const struct session *session)
{
    cJSON *request = cJSON_CreateObject();
    session_pass_option(session, OPTION_TOP, request, "top");
    if (session_option(session, OPTION_VERTEX)) {
        cJSON_AddItemToObject(request, "vertices",
                              cJSON_Duplicate(session->arguments.vertices, true));
    }
    return request;
}

static bool write_one(struct session *session, enum rows_format format)
{
    const char *job = session_operand(session, 0);
    resume_hint_begin(session, session->arguments.operands);
    cJSON *record = wait_for_job(session, job, CLIENT_FOREVER);
    resume_hint_end(session);
    bool done = record && wait_check_done(session, record);
    cJSON_Delete(record);
    if (!done) {
        return false;
    }
    cJSON *requests = cJSON_CreateObject();
    cJSON *request = create_request(session);
    cJSON_AddStringToObject(request, "job", job);
    cJSON_AddItemToObject(requests, "value", request);
    bool ok = rows_write(session, requests, format);
    cJSON_Delete(requests);
    return ok;
}

static void add_labels(void *context, const cJSON *record)
{
    static const char *const keys[] = {"job", "graph", "algorithm", NULL};
    cJSON *labels = cJSON_CreateObject();
    for (const char *const *key = keys; *key; key++) {
        cJSON_AddStringToObject(labels, *key, json_get_string(record, *key, ""));
    }
    const cJSON *source = json_get(json_get(record, "params"), "source");
    source = cJSON_IsArray(source) && cJSON_GetArraySize(source) == 1 ? source->child : source;
    cJSON_AddItemToObject(labels, "source",
                          cJSON_IsString(source) ? cJSON_CreateString(source->valuestring)
                                                 : cJSON_CreateNull());
    cJSON_AddItemToArray(context, labels);
}

/* Removes the label `key` from every job, if its value is `usual` in all of them. A NULL `usual`
 * stands for JSON's null. */
static void drop_if_all(cJSON *jobs, const char *key, const cJSON *usual)
{
    cJSON *labels;
    cJSON_ArrayForEach (labels, jobs) {
        const cJSON *value = json_get(labels, key);
        if (usual ? !cJSON_Compare(value, usual, true) : !cJSON_IsNull(value)) {
            return;
        }
    }
    cJSON_ArrayForEach (labels, jobs) {
        cJSON_DeleteItemFromObjectCaseSensitive(labels, key);
    }
}

static bool write_many(struct session *session, enum rows_format format)
{
    cJSON *jobs = cJSON_CreateArray();
    resume_hint_begin(session, session->arguments.operands);
    bool ok = wait_for_all(session, session->arguments.operands, add_labels, jobs);
    resume_hint_end(session);
    if (ok) {
        drop_if_all(jobs, "graph", json_get(jobs->child, "graph"));
        drop_if_all(jobs, "algorithm", json_get(jobs->child, "algorithm"));
        drop_if_all(jobs, "source", NULL);
        cJSON *request = create_request(session);
        ok = rows_write_stacked(session, request, jobs, format);
        cJSON_Delete(request);
    } else if (session->error.kind != ERROR_NONE) {
        error_prefix(&session->error, "no rows were written");
    }
    cJSON_Delete(jobs);
    return ok;
}

bool command_result(struct session *session)
{
    enum rows_format format;
    bool many = job_ids_are_many(session);
    return rows_prepare(session, &format) && job_ids_expand(session) &&
           (many ? write_many : write_one)(session, format);
}
