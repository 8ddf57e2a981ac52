#include "server/daemon/signals.h"

#include <signal.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "server/compute/pending_result.h"
#include "server/daemon/daemon_private.h"
#include "server/ingest/compaction.h"
#include "server/ingest/ingest.h"

#define DRAIN_POLL 0.02

struct reload {
    struct task task;
    struct server *server;
    struct settings settings;
    struct tls_identity *identity;
    bool ok;
    struct error error;
};

/* Their default action ends the process, so they are blocked whenever libuv is not handling them.
 * Other threads inherit the block, and keep it. */
static void block_reload_signals(void)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGHUP);
    sigaddset(&set, SIGUSR1);
    pthread_sigmask(SIG_BLOCK, &set, NULL);
}

/* This also undoes any block that the process inherited. */
static void unblock_signals(struct task *task)
{
    (void)task;
    sigset_t none;
    sigemptyset(&none);
    pthread_sigmask(SIG_SETMASK, &none, NULL);
}

void control_prepare_signals(void)
{
    /* A departed client or a file size limit should give an error, not end the process. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    /* mpirun forwards it, and batch systems send it to warn of a time limit. */
    signal(SIGUSR2, SIG_IGN);
    block_reload_signals();
}

static void close_handle(uv_handle_t *handle, void *context)
{
    (void)context;
    if (!uv_is_closing(handle)) {
        uv_close(handle, NULL);
    }
}

/* Closing a connection makes further tasks, so this comes twice: for them, then for the rest. */
static void on_emptied(struct mailbox *mailbox)
{
    struct server *server = CONTAINER_OF(mailbox, struct server, runtime.mailbox);
    if (list_empty(&server->listener.connections)) {
        block_reload_signals();
        uv_walk(&server->runtime.loop, close_handle, NULL);
    }
    LIST_EACH (link, &server->listener.connections) {
        connection_close(CONTAINER_OF(link, struct connection, link));
    }
}

/* Unfinished jobs are left for the next start. All that was promised is still written: rows of the
 * catalogue, results, and the replies that waited for those. */
static void begin_stop(struct task *task)
{
    struct server *server = &CONTAINER_OF(task, struct daemon, control.stop)->server;
    server->runtime.mailbox.emptied = on_emptied;
    alarm_clear(&server->runtime.alarms, &daemon_of(server)->patrol);
    alarm_clear(&server->runtime.alarms, &daemon_of(server)->control.drain);
    LIST_EACH (link, &server->listener.connections) {
        connection_abandon_parked(CONTAINER_OF(link, struct connection, link));
    }
    LIST_EACH (link, &server->jobs.all) {
        struct job *job = CONTAINER_OF(link, struct job, link);
        job_stop(job, JOB_QUEUED, NULL);
        if (job->output) {
            output_hurry(job->output);
        }
    }
}

void control_stop(struct server *server)
{
    if (!server->runtime.stopping) {
        server->runtime.stopping = server->runtime.draining = true;
        listener_close(&server->listener);
        mailbox_defer(&server->runtime.mailbox, &daemon_of(server)->control.stop, begin_stop);
    }
}

static bool is_at_work(const struct server *server)
{
    LIST_EACH (link, &server->jobs.all) {
        const struct job *job = CONTAINER_OF(link, struct job, link);
        if (!record_ended(&job->record) && !job->shelved) {
            return true;
        }
    }
    return false;
}

static void watch_drain(struct alarm *alarm)
{
    struct server *server = &CONTAINER_OF(alarm, struct daemon, control.drain)->server;
    if (clock_now() < daemon_of(server)->control.deadline && is_at_work(server)) {
        alarm_set(&server->runtime.alarms, alarm, DRAIN_POLL, watch_drain);
    } else {
        control_stop(server);
    }
}

/* Queued jobs are left for the next start. An import or update would be lost, so it may still
 * begin. */
