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
/* Small jobs end faster than the disk can sync their results. So a tenant's further jobs are held
 * back once it has this many unsaved results, until half of them are saved. */
#define MAX_UNSAVED 512

struct pending_result {
    struct pending_results *all;
    struct list link;    /* in `fresh`, in `queued`, or in neither */
    struct list waiting; /* jobs that have no summary yet */
    struct list jobs;    /* jobs that are done, and wait for the save */
    unsigned references;
    struct memory_result *in_memory;
    struct ids *ids;
    struct result *result;
    struct summary summary;
    uint64_t limit;       /* the summary's greatest length */
    struct tenant *payer; /* the tenant charged for a long summary while it is written */
    bool queued;

    struct pool_work work;
    struct query query;
    struct alarm retry;
    bool ok;
    unsigned failures;
    struct error error;
};

static struct pending_result *pending_of(struct pool_work *work)
{
    return CONTAINER_OF(work, struct pending_result, work);
}

static struct job *job_at(const struct list *link)
{
    return CONTAINER_OF(link, struct job, by_result);
}

struct pending_result *pending_result_retain(struct pending_result *pending)
{
    pending->references++;
    return pending;
}

const struct result *pending_result_rows(const struct pending_result *pending)
{
    return pending->result;
}

struct ids *pending_result_ids(const struct pending_result *pending)
{
    return pending->ids;
}

/* Unmapping a large result takes too long for the loop. */
static void release_memory(struct pool_work *work)
{
    struct pending_result *pending = pending_of(work);
    result_close(pending->result);
    memory_result_release(pending->in_memory);
    ids_release(pending->ids);
}

static void free_pending(struct pool_work *work)
{
    memory_free(pending_of(work));
}

void pending_result_release(struct pending_result *pending)
{
    if (--pending->references == 0) {
        pool_run(&pending->all->runtime->pools[POOL_LOOKUP], &pending->work, release_memory,
                 free_pending);
    }
}

static bool link_result(const char *from, const char *to)
{
    return link(from, to) == 0 || (errno == EEXIST && unlink(to) == 0 && link(from, to) == 0);
}

static bool write_files(struct pending_result *pending, const struct text *label)
{
    const struct folder *folder = &pending->all->datastore->folder;
    struct path saved = {""};
    bool linked = false;
    LIST_EACH (member, &pending->jobs) {
        struct path path = folder_path(folder, FOLDER_RESULTS, job_at(member)->record.number);
        /* Merged jobs share one file through hard links. If linking fails, because the file system
         * has no links or limits their number, another copy is saved. */
        if (*saved.text && link_result(saved.text, path.text)) {
            linked = true;
        } else if (result_save(pending->result, label, path.text, &pending->error)) {
            saved = path;
        } else {
            return false;
        }
    }
    return !linked ||
           file_sync_folder(folder_area_path(folder, FOLDER_RESULTS).text, &pending->error);
}

/* The jobs have ended, so their records no longer change. */
static void save(struct pool_work *work)
{
    struct pending_result *pending = pending_of(work);
    struct result_label label = {0};
    LIST_EACH (member, &pending->jobs) {
        label_add_job(&label, &job_at(member)->record);
    }
    pending->ok = label_finish_jobs(&label, &pending->error) && write_files(pending, &label.text);
    text_free(&label.text);
}

static uint64_t file_size(const struct memory_result *in_memory, uint64_t label)
{
    uint64_t row = in_memory->shape == RESULT_DENSE ? memory_result_value_size(in_memory->type)
                                                    : sizeof(struct sparse_row);
    return util_divide_up(sizeof(struct result_header) + in_memory->count * row + label,
                          PAGE_PAYLOAD) *
           PAGE_BYTES;
}

static void finish_save(struct pool_work *work);

static void start_save(struct pending_result *pending)
{
    /* After a stop, a result whose job has no row would be an orphan. */
    LIST_EACH (member, &pending->jobs) {
        if (!job_at(member)->has_row) {
            pending->ok =
                error_set(&pending->error, ERROR_IO, "its job is not in the catalogue yet");
            mailbox_defer(&pending->all->runtime->mailbox, &pending->work, finish_save);
            return;
        }
    }
    enum pool_kind kind = file_size(pending->in_memory, 0) <= SMALL_RESULT ? POOL_SYNC : POOL_SAVE;
    pool_run(&pending->all->runtime->pools[kind], &pending->work, save, finish_save);
}

static void save_again(struct alarm *alarm)
{
    start_save(CONTAINER_OF(alarm, struct pending_result, retry));
}

void pending_result_retry_save(struct pending_result *pending)
{
    if (alarm_is_set(&pending->all->runtime->alarms, &pending->retry)) {
        alarm_clear(&pending->all->runtime->alarms, &pending->retry);
        start_save(pending);
    }
}

