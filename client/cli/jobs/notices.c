#include "client/cli/jobs/notices.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "client/cli/term/display.h"
#include "protocol/json.h"

static struct {
    /* Sets of strings, as trees of tsearch. */
    void *sentences;
    void *job_sentences; /* a job's id, a space and a sentence */
    void *reused_jobs;
    double repeats; /* warnings left out because another job had the same one */
    bool counts_reuses;
    double reuses;
} seen;

static int compare(const void *one, const void *other)
{
    return strcmp(one, other);
}

/* False if the set has it already. */
static bool insert(void **set, const char *text)
{
    if (tfind(text, set, compare)) {
        return false;
    }
    char *copy = strdup(text);
    display_require_memory(copy && tsearch(copy, set, compare));
    return true;
}

static void take_reuse(cJSON *record, const char *job)
{
    bool is_new = cJSON_IsTrue(json_get(record, "reused")) && insert(&seen.reused_jobs, job);
    if (is_new && seen.counts_reuses) {
        seen.reuses++;
    } else if (is_new) {
        display_line(stderr,
                     "note: the key gave the earlier job %s (%s), submitted on %s; nothing new "
                     "was started",
                     job, json_get_string(record, "algorithm", "?"),
                     display_time(json_get_number(record, "submitted", 0)).text);
    } else if (tfind(job, &seen.reused_jobs, compare)) {
        cJSON_DeleteItemFromObjectCaseSensitive(record, "reused");
        cJSON_AddTrueToObject(record, "reused");
    }
}

/* `job` is NULL in a dry run. */
static void take_warning(const char *job, const char *algorithm, const char *sentence)
{
    struct text key = {0};
    text_printf(&key, "%s %s", job ? job : "", sentence);
    display_require_memory(!key.failed);
    bool known = job && !insert(&seen.job_sentences, key.data);
    text_free(&key);
    if (known) {
        return;
    }
    if (!insert(&seen.sentences, sentence)) {
        seen.repeats++;
    } else if (job) {
        display_warning("job %s (%s): %s", job, algorithm, sentence);
    } else {
        display_warning("%s", sentence);
    }
}

void notices_count_reuses(void)
{
    seen.counts_reuses = true;
}

void notices_take(cJSON *record)
{
    const char *job = json_get_string(record, "job", NULL);
    if (job && !json_get(record, "dry_run")) {
        take_reuse(record, job);
    }
    const cJSON *warnings = json_get(record, "warnings");
    const cJSON *warning;
    cJSON_ArrayForEach (warning, warnings) {
        if (cJSON_IsString(warning)) {
            take_warning(job, json_get_string(record, "algorithm", "?"), warning->valuestring);
        }
    }
}

void notices_finish(void)
{
    if (seen.reuses > 0) {
        display_line(stderr, "note: keys gave %s, for which nothing new was started",
                     display_count(seen.reuses, "earlier job", "earlier jobs").text);
    }
    if (seen.repeats > 0) {
        display_line(stderr, "note: other jobs have the same warnings; %s left out",
                     display_count(seen.repeats, "repeat was", "repeats were").text);
    }
    tdestroy(seen.sentences, free);
    tdestroy(seen.job_sentences, free);
    tdestroy(seen.reused_jobs, free);
    memset(&seen, 0, sizeof seen);
}
