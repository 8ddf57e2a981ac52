#include "server/compute/compute.h"

#include "base/clock.h"
#include "base/memory.h"
#include "scheduler/program/program.h"
#include "server/compute/arguments.h"
#include "server/compute/pending_result.h"

#define LONGEST_HOLD 0.02 /* seconds for which planned jobs wait for later ones */
#define ROOM_RETRY 0.05

/* Why a job is neither with its planner nor in the engine. Its graph may be closed meanwhile. */
enum pause {
    PAUSE_NONE,
    PAUSE_HELD,   /* until may_start */
    PAUSE_LISTED, /* in its tenant's waitlist */
    PAUSE_ENDING, /* end_pause is scheduled */
};

struct execution {
    struct job *job;         /* NULL in a dry run, which replies to `call` */
    struct compute *compute; /* NULL in a dry run */
    struct call *call;
    compute_planned_fn *planned;
    struct job_record *record;
    struct warnings warnings; /* from planning, until they move to the record */
    struct version *version;
    struct arguments arguments;
    struct list link;            /* in its planner */
    struct job_spec *spec;       /* set if planning succeeded */
    struct error *error;         /* why planning failed; NULL if memory was too short for it */
    struct alarm retry;          /* set while there is no room to open the graph */
    enum engine_arrival arrival; /* set whenever its plan is followed */
    enum pause pause;
    struct waitlist_entry entry;
    struct engine_job *run;
    struct pool_work work; /* for the end of its run, or of a pause */
};

static struct execution *execution_at(const struct list *link)
{
    return CONTAINER_OF(link, struct execution, link);
}

static void free_execution(struct execution *execution)
{
    job_spec_free(execution->spec);
    arguments_free(&execution->arguments);
    warnings_free(&execution->warnings);
    memory_free(execution->error);
    memory_free(execution);
}

static void detach_from_job(struct execution *execution)
{
    struct job *job = execution->job;
    if (execution->run) {
        engine_release(job->jobs->runtime->engine, execution->run);
    }
    waitlist_close_entry(&execution->entry);
    job->driver = NULL;
    job->driver_state = NULL;
    free_execution(execution);
}

static void fail(struct execution *execution, const struct error *cause)
{
    struct job *job = execution->job;
    struct error error = *cause;
    detach_from_job(execution);
    if (job->record.number) {
        job_end(job, JOB_FAILED, &error);
    } else {
        job_refuse(job, &error);
    }
}

static void read_status(struct execution *execution, struct engine_status *status)
{
    struct job *job = execution->job;
    engine_status(job->jobs->runtime->engine, execution->run, status);
    if (status->started > 0 || status->state == ENGINE_RUNNING || status->state == ENGINE_DONE) {
        job_mark_running(job, status->started);
    }
    job->record.steps = status->steps;
    job->record.resumed = status->resumed;
    job->record.lanes = status->lanes;
    job->record.merged = status->merged;
    job->record.spilled = status->spilled;
    job->record.memory = status->memory;
}

static void plan(struct execution *execution);

static bool may_start(const struct job *job)
{
    return crash_isolation_allows(job) && !job->tenant->backlogged;
}

static void drop_spec(struct execution *execution)
{
    job_spec_free(execution->spec);
    execution->spec = NULL;
}

static void set_pause(struct execution *execution, enum pause pause)
{
    execution->version->paused += (pause != PAUSE_NONE) - (execution->pause != PAUSE_NONE);
    execution->pause = pause;
}

static void hold(struct execution *execution)
{
    drop_spec(execution);
    set_pause(execution, PAUSE_HELD);
    waitlist_leave(&execution->entry);
}

static void wait_in_list(struct execution *execution)
{
    set_pause(execution, PAUSE_LISTED);
    waitlist_wait(&execution->entry);
}

static void end_pause(struct pool_work *work)
{
    struct execution *execution = CONTAINER_OF(work, struct execution, work);
    struct job *job = execution->job;
    set_pause(execution, PAUSE_NONE);
    if (job->stopping) {
        detach_from_job(execution);
        job_stopped(job);
    } else {
        plan(execution);
    }
}

static void resume(struct waitlist_entry *entry)
{
    struct execution *execution = CONTAINER_OF(entry, struct execution, entry);
    set_pause(execution, PAUSE_ENDING);
    mailbox_defer(&execution->job->jobs->runtime->mailbox, &execution->work, end_pause);
}

/* Cancels the job's run if the engine has not started it. pause_run then puts the job back in the
 * waitlist. */
