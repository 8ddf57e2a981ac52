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
    PAUSE_ENDING, /* its task is on its way to end_pause */
};

struct computation {
    struct job *job;         /* NULL if it is only planned, for `call` */
    struct compute *compute; /* likewise */
    struct call *call;
    compute_planned_fn *planned;
    struct job_record *record;
    struct warnings warnings; /* what planning gave, until the record has them */
    struct version *version;
    struct arguments arguments;
    struct list link;      /* in its planner */
    struct job_spec *spec; /* what planning gave, or else: */
    struct error *error;   /* NULL if even this could not be allocated */
    struct alarm retry;    /* set while there is no room to open the graph */
    enum pause pause;
    struct waitlist_entry entry;
    struct engine_job *run;
    struct task task; /* for the end of its run, or of a pause */
};

static struct computation *computation_at(const struct list *link)
{
    return CONTAINER_OF(link, struct computation, link);
}

static void free_computation(struct computation *computation)
{
    job_spec_free(computation->spec);
    arguments_free(&computation->arguments);
    warnings_free(&computation->warnings);
    memory_free(computation->error);
    memory_free(computation);
}

static void let_go(struct computation *computation)
{
    struct job *job = computation->job;
    if (computation->run) {
        engine_release(job->jobs->runtime->engine, computation->run);
    }
    waitlist_close_entry(&computation->entry);
    job->driver = NULL;
    job->work = NULL;
    free_computation(computation);
}

static void fail(struct computation *computation, const struct error *cause)
{
    struct job *job = computation->job;
    struct error error = *cause;
    let_go(computation);
    if (job->record.number) {
        job_end(job, JOB_FAILED, &error);
    } else {
        job_refuse(job, &error);
    }
}

