#include "server/jobs/job_wait.h"

#include "server/jobs/job.h"
#include "server/jobs/job_progress_stream.h"

struct waiter {
    struct list link;
    struct job *job;
    struct call *call;
    enum job_event event;
    job_then_fn *then; /* NULL to reply with the record */
    struct alarm alarm;
    struct job_progress_stream *stream; /* owned; may be NULL */
};

static void put_record(struct call *call, struct job *job, enum job_event event)
{
    struct job_activity activity;
    struct job_record shown = job_show(job, &activity);
    shown.reused = event == JOB_REUSED;
    record_put(&call->reply, "result", &shown, &activity);
}

static void reply(struct call *call, struct job *job, enum job_event event)
{
    struct error error;
    bool fits = call_check_room(call, record_size(&job->record), &error);
    if (fits) {
        put_record(call, job, event);
    }
    call_finish(call, fits ? NULL : &error);
}

static void finish_waiter(struct waiter *waiter, const struct error *error)
{
    list_remove(&waiter->link);
    alarm_clear(&waiter->job->jobs->runtime->alarms, &waiter->alarm);
    job_progress_stream_stop(waiter->stream);
    if (!error && waiter->then) {
        call_unpark(waiter->call);
        waiter->then(waiter->call, waiter->job);
        return;
    }
    /* The reply to a submit skips the check for room: the client must learn that its job was
     * accepted, and the record is already charged for. */
    if (!error && waiter->event != JOB_ON_DISK) {
        reply(waiter->call, waiter->job, waiter->event);
        return;
    }
    if (!error) {
        put_record(waiter->call, waiter->job, waiter->event);
    }
    call_finish(waiter->call, error);
}

static bool has_happened(const struct job *job, enum job_event event)
{
    if (event == JOB_ON_DISK || event == JOB_REUSED) {
        return job->acknowledged;
    }
    if (event == JOB_SETTLED) {
        return job_is_settled(job);
    }
    return event == JOB_ENDED ? job_shown_state(job) >= JOB_DONE : job->end_stored;
}

void job_notify(struct job *job)
{
    LIST_EACH (link, &job->waiters) {
        struct waiter *waiter = CONTAINER_OF(link, struct waiter, link);
        if (has_happened(job, waiter->event)) {
            finish_waiter(waiter, NULL);
        }
    }
}

void job_fail_waiters(struct job *job, enum job_event event, const struct error *error)
{
    LIST_EACH (link, &job->waiters) {
        struct waiter *waiter = CONTAINER_OF(link, struct waiter, link);
        if (waiter->event == event || (waiter->event == JOB_REUSED && event == JOB_ON_DISK)) {
            finish_waiter(waiter, error);
        }
    }
}

static void give_up(struct alarm *alarm)
{
    finish_waiter(CONTAINER_OF(alarm, struct waiter, alarm), NULL);
}

static void abandon(struct call *call)
{
    struct error error;
    if (identity_check(&call->caller, &error)) {
        runtime_stopping_error(&error);
    }
    finish_waiter(call->state, &error);
}

static struct waiter *add_waiter(struct job *job, struct call *call, enum job_event event,
                                 double timeout, struct error *error)
{
    struct waiter *waiter = call_make_state(call, sizeof *waiter, error);
    bool open_ended = event == JOB_ENDED || event == JOB_SETTLED;
    if (!waiter || (open_ended && !call_park(call, abandon, error))) {
        return NULL;
    }
    *waiter = (struct waiter){.job = job, .call = call, .event = event};
    list_insert(&job->waiters, &waiter->link);
    if (timeout > 0) {
        alarm_set(&job->jobs->runtime->alarms, &waiter->alarm, timeout, give_up);
    }
    return waiter;
}

bool job_await(struct job *job, struct call *call, enum job_event event, double timeout)
{
    if (has_happened(job, event) || timeout == 0) {
        reply(call, job, event);
        return true;
    }
    struct error error;
    if (!add_waiter(job, call, event, timeout, &error)) {
        call_finish(call, &error);
        return false;
    }
    if (event == JOB_ENDED_ON_DISK) {
        job_store_again(job);
    }
    return true;
}

bool job_follow(struct job *job, struct call *call, double timeout, double interval,
                struct error *error)
{
    if (has_happened(job, JOB_ENDED) || timeout == 0 || call->silent) {
        job_await(job, call, JOB_ENDED, timeout);
        return true;
    }
    struct job_progress_stream *stream = job_progress_stream_start(call, job, interval, error);
    struct waiter *waiter = stream ? add_waiter(job, call, JOB_ENDED, timeout, error) : NULL;
    if (!waiter) {
        job_progress_stream_stop(stream);
        return false;
    }
    waiter->stream = stream;
    return true;
}

bool job_await_settled(struct job *job, struct call *call, double timeout, job_then_fn *then,
                       struct error *error)
{
    struct waiter *waiter = add_waiter(job, call, JOB_SETTLED, timeout, error);
    if (waiter) {
        waiter->then = then;
    }
    return waiter != NULL;
}