static void yield(struct waitlist_entry *entry)
{
    struct execution *execution = CONTAINER_OF(entry, struct execution, entry);
    struct engine_status status;
    if (execution->run) {
        read_status(execution, &status);
        if (status.state == ENGINE_QUEUED) {
            engine_cancel(execution->job->jobs->runtime->engine, execution->run);
        }
    }
}

static void review(struct job *job)
{
    struct execution *execution = job->driver_state;
    bool paused = execution->pause == PAUSE_HELD || execution->pause == PAUSE_LISTED;
    if (paused && job->stopping) {
        waitlist_leave(&execution->entry);
        resume(&execution->entry);
    } else if (execution->pause == PAUSE_HELD && may_start(job)) {
        wait_in_list(execution);
    } else if (execution->run && !crash_isolation_allows(job)) {
        engine_cancel(job->jobs->runtime->engine, execution->run);
    }
}

static void pause_run(struct execution *execution)
{
    struct job *job = execution->job;
    engine_release(job->jobs->runtime->engine, execution->run);
    execution->run = NULL;
    if (job->record.state == JOB_RUNNING) {
        record_move(&job->record, JOB_QUEUED);
    }
    hold(execution);
    review(job);
}

static void finish_run(struct pool_work *work)
{
    struct execution *execution = CONTAINER_OF(work, struct execution, work);
    struct job *job = execution->job;
    struct engine_status status;
    read_status(execution, &status);
    if (status.state == ENGINE_CANCELLED && !job->stopping) {
        pause_run(execution);
        return;
    }
    struct memory_result *result = engine_result(job->jobs->runtime->engine, execution->run);
    struct pending_results *pending_results = &execution->compute->pending_results;
    detach_from_job(execution);
    if (result) {
        pending_result_take(pending_results, job, result);
    } else if (status.state == ENGINE_FAILED) {
        job_end(job, JOB_FAILED, &status.error);
    } else {
        job_stopped(job);
    }
}

static void on_engine_ended(void *context)
{
    struct execution *execution = context;
    mailbox_post(&execution->job->jobs->runtime->mailbox, &execution->work);
}

static struct engine_request hand_over_spec(struct execution *execution)
{
    const struct job *job = execution->job;
    struct engine_request request = {
        .graph = job->version->graph,
        .spec = execution->spec,
        .priority = (int)job->record.priority,
        .spill = job->record.spill,
        .arrival = execution->arrival,
        .ended = on_engine_ended,
        .context = execution,
        .account = job->tenant->account,
        .scratch = job->tenant->scratch,
    };
    execution->spec = NULL;
    return request;
}

static bool enter_engine(struct execution *execution, uint64_t number, struct error *error)
{
    struct jobs *jobs = execution->job->jobs;
    struct path checkpoint = folder_path(&jobs->datastore->folder, FOLDER_CHECKPOINTS, number);
    struct engine_request request = hand_over_spec(execution);
    request.checkpoint = checkpoint.text;
    mailbox_expect(&jobs->runtime->mailbox, &execution->work, finish_run);
    execution->run = engine_submit(jobs->runtime->engine, &request, error);
    if (!execution->run) {
        mailbox_withdraw(&jobs->runtime->mailbox);
    }
    return execution->run != NULL;
}

static unsigned count_scratch_files(const struct execution *execution)
{
    const struct job_spec *spec = execution->spec;
    bool may_spill = spec->variants->widths[0].builds[SIMD_BASELINE]->elastic ||
                     (spec->spilled && execution->record->spill);
    return may_spill ? DESCRIPTORS_JOB : 0;
}

static bool enter_or_wait(struct execution *execution, uint64_t number, struct error *error)
{
    if (waitlist_admit(&execution->entry, count_scratch_files(execution))) {
        return enter_engine(execution, number, error);
    }
    /* A job that could never run is refused now, and not when its turn comes. */
    struct job *job = execution->job;
    struct engine_request request = hand_over_spec(execution);
    struct engine_status status;
    if (!engine_forecast(job->jobs->runtime->engine, &request, &status, error)) {
        return false;
    }
    job->record.memory = status.memory;
    job->record.spilled = status.spilled;
    wait_in_list(execution);
    return true;
}

static void plan_again(struct alarm *alarm)
{
    plan(CONTAINER_OF(alarm, struct execution, retry));
}

/* Acts on a job's finished plan. Returns false if the job has ended or was refused. `number` is the
 * job's number, or the one that it is about to get. */
