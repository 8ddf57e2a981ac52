#include "server/compute/pending_result.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/log.h"
#include "base/memory.h"
#include "server/compute/summary.h"
#include "server/jobs/job_wait.h"
#include "server/state/label.h"
#include "storage/format/format.h"
#include "storage/result/result.h"

#define SMALL_RESULT (256 * KIB)
/* Small jobs end faster than the disk syncs, so a tenant's wait while it has so many to save. */
#define MAX_UNSAVED 512

struct output {
    struct outputs *outputs;
    struct list link;    /* among the fresh or the queued, or in neither */
    struct list waiting; /* jobs that have no summary yet */
    struct list jobs;    /* that are done, and being saved */
    unsigned references;
    struct memory_result *answer;
    struct ids *ids;
    struct result *result;
    struct summary summary;
    uint64_t limit;       /* of the summary */
    struct tenant *payer; /* for a long one, while it is written */
    bool queued;

    struct task task;
    struct query query;
    struct alarm retry;
    bool ok;
    unsigned failures;
    struct error error;
};

static struct output *output_of(struct task *task)
{
    return CONTAINER_OF(task, struct output, task);
}

static struct job *job_at(const struct list *link)
{
    return CONTAINER_OF(link, struct job, by_output);
}

struct output *output_retain(struct output *output)
{
    output->references++;
    return output;
}

const struct result *output_result(const struct output *output)
{
    return output->result;
}

struct ids *output_ids(const struct output *output)
{
    return output->ids;
}

/* Unmapping a large answer takes too long for the loop. */
static void release_memory(struct task *task)
{
    struct output *output = output_of(task);
    result_close(output->result);
    memory_result_release(output->answer);
    ids_release(output->ids);
}

static void free_output(struct task *task)
{
    memory_free(output_of(task));
}

void output_release(struct output *output)
{
    if (--output->references == 0) {
        pool_run(&output->outputs->runtime->pools[POOL_LOOKUP], &output->task, release_memory,
                 free_output);
    }
}

static bool link_result(const char *from, const char *to)
{
    return link(from, to) == 0 || (errno == EEXIST && unlink(to) == 0 && link(from, to) == 0);
}

static bool write_files(struct output *output, const struct text *label)
{
    const struct folder *folder = &output->outputs->datastore->folder;
    struct path saved = {""};
    bool linked = false;
    LIST_EACH (member, &output->jobs) {
        struct path path = folder_path(folder, FOLDER_RESULTS, job_at(member)->record.number);
        /* Not every file system has links, and none has them without limit. */
        if (*saved.text && link_result(saved.text, path.text)) {
            linked = true;
        } else if (result_save(output->result, label, path.text, &output->error)) {
            saved = path;
        } else {
            return false;
        }
    }
    return !linked ||
           file_sync_folder(folder_area_path(folder, FOLDER_RESULTS).text, &output->error);
}

/* The jobs have ended, so their records no longer change. */
static void save(struct task *task)
{
    struct output *output = output_of(task);
    struct result_label label = {0};
    LIST_EACH (member, &output->jobs) {
        label_add_job(&label, &job_at(member)->record);
    }
    output->ok = label_finish_jobs(&label, &output->error) && write_files(output, &label.text);
    text_free(&label.text);
}

static uint64_t file_size(const struct memory_result *answer, uint64_t label)
{
    uint64_t row = answer->shape == RESULT_DENSE ? memory_result_value_size(answer->type)
                                                 : sizeof(struct sparse_row);
    return util_divide_up(sizeof(struct result_header) + answer->count * row + label,
                          PAGE_PAYLOAD) *
           PAGE_BYTES;
}

static void finish_save(struct task *task);

static void start_save(struct output *output)
{
    enum pool_kind kind = file_size(output->answer, 0) <= SMALL_RESULT ? POOL_SYNC : POOL_SAVE;
    pool_run(&output->outputs->runtime->pools[kind], &output->task, save, finish_save);
}

static void save_again(struct alarm *alarm)
{
    start_save(CONTAINER_OF(alarm, struct output, retry));
}

void output_hurry(struct output *output)
{
    if (alarm_is_set(&output->outputs->runtime->alarms, &output->retry)) {
        alarm_clear(&output->outputs->runtime->alarms, &output->retry);
        start_save(output);
    }
}

/* An answer counts against its tenant's memory, and its descriptors, until it is saved. */
static void count_answer(const struct job *job, int sign)
{
    const struct memory_result *answer = job->output->answer;
    engine_account_hold(job->jobs->runtime->engine, job->tenant->account,
                        sign * (int64_t)answer->reserved);
    descriptors_count_scratch(job->tenant, sign * answer->in_file);
}

