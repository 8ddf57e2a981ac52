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
    struct pool_work work;
    struct server *server;
    struct settings settings;
    struct tls_credentials *credentials;
    bool ok;
    struct error error;
};

/* By default SIGHUP and SIGUSR1 end the process, so they are blocked whenever libuv is not handling
 * them. Other threads inherit the block, and keep it. */
static void block_reload_signals(void)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGHUP);
    sigaddset(&set, SIGUSR1);
    pthread_sigmask(SIG_BLOCK, &set, NULL);
}

/* This also undoes any block that the process inherited. */
static void unblock_signals(struct pool_work *work)
{
    (void)work;
    sigset_t none;
    sigemptyset(&none);
    pthread_sigmask(SIG_SETMASK, &none, NULL);
}

void signals_prepare(void)
{
    /* A departed client or a file size limit should give an error, not end the process. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    /* mpirun forwards SIGUSR2, and batch systems send it to warn of a time limit. */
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

/* Closing a connection queues more work, so the mailbox empties twice. The first call closes the
 * connections, and the second closes the loop's other handles. */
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

/* Unfinished jobs are left for the next start. Pending catalogue rows and results are still
 * written, and so are the replies that wait for them. */
static void begin_stop(struct pool_work *work)
{
    struct server *server = &CONTAINER_OF(work, struct daemon, signals.stop)->server;
    server->runtime.mailbox.emptied = on_emptied;
    alarm_clear(&server->runtime.alarms, &daemon_of(server)->tick);
    alarm_clear(&server->runtime.alarms, &daemon_of(server)->signals.drain);
    LIST_EACH (link, &server->listener.connections) {
        connection_abandon_parked(CONTAINER_OF(link, struct connection, link));
    }
    LIST_EACH (link, &server->jobs.all) {
        struct job *job = CONTAINER_OF(link, struct job, link);
        job_stop(job, JOB_QUEUED, NULL);
        if (job->pending_result) {
            pending_result_retry_save(job->pending_result);
        }
    }
}

void signals_stop_server(struct server *server)
{
    if (!server->runtime.stopping) {
        server->runtime.stopping = server->runtime.draining = true;
        listener_close(&server->listener);
        mailbox_defer(&server->runtime.mailbox, &daemon_of(server)->signals.stop, begin_stop);
    }
}

static bool is_at_work(const struct server *server)
{
    LIST_EACH (link, &server->jobs.all) {
        const struct job *job = CONTAINER_OF(link, struct job, link);
        if (!record_ended(&job->record) && !job->postponed) {
            return true;
        }
    }
    return false;
}

static void watch_drain(struct alarm *alarm)
{
    struct server *server = &CONTAINER_OF(alarm, struct daemon, signals.drain)->server;
    if (clock_now() < daemon_of(server)->signals.deadline && is_at_work(server)) {
        alarm_set(&server->runtime.alarms, alarm, DRAIN_POLL, watch_drain);
    } else {
        signals_stop_server(server);
    }
}

/* Queued jobs are left for the next start. A queued import or update would not survive the restart,
 * so it may still begin. */
static void drain(struct server *server)
{
    server->runtime.draining = true;
    daemon_of(server)->signals.deadline = clock_now() + server->runtime.settings->drain;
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
    watch_drain(&daemon_of(server)->signals.drain);
}

static void read_settings(struct pool_work *work)
{
    struct reload *reload = CONTAINER_OF(work, struct reload, work);
    reload->ok = settings_reload(&reload->settings, &reload->error) &&
                 tls_credentials_load(&reload->settings, &reload->credentials, &reload->error);
}

static void start_reload(struct server *server);

static void finish_reload(struct pool_work *work)
{
    struct reload *reload = CONTAINER_OF(work, struct reload, work);
    struct server *server = reload->server;
    if (!reload->ok) {
        log_error("cannot reload, so nothing changes: %s", reload->error.message);
    } else if (server->runtime.stopping) {
        tls_credentials_free(reload->credentials);
    } else {
        daemon_of(server)->in_force = reload->settings;
        log_set_level((enum log_level)server->runtime.settings->log_level);
        listener_reload(&server->listener, reload->credentials);
        retention_run_soon(&server->jobs);
        log_info("reloaded the settings");
    }
    service_notify_reloaded(&daemon_of(server)->notify, reload->ok ? NULL : reload->error.message);
    memory_free(reload);
    daemon_of(server)->signals.reloading = false;
    if (daemon_of(server)->signals.reload_again) {
        start_reload(server);
    }
}

static void start_reload(struct server *server)
{
    struct signals *signals = &daemon_of(server)->signals;
    signals->reload_again = signals->reloading;
    if (signals->reloading || server->runtime.stopping) {
        return;
    }
    struct reload *reload = memory_zeroed(1, sizeof *reload);
    if (!reload) {
        log_error("cannot reload: out of memory; send the signal again");
        return;
    }
    reload->server = server;
    reload->settings = *server->runtime.settings;
    signals->reloading = true;
    service_notify_reloading(&daemon_of(server)->notify);
    pool_run(&server->runtime.pools[POOL_LOOKUP], &reload->work, read_settings, finish_reload);
}

static void on_signal(uv_signal_t *handle, int number)
{
    struct server *server = handle->data;
    const char *name = number == SIGINT ? "SIGINT" : "SIGTERM";
    if (number == SIGHUP || number == SIGUSR1) {
        start_reload(server);
    } else if (server->runtime.draining || server->runtime.settings->drain == 0) {
        log_info("stopping on %s", name);
        service_notify_stopping(&daemon_of(server)->notify, 0);
        signals_stop_server(server);
    } else {
        log_info("stopping on %s; draining for up to %g s, or until another signal", name,
                 server->runtime.settings->drain);
        service_notify_stopping(&daemon_of(server)->notify, server->runtime.settings->drain);
        drain(server);
    }
}

bool signals_open(struct server *server, struct error *error)
{
    uv_signal_t *handles = daemon_of(server)->signals.handles;
    static const int numbers[COUNT_OF(daemon_of(server)->signals.handles)] = {SIGTERM, SIGINT,
                                                                              SIGHUP, SIGUSR1};
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        int code = uv_signal_init(&server->runtime.loop, &handles[i]);
        handles[i].data = server;
        code = code ? code : uv_signal_start(&handles[i], on_signal, numbers[i]);
        if (code != 0) {
            return error_system(error, -code, "cannot watch for signals");
        }
    }
    mailbox_defer(&server->runtime.mailbox, &daemon_of(server)->signals.unblock, unblock_signals);
    return true;
}