static void read_status(struct computation *computation, struct engine_status *status)
{
    struct job *job = computation->job;
    engine_status(job->jobs->runtime->engine, computation->run, status);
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

static void plan(struct computation *computation);

static bool may_start(const struct job *job)
{
    return probation_allows(job) && !job->tenant->backlogged;
}

static void drop_spec(struct computation *computation)
{
    job_spec_free(computation->spec);
    computation->spec = NULL;
}

static void set_pause(struct computation *computation, enum pause pause)
{
    computation->version->paused += (pause != PAUSE_NONE) - (computation->pause != PAUSE_NONE);
    computation->pause = pause;
}

static void hold(struct computation *computation)
{
    drop_spec(computation);
    set_pause(computation, PAUSE_HELD);
    waitlist_leave(&computation->entry);
}

static void wait_in_list(struct computation *computation)
{
    set_pause(computation, PAUSE_LISTED);
    waitlist_wait(&computation->entry);
}

static void end_pause(struct task *task)
{
    struct computation *computation = CONTAINER_OF(task, struct computation, task);
    struct job *job = computation->job;
    set_pause(computation, PAUSE_NONE);
    if (job->stopping) {
        let_go(computation);
        job_stopped(job);
    } else {
        plan(computation);
    }
}

static void resume(struct waitlist_entry *entry)
{
    struct computation *computation = CONTAINER_OF(entry, struct computation, entry);
    set_pause(computation, PAUSE_ENDING);
    mailbox_defer(&computation->job->jobs->runtime->mailbox, &computation->task, end_pause);
}

/* Its run ends as cancelled, and pause_run puts it back in the list. */
static void yield(struct waitlist_entry *entry)
{
    struct computation *computation = CONTAINER_OF(entry, struct computation, entry);
    struct engine_status status;
    if (computation->run) {
        read_status(computation, &status);
        if (status.state == ENGINE_QUEUED) {
            engine_cancel(computation->job->jobs->runtime->engine, computation->run);
        }
    }
}

static void review(struct job *job)
{
    struct computation *computation = job->work;
    bool paused = computation->pause == PAUSE_HELD || computation->pause == PAUSE_LISTED;
    if (paused && job->stopping) {
        waitlist_leave(&computation->entry);
        resume(&computation->entry);
    } else if (computation->pause == PAUSE_HELD && may_start(job)) {
        wait_in_list(computation);
    } else if (computation->run && !probation_allows(job)) {
        engine_cancel(job->jobs->runtime->engine, computation->run);
    }
}

static void pause_run(struct computation *computation)
{
    struct job *job = computation->job;
    engine_release(job->jobs->runtime->engine, computation->run);
    computation->run = NULL;
    if (job->record.state == JOB_RUNNING) {
        record_move(&job->record, JOB_QUEUED);
    }
    hold(computation);
    review(job);
}

static void finish_run(struct task *task)
{
    struct computation *computation = CONTAINER_OF(task, struct computation, task);
    struct job *job = computation->job;
    struct engine_status status;
    read_status(computation, &status);
    if (status.state == ENGINE_CANCELLED && !job->stopping) {
        pause_run(computation);
        return;
    }
    struct memory_result *answer = engine_answer(job->jobs->runtime->engine, computation->run);
    struct outputs *outputs = &computation->compute->outputs;
    let_go(computation);
    if (answer) {
        output_take(outputs, job, answer);
    } else if (status.state == ENGINE_FAILED) {
        job_end(job, JOB_FAILED, &status.error);
    } else {
        job_stopped(job);
    }
}

static void on_engine_ended(void *context)
{
    struct computation *computation = context;
    mailbox_post(&computation->job->jobs->runtime->mailbox, &computation->task);
}

static struct engine_request hand_over_spec(struct computation *computation)
{
    const struct job *job = computation->job;
    struct engine_request request = {
        .graph = job->version->graph,
        .spec = computation->spec,
        .priority = (int)job->record.priority,
        .spill = job->record.spill,
        .ended = on_engine_ended,
        .context = computation,
        .account = job->tenant->account,
        .scratch = job->tenant->scratch,
    };
    computation->spec = NULL;
    return request;
}

static bool enter_engine(struct computation *computation, uint64_t number, struct error *error)
{
    struct jobs *jobs = computation->job->jobs;
    struct path checkpoint = folder_path(&jobs->datastore->folder, FOLDER_CHECKPOINTS, number);
    struct engine_request request = hand_over_spec(computation);
    request.checkpoint = checkpoint.text;
    mailbox_expect(&jobs->runtime->mailbox, &computation->task, finish_run);
    computation->run = engine_submit(jobs->runtime->engine, &request, error);
    if (!computation->run) {
        mailbox_withdraw(&jobs->runtime->mailbox);
    }
    return computation->run != NULL;
}

static unsigned count_scratch_files(const struct computation *computation)
{
    const struct job_spec *spec = computation->spec;
    bool may_spill = spec->variants->widths[0].builds[SIMD_BASELINE]->elastic ||
                     (spec->spilled && computation->record->spill);
    return may_spill ? DESCRIPTORS_JOB : 0;
}

static bool enter_or_wait(struct computation *computation, uint64_t number, struct error *error)
{
    if (waitlist_admit(&computation->entry, count_scratch_files(computation))) {
        return enter_engine(computation, number, error);
    }
    /* A job that could never run is refused now, and not when its turn comes. */
    struct job *job = computation->job;
    struct engine_request request = hand_over_spec(computation);
    struct engine_status status;
    if (!engine_forecast(job->jobs->runtime->engine, &request, &status, error)) {
        return false;
    }
    job->record.memory = status.memory;
    job->record.spilled = status.spilled;
    wait_in_list(computation);
    return true;
}

static void plan_again(struct alarm *alarm)
{
    plan(CONTAINER_OF(alarm, struct computation, retry));
}

/* Returns whether the job goes on. `number` is the one that it has, or is about to get. */
static bool follow_plan(struct computation *computation, uint64_t number)
{
    struct job *job = computation->job;
    struct error error;
    if (job->stopping) {
        let_go(computation);
        job_stopped(job);
        return false;
    }
    if (!computation->spec) {
        error_memory(&error);
        fail(computation, computation->error ? computation->error : &error);
        return false;
    }
    if (!may_start(job)) {
        hold(computation);
    } else if (!job->version->graph) {
        drop_spec(computation);
        versions_close_idle(job->jobs->model);
        alarm_set(&job->jobs->runtime->alarms, &computation->retry, ROOM_RETRY, plan_again);
    } else if (!enter_or_wait(computation, number, &error)) {
        fail(computation, &error);
        return false;
    }
    return true;
}

static void follow_plans(struct planner *planner)
{
    if (list_empty(&planner->planned)) {
        return;
    }
    uint64_t last_number = computation_at(planner->planned.next)->job->jobs->last_number;
    /* Admissions come after, so as not to spread the jobs' arrivals at the engine. */
    struct list going;
    list_init(&going);
    LIST_EACH (link, &planner->planned) {
        list_remove(link);
        uint64_t number = computation_at(link)->job->record.number;
        if (follow_plan(computation_at(link), number ? number : last_number + 1)) {
            last_number += !number;
            list_insert(&going, link);
        }
    }
    LIST_EACH (link, &going) {
        list_remove(link);
        struct computation *computation = computation_at(link);
        if (computation->job->record.number == 0) {
            computation->record->warnings = computation->warnings;
            computation->warnings = (struct warnings){0};
            job_admit(computation->job);
        }
    }
}

/* Without room to open the graph, its facts and ids are still enough to check a request. */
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
                 computation_at(planner->group.next)->record->graph);
    return NULL;
}

static void plan_group(struct task *task)
{
    struct version *version = CONTAINER_OF(task, struct version, planner.task);
    struct graph_facts facts;
    struct error error;
    struct ids *ids = open_for_planning(version, &facts, &error);
    bool usable = ids && disks_check(&version->model->datastore->disks, facts.disks, &error);
    LIST_EACH (link, &version->planner.group) {
        struct computation *computation = computation_at(link);
        if (usable) {
            computation->spec = arguments_plan(&computation->arguments, computation->record->spill,
                                               &facts, ids, &computation->warnings, &error);
        }
        if (!computation->spec) {
            computation->error = memory_copy(&error, sizeof error);
        }
    }
    ids_release(ids);
}