static void detach(struct job *job)
{
    struct outputs *outputs = job->output->outputs;
    count_answer(job, -1);
    list_remove(&job->by_output);
    job->output = NULL;
    waitlist_advance(outputs->waitlists);
    struct tenant *tenant = job->tenant;
    tenant->unsavable -= job->unsavable;
    if (--tenant->unsaved <= MAX_UNSAVED / 2 && tenant->backlogged) {
        tenant->backlogged = false;
        LIST_EACH (member, &job->jobs->all) {
            struct job *other = CONTAINER_OF(member, struct job, link);
            job_review(other->tenant == tenant ? other : NULL);
        }
    }
}

static void enqueue(struct output *output);

static void finish_save(struct task *task)
{
    struct output *output = output_of(task);
    struct outputs *outputs = output->outputs;
    LIST_EACH (member, &output->jobs) {
        if (!output->ok && job_at(member)->unwanted) {
            detach(job_at(member));
            job_settle(job_at(member));
        }
    }
    if (!output->ok && !outputs->runtime->stopping && !list_empty(&output->jobs)) {
        if (output->failures == 0) {
            log_error("a result stays in memory until it can be saved: %s", output->error.message);
        }
        LIST_EACH (member, &output->jobs) {
            job_at(member)->tenant->unsavable += !job_at(member)->unsavable;
            job_at(member)->unsavable = true;
            job_fail_waiters(job_at(member), JOB_SETTLED, &output->error);
        }
        alarm_set(&outputs->runtime->alarms, &output->retry, alarm_back_off(&output->failures),
                  save_again);
        return;
    }
    LIST_EACH (member, &output->jobs) {
        detach(job_at(member));
        job_at(member)->answer_lost = !output->ok;
        job_settle(job_at(member));
    }
    enqueue(output);
}

static void describe(struct task *task)
{
    struct output *output = output_of(task);
    struct error *error = &output->error;
    output->ok =
        summary_write(&output->summary, output->answer, output->ids, output->limit, error) &&
        (output->result || (output->result = result_wrap(output->answer, output->ids, error)));
}

/* Each of the jobs that share a file pays for all of it. */
static bool give(const struct output *output, struct job *job, struct error *error)
{
    struct job_record *record = &job->record;
    const struct summary *summary = &output->summary;
    uint64_t bytes = file_size(output->answer, label_job_size(record, summary->json.length));
    uint64_t row = job_record_disk(record_size(record) + summary->json.length);
    const char *warning = summary->warnings.lines;
    if (!tenant_check_output(job->tenant, bytes + row, "its result", error)) {
        return false;
    }
    char *json = memory_copy_string(summary->json.data);
    if (!json || (warning && !warnings_add(&record->warnings, error, "%.*s",
                                           (int)strcspn(warning, "\n"), warning))) {
        memory_free(json);
        return error_memory(error);
    }
    record->summary = json;
    record->has_result = true;
    record->bytes = bytes;
    if (output->payer) {
        job->summary_room = summary->json.length;
        summary_room_take(&output->outputs->summaries, job->tenant, job->summary_room);
    }
    return true;
}

static void finish_admission(struct query *query, const struct error *error)
{
    (void)error;
    start_save(CONTAINER_OF(query, struct output, query));
}

/* After a crash, a result without a row would be an orphan, so each job's first row goes first. */
static void save_once_admitted(struct output *output)
{
    LIST_EACH (member, &output->jobs) {
        if (!job_at(member)->acknowledged) {
            catalogue_await_writes(&output->outputs->datastore->catalogue, &output->query,
                                   finish_admission);
            return;
        }
    }
    start_save(output);
}

static void end_job(struct output *output, struct job *job)
{
    struct error error = output->error;
    if (output->ok && give(output, job, &error)) {
        list_remove(&job->by_output);
        list_insert(&output->jobs, &job->by_output);
        job_end(job, JOB_DONE, NULL);
    } else {
        detach(job);
        job_end(job, JOB_FAILED, &error);
    }
}

static void end_round(struct output *output)
{
    summary_free(&output->summary);
    if (list_empty(&output->jobs)) {
        enqueue(output);
    } else {
        save_once_admitted(output);
    }
}

static void finish_first_try(struct task *task)
{
    struct output *output = output_of(task);
    list_remove(&output->link);
    if (!output->ok || !output->summary.cut) {
        LIST_EACH (member, &output->waiting) {
            end_job(output, job_at(member));
        }
    }
    end_round(output);
}

static void start_long(struct outputs *outputs);

