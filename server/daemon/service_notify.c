#include "server/daemon/service_notify.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/log.h"
#include "protocol/address.h"

#define MICROSECONDS 1e6
#define BEATS 4 /* in each period of the watchdog */
#define RETRY_SECONDS 0.05
#define SAVING_SECONDS 90

static void warn(int code)
{
    struct error error;
    error_system(&error, code, "cannot reach the service manager at $NOTIFY_SOCKET");
    log_warning("%s", error.message);
}

/* False if the manager is busy. The socket is not connected, since a manager that restarts itself
 * may bind a new one. */
static bool offer(const struct supervisor *supervisor, const char *message)
{
    if (sendto(supervisor->fd, message, strlen(message), 0,
               (const struct sockaddr *)&supervisor->address, supervisor->address_size) < 0) {
        if (errno == EAGAIN) {
            return false;
        }
        warn(errno);
    }
    return true;
}

static void send_state(struct alarm *alarm)
{
    struct supervisor *supervisor = CONTAINER_OF(alarm, struct supervisor, retry);
    alarm_clear(&supervisor->runtime->alarms, alarm);
    if (!offer(supervisor, supervisor->state)) {
        alarm_set(&supervisor->runtime->alarms, alarm, RETRY_SECONDS, send_state);
    }
}

__attribute__((format(printf, 2, 3))) static void tell(struct supervisor *supervisor,
                                                       const char *format, ...)
{

    /* A server that has said it is stopping must not seem to come back. */
    if (supervisor->address_size && !supervisor->runtime->draining) {
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(supervisor->state, sizeof supervisor->state, format, arguments);
        va_end(arguments);
        send_state(&supervisor->retry);
    }
}

static void beat(struct alarm *alarm)
{
    struct supervisor *supervisor = CONTAINER_OF(alarm, struct supervisor, heartbeat);

    bool sent = offer(supervisor, "WATCHDOG=1");
    alarm_set(&supervisor->runtime->alarms, alarm, sent ? supervisor->interval : RETRY_SECONDS,
              beat);
}

static bool open_socket(struct supervisor *supervisor)
{
    const char *path = getenv("NOTIFY_SOCKET");
    if (!path || !*path) {
        return false;
    }
    if (!address_unix(path, &supervisor->address, &(struct error){0})) {
        warn(ENAMETOOLONG);
        return false;
    }
    supervisor->fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (supervisor->fd < 0) {
        warn(errno);
        return false;
    }
    if (*path == '@') { /* the abstract namespace */
        supervisor->address.sun_path[0] = '\0';
    }
    supervisor->address_size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + strlen(path));
    return true;
}

/* In seconds; 0 if there is no watchdog, or it is meant for another process. */
static double watchdog_period(void)
{
    const char *period = getenv("WATCHDOG_USEC");
    const char *pid = getenv("WATCHDOG_PID");
    bool ours = period && (!pid || strtol(pid, NULL, 10) == getpid());
    return ours ? (double)strtoull(period, NULL, 10) / MICROSECONDS : 0;
}

static void tell_serving(struct supervisor *supervisor)
{
    const char *tcp = supervisor->tcp_address;
    tell(supervisor, "READY=1\nSTATUS=Serving on %s%s%s", supervisor->runtime->settings->socket,
         *tcp ? " and " : "", tcp);
}

void supervisor_init(struct supervisor *supervisor, struct runtime *runtime,
                     const char *tcp_address)
{
    supervisor->runtime = runtime;
    supervisor->tcp_address = tcp_address;
}

void supervisor_ready(struct supervisor *supervisor)
{

    if (!open_socket(supervisor)) {
        return;
    }
    tell_serving(supervisor);
    supervisor->interval = watchdog_period() / BEATS;
    if (supervisor->interval > 0) {
        alarm_set(&supervisor->runtime->alarms, &supervisor->heartbeat, 0, beat);
    }
}

void supervisor_reloading(struct supervisor *supervisor)
{
    tell(supervisor, "RELOADING=1\nMONOTONIC_USEC=%" PRIu64, uv_hrtime() / 1000);
}

void supervisor_reloaded(struct supervisor *supervisor, const char *failure)
{
    if (failure) {
        tell(supervisor, "READY=1\nSTATUS=Serving with the old settings: %.*s",
             (int)strcspn(failure, "\n"), failure);
    } else {
        tell_serving(supervisor);
    }
}

void supervisor_stopping(struct supervisor *supervisor, double drain)
{
    tell(supervisor, "STOPPING=1\nSTATUS=Stopping\nEXTEND_TIMEOUT_USEC=%.0f",
         (drain + SAVING_SECONDS) * MICROSECONDS);
}

void supervisor_close(struct supervisor *supervisor)
{
    if (supervisor->address_size) {
        close(supervisor->fd);
    }
}