static bool follow_plan(struct execution *execution, uint64_t number)
{
    struct job *job = execution->job;
    struct error error;
    if (job->stopping) {
        detach_from_job(execution);
        job_stopped(job);
        return false;
    }
    if (!execution->spec) {
        error_memory(&error);
        fail(execution, execution->error ? execution->error : &error);
        return false;
    }
    if (!may_start(job)) {
        hold(execution);
    } else if (!job->version->graph) {
        drop_spec(execution);
        versions_close_idle(job->jobs->model);
        alarm_set(&job->jobs->runtime->alarms, &execution->retry, ROOM_RETRY, plan_again);
    } else if (!enter_or_wait(execution, number, &error)) {
        fail(execution, &error);
        return false;
    }
    return true;
}

static void follow_plans(struct planner *planner)
{
    if (list_empty(&planner->planned)) {
        return;
    }
    const struct jobs *jobs = execution_at(planner->planned.next)->job->jobs;
    uint64_t last_number = jobs->last_number;
    bool lone = planner->planned.next == planner->planned.previous &&
                list_empty(&planner->waiting) && jobs->key_searches == 0;
    /* All jobs enter the engine before any is admitted, so that admissions do not delay the later
     * arrivals. */
    struct list going;
    list_init(&going);
    LIST_EACH (link, &planner->planned) {
        list_remove(link);
        execution_at(link)->arrival = lone                            ? ARRIVAL_LONE
                                      : list_empty(&planner->planned) ? ARRIVAL_ANY
                                                                      : ARRIVAL_FOLLOWED;
        uint64_t number = execution_at(link)->job->record.number;
        if (follow_plan(execution_at(link), number ? number : last_number + 1)) {
            last_number += !number;
            list_insert(&going, link);
        }
    }
    LIST_EACH (link, &going) {
        list_remove(link);
        struct execution *execution = execution_at(link);
        if (execution->job->record.number == 0) {
            execution->record->warnings = execution->warnings;
            execution->warnings = (struct warnings){0};
            job_admit(execution->job);
        }
    }
}

/* If memory is too short to open the graph, this reads only its facts and ids, which are enough to
 * check a request. */
static struct ids *open_for_planning(struct version *version, struct graph_facts *facts,
                                     struct error *error)
{

    struct planner *planner = &version->planner;
    bool later = false;
    if (planner->graph || (planner->graph = version_open(version, &later, error))) {
        *facts = *graph_facts(planner->graph);
        return ids_retain(graph_ids(planner->graph));
    }
    if (later) {
        struct path path =
            folder_path(&version->model->datastore->folder, FOLDER_GRAPHS, version->record.number);
        return graph_read_facts(path.text, facts, error) ? ids_open(path.text, error) : NULL;
    }
    error_prefix(error, "cannot open the graph '%s'",
                 execution_at(planner->group.next)->record->graph);
    return NULL;
}

static void plan_group(struct pool_work *work)
{
    struct version *version = CONTAINER_OF(work, struct version, planner.work);
    struct graph_facts facts;
    struct error error;
    struct ids *ids = open_for_planning(version, &facts, &error);
    bool usable = ids && disks_check(&version->model->datastore->disks, facts.disks, &error);
    LIST_EACH (link, &version->planner.group) {
        struct execution *execution = execution_at(link);
        if (usable) {
            execution->spec = arguments_plan(&execution->arguments, execution->record->spill,
                                             &facts, ids, &execution->warnings, &error);
        }
        if (!execution->spec) {
            execution->error = memory_copy(&error, sizeof error);
        }
    }
    ids_release(ids);
}

static void hand_over_plan(struct execution *execution)
{
    struct error error;
    error_memory(&error);
    struct job_spec *spec = execution->spec;
    execution->spec = NULL;
    execution->record->warnings = execution->warnings; /* a draft only borrows them */
    if (!spec || !execution->planned(execution->call, execution->version, spec, &error)) {
        call_finish(execution->call, execution->error ? execution->error : &error);
    }
    free_execution(execution);
}

static void start_group(struct pool_work *work);

static void finish_group(struct pool_work *work)
{
    struct version *version = CONTAINER_OF(work, struct version, planner.work);
    struct planner *planner = &version->planner;
    version->graph = planner->graph;
    if (list_empty(&planner->planned)) {
        planner->since = clock_now();
    }
    LIST_EACH (link, &planner->group) {
        list_remove(link);
        if (execution_at(link)->job) {
            list_insert(&planner->planned, link);
        } else {
            hand_over_plan(execution_at(link));
        }
    }
    /* A burst of submits may arrive in several socket reads, and should still reach the engine
     * together. */
    if (list_empty(&planner->waiting) || clock_now() - planner->since > LONGEST_HOLD) {
        follow_plans(planner);
    }
    start_group(work);
}

