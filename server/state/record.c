#include "server/state/record.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "base/memory.h"
#include "protocol/json.h"

const char *const record_layout_names[] = {"full", "compact", NULL};

const char *const record_state_names[JOB_STATES + 1] = {"queued", "running",   "done",
                                                        "failed", "cancelled", NULL};

static const bool legal_moves[JOB_STATES][JOB_STATES] = {
    [JOB_QUEUED] = {[JOB_RUNNING] = true, [JOB_FAILED] = true, [JOB_CANCELLED] = true},
    /* A running job is queued again only so that a job suspected of a crash can run alone; see
     * crash_isolation.h. */
    [JOB_RUNNING] =
        {[JOB_QUEUED] = true, [JOB_DONE] = true, [JOB_FAILED] = true, [JOB_CANCELLED] = true},
};

enum job_state record_parse_state(const char *name)
{
    int state = 0;
    while (state < JOB_STATES && strcmp(name, record_state_names[state]) != 0) {
        state++;
    }
    return (enum job_state)state;
}

bool record_is_import(const struct job_record *record)
{
    return strcmp(record->algorithm, IMPORT_ALGORITHM) == 0;
}

bool record_is_verification(const struct job_record *record)
{
    return strcmp(record->algorithm, VERIFY_ALGORITHM) == 0;
}

bool record_check_name(const char *name, const char *what, struct error *error)
{
    static const char allowed[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_.-";
    size_t length = strspn(name, allowed);
    return (length > 0 && length < NAME_SIZE && !name[length] && !strchr(".-", name[0])) ||
           error_set(error, ERROR_INVALID,
                     "'%.100s' cannot name a %s; use up to %d letters, digits, '_', '.' and '-', "
                     "with neither of the last two first",
                     name, what, NAME_SIZE - 1);
}

bool record_move(struct job_record *record, enum job_state state)
{
    if (!legal_moves[record->state][state]) {
        log_error("job %" PRIu64 " may not go from %s to %s", record->number,
                  record_state_names[record->state], record_state_names[state]);
        return false;
    }
    record->state = state;
    return true;
}

static bool duplicate(char **string)
{
    if (!*string) {
        return true;
    }
    *string = memory_copy_string(*string);
    return *string != NULL;
}

bool record_copy(struct job_record *copy, const struct job_record *record)
{
    *copy = *record;
    bool ok = duplicate(&copy->key);
    ok &= duplicate(&copy->params);
    ok &= duplicate(&copy->summary);
    ok &= duplicate(&copy->error_message);
    ok &= duplicate(&copy->warnings.lines);
    if (!ok) {
        record_free(copy);
    }
    return ok;
}

void record_free(struct job_record *record)
{
    memory_free(record->key);
    memory_free(record->params);
    memory_free(record->summary);
    memory_free(record->error_message);
    warnings_free(&record->warnings);
    *record = (struct job_record){0};
}

static size_t length_of(const char *string)
{
    return string ? strlen(string) : 0;
}

size_t record_size(const struct job_record *record)
{
    return length_of(record->key) + length_of(record->params) + length_of(record->summary) +
           length_of(record->error_message) + length_of(record->warnings.lines);
}

void record_put_handle(struct text *out, const char *key, uint64_t number)
{
    char digits[24];
    snprintf(digits, sizeof digits, "%" PRIu64, number);
    json_put_string(out, key, digits);
}

uint64_t record_parse_handle(const char *handle)
{
    size_t digits = strspn(handle, "0123456789");
    return digits <= 18 && !handle[digits] && handle[0] != '0' ? strtoull(handle, NULL, 10) : 0;
}

static void put_time(struct text *out, const char *key, double seconds)
{
    json_put_number(out, key, seconds > 0 ? seconds : NAN);
}

void record_put_progress(struct text *out, const struct job_record *record,
                         const struct job_activity *activity)
{
    bool waits = activity && record->state == JOB_QUEUED && *activity->waiting;
    bool runs = activity && record->state == JOB_RUNNING;
    double fraction = runs && activity->fraction >= 0 ? activity->fraction : NAN;
    json_put_string(out, "waiting", waits ? activity->waiting : NULL);
    json_open_object(out, "progress");
    json_put_count(out, "steps", record->steps);
    json_put_number(out, "fraction", record->state == JOB_DONE ? 1 : fraction);
    json_put_string(out, "phase", runs ? activity->phase : NULL);
    json_close_object(out);
}

static void put_error(struct text *out, const struct job_record *record)
{
    if (record->error_kind == ERROR_NONE) {
        json_put_raw(out, "error", NULL);
        return;
    }
    json_open_object(out, "error");
    json_put_string(out, "kind", error_kind_name(record->error_kind));
    json_put_string(out, "message",
                    record->error_message
                        ? record->error_message
                        : "the server had no memory to keep the reason; see its log");
    json_close_object(out);
}

static void put_warnings(struct text *out, const struct job_record *record)
{
    json_open_array(out, "warnings");
    warnings_put(out, &record->warnings);
    if (record->reused && record_ended(record) && record->state != JOB_DONE) {
        char advice[256];
        snprintf(advice, sizeof advice,
                 "The key belongs to job %" PRIu64 ", which %s, so nothing new was started. To "
                 "retry, use another key, or first delete that job with `gsctl delete %" PRIu64
                 "`.",
                 record->number, record->state == JOB_FAILED ? "failed" : "was cancelled",
                 record->number);
        json_put_string(out, NULL, advice);
    }
    json_close_array(out);
}

void record_put(struct text *out, const char *key, const struct job_record *record,
                const struct job_activity *activity)
{
    json_open_object(out, key);
    record_put_handle(out, "job", record->number);
    json_put_string(out, "owner", record->owner);
    json_put_string(out, "graph", record->graph);
    json_put_count(out, "version", record->version);
    json_put_string(out, "algorithm", record->algorithm);
    json_put_raw(out, "params", record->params);
    json_put_string(out, "state", record_state_names[record->state]);
    json_put_number(out, "priority", (double)record->priority);
    record_put_progress(out, record, activity);
    put_time(out, "submitted", record->submitted);
    put_time(out, "started", record->started);
    put_time(out, "finished", record->finished);
    json_put_count(out, "attempts", record->attempts);
    json_put_count(out, "resumed", record->resumed);
    json_put_count(out, "lanes", record->lanes);
    json_put_flag(out, "merged", record->merged);
    json_put_flag(out, "spilled", record->spilled);
    json_put_count(out, "memory", record->memory);
    json_put_raw(out, "summary", record->summary);
    put_error(out, record);
    put_warnings(out, record);
    json_put_flag(out, "reused", record->reused);
    json_close_object(out);
}
