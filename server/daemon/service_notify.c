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
static bool offer(const struct service_notify *notify, const char *message)
{
    if (sendto(notify->fd, message, strlen(message), 0, (const struct sockaddr *)&notify->address,
               notify->address_size) < 0) {
        if (errno == EAGAIN) {
            return false;
        }
        warn(errno);
    }
    return true;
}

static void send_state(struct alarm *alarm)
{
    struct service_notify *notify = CONTAINER_OF(alarm, struct service_notify, retry);
    alarm_clear(&notify->runtime->alarms, alarm);
    if (!offer(notify, notify->state)) {
        alarm_set(&notify->runtime->alarms, alarm, RETRY_SECONDS, send_state);
    }
}

__attribute__((format(printf, 2, 3))) static void send_status(struct service_notify *notify,
                                                              const char *format, ...)
{

    /* A server that has said it is stopping must not seem to come back. */
    if (notify->address_size && !notify->runtime->draining) {
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(notify->state, sizeof notify->state, format, arguments);
        va_end(arguments);
        send_state(&notify->retry);
    }
}

static void beat(struct alarm *alarm)
{
    struct service_notify *notify = CONTAINER_OF(alarm, struct service_notify, heartbeat);

    bool sent = offer(notify, "WATCHDOG=1");
    alarm_set(&notify->runtime->alarms, alarm, sent ? notify->interval : RETRY_SECONDS, beat);
}

static bool open_socket(struct service_notify *notify)
{
    const char *path = getenv("NOTIFY_SOCKET");
    if (!path || !*path) {
        return false;
    }
    if (!address_unix(path, &notify->address, &(struct error){0})) {
        warn(ENAMETOOLONG);
        return false;
    }
    notify->fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (notify->fd < 0) {
        warn(errno);
        return false;
    }
    if (*path == '@') { /* the abstract namespace */
        notify->address.sun_path[0] = '\0';
    }
    notify->address_size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + strlen(path));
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

static void send_serving(struct service_notify *notify)
{
    const char *tcp = notify->tcp_address;
    send_status(notify, "READY=1\nSTATUS=Serving on %s%s%s", notify->runtime->settings->socket,
                *tcp ? " and " : "", tcp);
}

void service_notify_init(struct service_notify *notify, struct runtime *runtime,
                         const char *tcp_address)
{
    notify->runtime = runtime;
    notify->tcp_address = tcp_address;
}

void service_notify_ready(struct service_notify *notify)
{

    if (!open_socket(notify)) {
        return;
    }
    send_serving(notify);
    notify->interval = watchdog_period() / BEATS;
    if (notify->interval > 0) {
        alarm_set(&notify->runtime->alarms, &notify->heartbeat, 0, beat);
    }
}

void service_notify_reloading(struct service_notify *notify)
{
    send_status(notify, "RELOADING=1\nMONOTONIC_USEC=%" PRIu64, uv_hrtime() / 1000);
}

void service_notify_reloaded(struct service_notify *notify, const char *failure)
{
    if (failure) {
        send_status(notify, "READY=1\nSTATUS=Serving with the old settings: %.*s",
                    (int)strcspn(failure, "\n"), failure);
    } else {
        send_serving(notify);
    }
}

void service_notify_stopping(struct service_notify *notify, double drain)
{
    send_status(notify, "STOPPING=1\nSTATUS=Stopping\nEXTEND_TIMEOUT_USEC=%.0f",
                (drain + SAVING_SECONDS) * MICROSECONDS);
}

void service_notify_close(struct service_notify *notify)
{
    if (notify->address_size) {
        close(notify->fd);
    }
}