static void start_group(struct pool_work *work)
{
    struct version *version = CONTAINER_OF(work, struct version, planner.work);
    struct planner *planner = &version->planner;
    if (list_empty(&planner->waiting)) {
        planner->busy = false;
        version_release(version);
        if (version->paused) {
            version_close(version);
        }
        return;
    }
    if (!version->graph) {
        versions_trim_idle(version->model);
    }
    list_insert(&planner->waiting, &planner->group);
    list_remove(&planner->waiting);
    planner->graph = version->graph;
    pool_run(&version->model->runtime->pools[POOL_LOOKUP], work, plan_group, finish_group);
}

static void plan(struct execution *execution)
{
    struct version *version = execution->version;
    struct planner *planner = &version->planner;
    list_insert(&planner->waiting, &execution->link);
    if (!planner->busy) {
        planner->busy = true;
        version_retain(version);
        mailbox_defer(&version->model->runtime->mailbox, &planner->work, start_group);
    }
}

static void refresh(struct job *job, struct job_activity *activity)
{
    struct execution *execution = job->driver_state;
    struct engine_status status = {.waiting = "for its graph to be opened", .fraction = -1};
    if (execution->run) {
        read_status(execution, &status);
    }
    const char *reason = status.waiting;
    if (execution->pause == PAUSE_HELD) {
        reason = crash_isolation_allows(job) ? COMPUTE_WAITING_TO_SAVE : CRASH_ISOLATION_WAITING;
    } else if (execution->pause == PAUSE_LISTED) {
        reason = waitlist_reason(job->tenant);
    } else if (alarm_is_set(&job->jobs->runtime->alarms, &execution->retry)) {
        reason = COMPUTE_WAITING_TO_OPEN;
    }
    snprintf(activity->waiting, sizeof activity->waiting, "%s", reason);
    activity->fraction = status.fraction;
}

static void stop(struct job *job)
{
    struct execution *execution = job->driver_state;
    if (execution->run) {
        engine_cancel(job->jobs->runtime->engine, execution->run);
    } else if (alarm_is_set(&job->jobs->runtime->alarms, &execution->retry)) {
        /* A job outside the engine notices the stop after planning, in follow_plan. */
        alarm_clear(&job->jobs->runtime->alarms, &execution->retry);
        plan(execution);
    } else {
        review(job);
    }
}

static struct execution *create(struct version *version, struct job_record *record,
                                struct error *error)
{
    struct execution *execution = memory_zeroed(1, sizeof *execution);
    if (!execution) {
        error_memory(error);
        return NULL;
    }
    execution->version = version;
    execution->record = record;
    if (!arguments_parse(&execution->arguments, record->algorithm, record->params, error)) {
        free_execution(execution);
        return NULL;
    }
    return execution;
}

bool compute_plan_only(struct call *call, struct version *version, struct job_record *draft,
                       compute_planned_fn *planned, struct error *error)
{
    struct execution *execution = create(version, draft, error);
    if (!execution) {
        return false;
    }
    execution->call = call;
    execution->planned = planned;
    call_charge(call, sizeof *execution + sizeof *error + 2 * record_size(draft));
    plan(execution);
    return true;
}

bool compute_start(struct compute *compute, struct job *job, struct error *error)
{
    static const struct job_driver driver = {refresh, stop, review};
    static const struct waitlist_callbacks calls = {resume, yield};
    struct execution *execution = create(job->version, &job->record, error);
    if (!execution) {
        return false;
    }
    if (!waitlist_open_entry(&compute->waitlists, &execution->entry, job, &calls)) {
        free_execution(execution);
        return error_memory(error);
    }
    execution->job = job;
    execution->compute = compute;
    job->driver = &driver;
    job->driver_state = execution;
    /* A new job is planned at once even if it must wait, so that its submitter gets a reply. */
    if (!job->record.number) {
        plan(execution);
    } else if (crash_isolation_allows(job)) {
        wait_in_list(execution);
    } else {
        hold(execution);
    }
    return true;
}

void compute_init(struct compute *compute, struct jobs *jobs)
{
    waitlists_init(&compute->waitlists);
    pending_results_init(&compute->pending_results, jobs, &compute->waitlists);
    top_rows_cache_init(&compute->top_rows_cache);
}