static void hand_over_plan(struct computation *computation)
{
    struct error error;
    error_memory(&error);
    struct job_spec *spec = computation->spec;
    computation->spec = NULL;
    computation->record->warnings = computation->warnings; /* a draft only borrows them */
    if (!spec || !computation->planned(computation->call, computation->version, spec, &error)) {
        call_finish(computation->call, computation->error ? computation->error : &error);
    }
    free_computation(computation);
}

static void start_group(struct task *task);

static void finish_group(struct task *task)
{
    struct version *version = CONTAINER_OF(task, struct version, planner.task);
    struct planner *planner = &version->planner;
    version->graph = planner->graph;
    if (list_empty(&planner->planned)) {
        planner->since = clock_now();
    }
    LIST_EACH (link, &planner->group) {
        list_remove(link);
        if (computation_at(link)->job) {
            list_insert(&planner->planned, link);
        } else {
            hand_over_plan(computation_at(link));
        }
    }
    /* A burst may have arrived in several reads, and should reach the engine as one. */
    if (list_empty(&planner->waiting) || clock_now() - planner->since > LONGEST_HOLD) {
        follow_plans(planner);
    }
    start_group(task);
}

static void start_group(struct task *task)
{
    struct version *version = CONTAINER_OF(task, struct version, planner.task);
    struct planner *planner = &version->planner;
    if (list_empty(&planner->waiting)) {
        planner->busy = false;
        version_leave(version);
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
    pool_run(&version->model->runtime->pools[POOL_LOOKUP], task, plan_group, finish_group);
}

static void plan(struct computation *computation)
{
    struct version *version = computation->version;
    struct planner *planner = &version->planner;
    list_insert(&planner->waiting, &computation->link);
    if (!planner->busy) {
        planner->busy = true;
        version_use(version);
        mailbox_defer(&version->model->runtime->mailbox, &planner->task, start_group);
    }
}

static void refresh(struct job *job, struct job_activity *activity)
{
    struct computation *computation = job->work;
    struct engine_status status = {.waiting = "for its graph to be opened", .fraction = -1};
    if (computation->run) {
        read_status(computation, &status);
    }
    const char *reason = status.waiting;
    if (computation->pause == PAUSE_HELD) {
        reason = probation_allows(job) ? COMPUTE_WAITING_TO_SAVE : PROBATION_WAITING;
    } else if (computation->pause == PAUSE_LISTED) {
        reason = waitlist_reason(job->tenant);
    } else if (alarm_is_set(&job->jobs->runtime->alarms, &computation->retry)) {
        reason = COMPUTE_WAITING_TO_OPEN;
    }
    snprintf(activity->waiting, sizeof activity->waiting, "%s", reason);
    activity->fraction = status.fraction;
}

static void stop(struct job *job)
{
    struct computation *computation = job->work;
    if (computation->run) {
        engine_cancel(job->jobs->runtime->engine, computation->run);
    } else if (alarm_is_set(&job->jobs->runtime->alarms, &computation->retry)) {
        /* The planner is where a job that is not in the engine notices. */
        alarm_clear(&job->jobs->runtime->alarms, &computation->retry);
        plan(computation);
    } else {
        review(job);
    }
}

static struct computation *create(struct version *version, struct job_record *record,
                                  struct error *error)
{
    struct computation *computation = memory_zeroed(1, sizeof *computation);
    if (!computation) {
        error_memory(error);
        return NULL;
    }
    computation->version = version;
    computation->record = record;
    if (!arguments_parse(&computation->arguments, record->algorithm, record->params, error)) {
        free_computation(computation);
        return NULL;
    }
    return computation;
}

bool compute_plan_only(struct call *call, struct version *version, struct job_record *draft,
                       compute_planned_fn *planned, struct error *error)
{
    struct computation *computation = create(version, draft, error);
    if (!computation) {
        return false;
    }
    computation->call = call;
    computation->planned = planned;
    call_charge(call, sizeof *computation + sizeof *error + 2 * record_size(draft));
    plan(computation);
    return true;
}

bool compute_start(struct compute *compute, struct job *job, struct error *error)
{
    static const struct job_driver driver = {refresh, stop, review};
    static const struct waitlist_calls calls = {resume, yield};
    struct computation *computation = create(job->version, &job->record, error);
    if (!computation) {
        return false;
    }
    if (!waitlist_open_entry(&compute->waitlists, &computation->entry, job, &calls)) {
        free_computation(computation);
        return error_memory(error);
    }
    computation->job = job;
    computation->compute = compute;
    job->driver = &driver;
    job->work = computation;
    /* A new job is planned in any case, so that its submitter gets an answer. */
    if (!job->record.number) {
        plan(computation);
    } else if (probation_allows(job)) {
        wait_in_list(computation);
    } else {
        hold(computation);
    }
    return true;
}

void compute_init(struct compute *compute, struct jobs *jobs)
{
    waitlists_init(&compute->waitlists);
    outputs_init(&compute->outputs, jobs, &compute->waitlists);
    rankings_init(&compute->rankings);
}