/* A result counts against its tenant's memory, and its descriptors, until it is saved. */
static void count_result(const struct job *job, int sign)
{
    const struct memory_result *in_memory = job->pending_result->in_memory;
    engine_account_hold(job->jobs->runtime->engine, job->tenant->account,
                        sign * (int64_t)in_memory->reserved);
    descriptors_count_scratch(job->tenant, sign * in_memory->in_file);
}

static void detach(struct job *job)
{
    struct pending_results *pending_results = job->pending_result->all;
    count_result(job, -1);
    list_remove(&job->by_result);
    job->pending_result = NULL;
    waitlist_advance(pending_results->waitlists);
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

static void enqueue(struct pending_result *pending);

static void finish_save(struct pool_work *work)
{
    struct pending_result *pending = pending_of(work);
    struct pending_results *pending_results = pending->all;
    LIST_EACH (member, &pending->jobs) {
        if (!pending->ok && job_at(member)->unwanted) {
            detach(job_at(member));
            job_settle(job_at(member));
        }
    }
    if (!pending->ok && !pending_results->runtime->stopping && !list_empty(&pending->jobs)) {
        if (pending->failures == 0) {
            log_error("a result stays in memory until it can be saved: %s", pending->error.message);
        }
        LIST_EACH (member, &pending->jobs) {
            job_at(member)->tenant->unsavable += !job_at(member)->unsavable;
            job_at(member)->unsavable = true;
            job_fail_waiters(job_at(member), JOB_SETTLED, &pending->error);
        }
        alarm_set(&pending_results->runtime->alarms, &pending->retry,
                  alarm_back_off(&pending->failures), save_again);
        return;
    }
    LIST_EACH (member, &pending->jobs) {
        detach(job_at(member));
        job_at(member)->result_lost = !pending->ok;
        job_settle(job_at(member));
    }
    enqueue(pending);
}

static void write_summary(struct pool_work *work)
{
    struct pending_result *pending = pending_of(work);
    struct error *error = &pending->error;
    pending->ok =
        summary_write(&pending->summary, pending->in_memory, pending->ids, pending->limit, error) &&
        (pending->result ||
         (pending->result = result_wrap(pending->in_memory, pending->ids, error)));
}

/* Each of the jobs that share a file pays for all of it. */
static bool attach_summary(const struct pending_result *pending, struct job *job,
                           struct error *error)
{
    struct job_record *record = &job->record;
    const struct summary *summary = &pending->summary;
    uint64_t bytes = file_size(pending->in_memory, label_job_size(record, summary->json.length));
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
    if (pending->payer) {
        job->summary_bytes = summary->json.length;
        summary_budget_take(&pending->all->summaries, job->tenant, job->summary_bytes);
    }
    return true;
}

static void finish_admission(struct query *query, const struct error *error)
{
    (void)error;
    start_save(CONTAINER_OF(query, struct pending_result, query));
}

/* A job may end before its first row is written, which the save must wait for. */
static void save_once_admitted(struct pending_result *pending)
{
    LIST_EACH (member, &pending->jobs) {
        if (!job_at(member)->acknowledged) {
            catalogue_await_writes(&pending->all->datastore->catalogue, &pending->query,
                                   finish_admission);
            return;
        }
    }
    start_save(pending);
}

static void end_job(struct pending_result *pending, struct job *job)
{
    struct error error = pending->error;
    if (pending->ok && attach_summary(pending, job, &error)) {
        list_remove(&job->by_result);
        list_insert(&pending->jobs, &job->by_result);
        job_end(job, JOB_DONE, NULL);
    } else {
        detach(job);
        job_end(job, JOB_FAILED, &error);
    }
}

static void end_round(struct pending_result *pending)
{
    summary_free(&pending->summary);
    if (list_empty(&pending->jobs)) {
        enqueue(pending);
    } else {
        save_once_admitted(pending);
    }
}

static void finish_first_try(struct pool_work *work)
{
    struct pending_result *pending = pending_of(work);
    list_remove(&pending->link);
    if (!pending->ok || !pending->summary.cut) {
        LIST_EACH (member, &pending->waiting) {
            end_job(pending, job_at(member));
        }
    }
    end_round(pending);
}

static void start_long_summary(struct pending_results *pending_results);

/* Gives the payer's jobs a copy of the summary each, as long as the copies fit the memory that the
 * payer reserved. */
static void finish_long_summary(struct pool_work *work)
{
    struct pending_result *pending = pending_of(work);
    struct pending_results *pending_results = pending->all;
    uint64_t given = 0;
    LIST_EACH (member, &pending->waiting) {
        if (job_at(member)->tenant == pending->payer &&
            (given == 0 || given + pending->summary.json.length <= pending->limit)) {
            given += pending->summary.json.length;
            end_job(pending, job_at(member));
        }
    }
    summary_budget_return(&pending_results->summaries, pending->payer, pending->limit);
    pending->payer = NULL;
    pending_results->writing = false;
    end_round(pending);
    start_long_summary(pending_results);
}

/* Starts the next long summary. Among the tenants that have memory for one, it picks the tenant
 * whose last turn was longest ago. */
static void start_long_summary(struct pending_results *pending_results)
{
    const struct job *next = NULL;
    if (pending_results->writing) {
        return;
    }
    LIST_EACH (link, &pending_results->queued) {
        LIST_EACH (member, &CONTAINER_OF(link, struct pending_result, link)->waiting) {
            const struct tenant *tenant = job_at(member)->tenant;
            if ((!next || tenant->summary_sequence < next->tenant->summary_sequence) &&
                summary_budget_has_room(&pending_results->summaries, tenant)) {
                next = job_at(member);
            }
        }
    }
    if (next) {
        struct pending_result *pending = next->pending_result;
        list_remove(&pending->link);
        pending->queued = false;
        pending->payer = next->tenant;
        pending->payer->summary_sequence = ++pending_results->last_sequence;
        pending->limit = summary_budget_limit(pending->payer);
        summary_budget_take(&pending_results->summaries, pending->payer, pending->limit);
        pending_results->writing = true;
        pool_run(&pending_results->runtime->pools[POOL_LOOKUP], &pending->work, write_summary,
                 finish_long_summary);
    }
}

/* Called between rounds. Queues the result for another long summary, or releases it if no job still
 * needs one. */
static void enqueue(struct pending_result *pending)
{
    LIST_EACH (member, &pending->waiting) {
        struct job *job = job_at(member);
        if (job->stopping) {
            detach(job);
            job_stopped(job);
        }
    }
    if (list_empty(&pending->waiting)) {
        pending_result_release(pending);
        return;
    }
    pending->queued = true;
    list_insert(&pending->all->queued, &pending->link);
    start_long_summary(pending->all);
}

static void on_settle(struct job *job, void *context)
{
    struct pending_results *pending_results = context;
    if (job->summary_bytes) {
        summary_budget_return(&pending_results->summaries, job->tenant, job->summary_bytes);
        job->summary_bytes = 0;
        start_long_summary(pending_results);
    }
}

static void refresh(struct job *job, struct job_activity *activity)
{
    (void)job;
    activity->phase = "writing its summary";
}

static void enqueue_again(struct pool_work *work)
{
    enqueue(pending_of(work));
}

/* If the result is not queued, a round is under way, and the job finishes or stops at the end of
 * that round. */
static void stop(struct job *job)
{
    struct pending_result *pending = job->pending_result;
    if (pending->queued) {
        pending->queued = false;
        list_remove(&pending->link);
        mailbox_defer(&job->jobs->runtime->mailbox, &pending->work, enqueue_again);
    }
}

static struct pending_result *find(const struct pending_results *pending_results,
                                   const struct memory_result *in_memory)
{
    LIST_EACH (member, &pending_results->fresh) {
        struct pending_result *pending = CONTAINER_OF(member, struct pending_result, link);
        if (pending->in_memory == in_memory) {
            return pending;
        }
    }
    return NULL;
}

static struct pending_result *create(struct pending_results *pending_results,
                                     struct memory_result *in_memory, struct ids *ids)
{
    struct pending_result *pending = memory_alloc(sizeof *pending);
    if (pending) {
        *pending = (struct pending_result){
            .all = pending_results,
            .references = 1,
            .in_memory = memory_result_retain(in_memory),
            .ids = ids_retain(ids),
            .limit = SUMMARY_SHORT,
        };
        list_init(&pending->waiting);
        list_init(&pending->jobs);
        list_insert(&pending_results->fresh, &pending->link);
        pool_run(&pending_results->runtime->pools[POOL_LOOKUP], &pending->work, write_summary,
                 finish_first_try);
    }
    return pending;
}

void pending_results_init(struct pending_results *pending_results, struct jobs *jobs,
                          struct waitlists *waitlists)
{
    pending_results->runtime = jobs->runtime;
    pending_results->datastore = jobs->datastore;
    pending_results->jobs = jobs;
    pending_results->waitlists = waitlists;
    jobs->results =
        (struct job_result_hooks){pending_result_retry_save, on_settle, pending_results};
    list_init(&pending_results->fresh);
    list_init(&pending_results->queued);
}

void pending_result_take(struct pending_results *pending_results, struct job *job,
                         struct memory_result *in_memory)
{
    static const struct job_driver driver = {refresh, stop, NULL};
    job->pending_result = find(pending_results, in_memory);
    if (!job->pending_result) {
        job->pending_result = create(pending_results, in_memory, graph_ids(job->version->graph));
    }
    memory_result_release(in_memory);
    if (job->pending_result) {
        job->driver = &driver;
        list_insert(&job->pending_result->waiting, &job->by_result);
        count_result(job, 1);
        job->tenant->backlogged |= ++job->tenant->unsaved >= MAX_UNSAVED;
    } else {
        struct error error;
        error_memory(&error);
        job_end(job, JOB_FAILED, &error);
    }
}