static void drain(struct server *server)
{
    server->runtime.draining = true;
    daemon_of(server)->control.deadline = clock_now() + server->runtime.settings->drain;
    compaction_stop(&server->ingests);
    LIST_EACH (link, &server->jobs.all) {
        struct job *job = CONTAINER_OF(link, struct job, link);
        if (job->driver && !ingest_owns(&job->record)) {
            job->driver->refresh(job, &(struct job_activity){0});
            if (job->record.state == JOB_QUEUED) {
                job_stop(job, JOB_QUEUED, NULL);
            }
        }
    }
    watch_drain(&daemon_of(server)->control.drain);
}

static void read_settings(struct task *task)
{
    struct reload *reload = CONTAINER_OF(task, struct reload, task);
    reload->ok = settings_reload(&reload->settings, &reload->error) &&
                 tls_identity_load(&reload->settings, &reload->identity, &reload->error);
}

static void start_reload(struct server *server);

static void finish_reload(struct task *task)
{
    struct reload *reload = CONTAINER_OF(task, struct reload, task);
    struct server *server = reload->server;
    if (!reload->ok) {
        log_error("cannot reload, so nothing changes: %s", reload->error.message);
    } else if (server->runtime.stopping) {
        tls_identity_free(reload->identity);
    } else {
        daemon_of(server)->in_force = reload->settings;
        log_set_level((enum log_level)server->runtime.settings->log_level);
        listener_reload(&server->listener, reload->identity);
        retention_hurry(&server->jobs);
        log_info("reloaded the settings");
    }
    supervisor_reloaded(&daemon_of(server)->supervisor, reload->ok ? NULL : reload->error.message);
    memory_free(reload);
    daemon_of(server)->control.reloading = false;
    if (daemon_of(server)->control.reload_again) {
        start_reload(server);
    }
}

static void start_reload(struct server *server)
{
    struct control *control = &daemon_of(server)->control;
    control->reload_again = control->reloading;
    if (control->reloading || server->runtime.stopping) {
        return;
    }
    struct reload *reload = memory_zeroed(1, sizeof *reload);
    if (!reload) {
        log_error("cannot reload: out of memory; send the signal again");
        return;
    }
    reload->server = server;
    reload->settings = *server->runtime.settings;
    control->reloading = true;
    supervisor_reloading(&daemon_of(server)->supervisor);
    pool_run(&server->runtime.pools[POOL_LOOKUP], &reload->task, read_settings, finish_reload);
}

static void on_signal(uv_signal_t *handle, int number)
{
    struct server *server = handle->data;
    const char *name = number == SIGINT ? "SIGINT" : "SIGTERM";
    if (number == SIGHUP || number == SIGUSR1) {
        start_reload(server);
    } else if (server->runtime.draining || server->runtime.settings->drain == 0) {
        log_info("stopping on %s", name);
        supervisor_stopping(&daemon_of(server)->supervisor, 0);
        control_stop(server);
    } else {
        log_info("stopping on %s; draining for up to %g s, or until another signal", name,
                 server->runtime.settings->drain);
        supervisor_stopping(&daemon_of(server)->supervisor, server->runtime.settings->drain);
        drain(server);
    }
}

bool control_open(struct server *server, struct error *error)
{
    uv_signal_t *signals = daemon_of(server)->control.signals;
    static const int numbers[COUNT_OF(daemon_of(server)->control.signals)] = {SIGTERM, SIGINT,
                                                                              SIGHUP, SIGUSR1};
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        int code = uv_signal_init(&server->runtime.loop, &signals[i]);
        signals[i].data = server;
        code = code ? code : uv_signal_start(&signals[i], on_signal, numbers[i]);
        if (code != 0) {
            return error_system(error, -code, "cannot watch for signals");
        }
    }
    mailbox_defer(&server->runtime.mailbox, &daemon_of(server)->control.unblock, unblock_signals);
    return true;
}