/* The payer's jobs get copies for as long as those fit the room that it took. */
static void finish_long(struct task *task)
{
    struct output *output = output_of(task);
    struct outputs *outputs = output->outputs;
    uint64_t given = 0;
    LIST_EACH (member, &output->waiting) {
        if (job_at(member)->tenant == output->payer &&
            (given == 0 || given + output->summary.json.length <= output->limit)) {
            given += output->summary.json.length;
            end_job(output, job_at(member));
        }
    }
    summary_room_return(&outputs->summaries, output->payer, output->limit);
    output->payer = NULL;
    outputs->writing = false;
    end_round(output);
    start_long(outputs);
}

/* Of the tenants that have room, the one whose last turn is the longest ago goes next. */
static void start_long(struct outputs *outputs)
{
    const struct job *next = NULL;
    if (outputs->writing) {
        return;
    }
    LIST_EACH (link, &outputs->queued) {
        LIST_EACH (member, &CONTAINER_OF(link, struct output, link)->waiting) {
            const struct tenant *tenant = job_at(member)->tenant;
            if ((!next || tenant->summary_turn < next->tenant->summary_turn) &&
                summary_room_is_free(&outputs->summaries, tenant)) {
                next = job_at(member);
            }
        }
    }
    if (next) {
        struct output *output = next->output;
        list_remove(&output->link);
        output->queued = false;
        output->payer = next->tenant;
        output->payer->summary_turn = ++outputs->turns;
        output->limit = summary_room_limit(output->payer);
        summary_room_take(&outputs->summaries, output->payer, output->limit);
        outputs->writing = true;
        pool_run(&outputs->runtime->pools[POOL_LOOKUP], &output->task, describe, finish_long);
    }
}

/* Between rounds: it waits for the next, unless no job is left that wants a summary. */
static void enqueue(struct output *output)
{
    LIST_EACH (member, &output->waiting) {
        struct job *job = job_at(member);
        if (job->stopping) {
            detach(job);
            job_stopped(job);
        }
    }
    if (list_empty(&output->waiting)) {
        output_release(output);
        return;
    }
    output->queued = true;
    list_insert(&output->outputs->queued, &output->link);
    start_long(output->outputs);
}

static void on_settle(struct job *job, void *context)
{
    struct outputs *outputs = context;
    if (job->summary_room) {
        summary_room_return(&outputs->summaries, job->tenant, job->summary_room);
        job->summary_room = 0;
        start_long(outputs);
    }
}

static void refresh(struct job *job, struct job_activity *activity)
{
    (void)job;
    activity->phase = "writing its summary";
}

static void enqueue_again(struct task *task)
{
    enqueue(output_of(task));
}

/* If its output is not queued, the job is done or stops when the round ends. */
static void stop(struct job *job)
{
    struct output *output = job->output;
    if (output->queued) {
        output->queued = false;
        list_remove(&output->link);
        mailbox_defer(&job->jobs->runtime->mailbox, &output->task, enqueue_again);
    }
}

static struct output *find(const struct outputs *outputs, const struct memory_result *answer)
{
    LIST_EACH (member, &outputs->fresh) {
        struct output *output = CONTAINER_OF(member, struct output, link);
        if (output->answer == answer) {
            return output;
        }
    }
    return NULL;
}

static struct output *create(struct outputs *outputs, struct memory_result *answer, struct ids *ids)
{
    struct output *output = memory_alloc(sizeof *output);
    if (output) {
        *output = (struct output){
            .outputs = outputs,
            .references = 1,
            .answer = memory_result_retain(answer),
            .ids = ids_retain(ids),
            .limit = SUMMARY_SHORT,
        };
        list_init(&output->waiting);
        list_init(&output->jobs);
        list_insert(&outputs->fresh, &output->link);
        pool_run(&outputs->runtime->pools[POOL_LOOKUP], &output->task, describe, finish_first_try);
    }
    return output;
}

void outputs_init(struct outputs *outputs, struct jobs *jobs, struct waitlists *waitlists)
{
    outputs->runtime = jobs->runtime;
    outputs->datastore = jobs->datastore;
    outputs->jobs = jobs;
    outputs->waitlists = waitlists;
    jobs->results = (struct job_result_hooks){output_hurry, on_settle, outputs};
    list_init(&outputs->fresh);
    list_init(&outputs->queued);
}

void output_take(struct outputs *outputs, struct job *job, struct memory_result *answer)
{
    static const struct job_driver driver = {refresh, stop, NULL};
    job->output = find(outputs, answer);
    if (!job->output) {
        job->output = create(outputs, answer, graph_ids(job->version->graph));
    }
    memory_result_release(answer);
    if (job->output) {
        job->driver = &driver;
        list_insert(&job->output->waiting, &job->by_output);
        count_answer(job, 1);
        job->tenant->backlogged |= ++job->tenant->unsaved >= MAX_UNSAVED;
    } else {
        struct error error;
        error_memory(&error);
        job_end(job, JOB_FAILED, &error);
    }
}
