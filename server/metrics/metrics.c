/* The HTTP thread does all the network I/O and formatting. For each request it wakes the loop,
 * which only copies its numbers into a snapshot. The HTTP thread pauses between snapshots, so that
 * they take a small part of the loop's time. Taking a snapshot also takes the engine's lock, so a
 * snapshot proves that both the loop and the engine are alive. /health fails if none comes in time.
 *
 * `wakeup_fd` is an eventfd, not a uv_async_t, because it may be written after the loop has closed
 * its handles. */
#include "server/metrics/metrics.h"

#include <errno.h>
#include <sys/eventfd.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "server/metrics/http.h"
#include "server/metrics/prometheus.h"
#include "server/server.h"

#define STUCK_SECONDS 2
#define MIN_PAUSE_SECONDS 0.01
#define PAUSE_FACTOR 20 /* times the CPU time of the last snapshot */

enum health {
    HEALTH_OK,
    HEALTH_STARTING,
    HEALTH_DRAINING,
    HEALTH_STUCK,
};

struct metrics {
    struct server *server;
    struct http *http;
    char address[LISTENER_ADDRESS_SIZE];
    double started;
    int wakeup_fd;
    uv_poll_t poll;

    struct pool_work measurement;
    bool measuring;
    struct snapshot_space measured[FACTS_MAX_DISKS]; /* written by `measurement`, on a pool */
    struct snapshot_space space[FACTS_MAX_DISKS];

    /* The loop owns these two while `asked` is set, and the HTTP thread owns them otherwise. */
    struct metrics_snapshot *snapshot;
    double next_snapshot_at; /* the earliest time to ask for the next snapshot */

    pthread_mutex_t lock; /* guards the fields below; held only to read or set them */
    pthread_cond_t answered;
    double asked; /* when the pending snapshot was asked for, or 0 */
    bool looping;
    bool closing;
};

static void measure(struct pool_work *work)
{
    struct metrics *metrics = CONTAINER_OF(work, struct metrics, measurement);
    const struct disks *disks = &metrics->server->datastore.disks;
    for (unsigned disk = 0; disk < FACTS_MAX_DISKS; disk++) {
        struct statvfs system;
        if (!((disks->present | 1) >> disk & 1) ||
            statvfs(disk ? disks->paths[disk] : disks->home->root, &system) != 0) {
            system = (struct statvfs){0};
        }
        metrics->measured[disk] = (struct snapshot_space){
            (uint64_t)system.f_blocks * system.f_frsize,
            (uint64_t)system.f_bavail * system.f_frsize,
        };
    }
}

static void finish_measuring(struct pool_work *work)
{
    struct metrics *metrics = CONTAINER_OF(work, struct metrics, measurement);
    memcpy(metrics->space, metrics->measured, sizeof metrics->space);
    metrics->measuring = false;
}

void metrics_tick(struct server *server)
{
    struct metrics *metrics = server->metrics;
    if (metrics && !metrics->measuring) {
        metrics->measuring = true;
        pool_run(&server->runtime.pools[POOL_FILES], &metrics->measurement, measure,
                 finish_measuring);
    }
}

static void on_wakeup(uv_poll_t *poll, int status, int events)
{
    (void)status;
    (void)events;
    struct metrics *metrics = CONTAINER_OF(poll, struct metrics, poll);
    eventfd_read(metrics->wakeup_fd, &(eventfd_t){0});
    pthread_mutex_lock(&metrics->lock);
    bool asked = metrics->asked > 0;
    metrics->looping = true;
    pthread_mutex_unlock(&metrics->lock);
    if (!asked) {
        return;
    }
    double start = clock_read(CLOCK_THREAD_CPUTIME_ID);
    metrics_snapshot_take(metrics->snapshot, metrics->server);
    memcpy(metrics->snapshot->space, metrics->space, sizeof metrics->space);
    double cost = clock_read(CLOCK_THREAD_CPUTIME_ID) - start;
    metrics->next_snapshot_at = clock_now() + MAX(PAUSE_FACTOR * cost, MIN_PAUSE_SECONDS);

    pthread_mutex_lock(&metrics->lock);
    metrics->asked = 0;
    pthread_cond_signal(&metrics->answered);
    pthread_mutex_unlock(&metrics->lock);
}

/* With the lock held. Returns false once the deadline has passed. */
static bool timed_wait(struct metrics *metrics, double deadline)
{
    struct timespec until = clock_timespec(deadline);
    return !metrics->closing &&
           pthread_cond_timedwait(&metrics->answered, &metrics->lock, &until) == 0;
}

/* Asks the loop for a snapshot. Sets `*fresh` if a new one came, which this thread may then read.
 * An unanswered request stays pending, so only the first one waits for a stuck loop. */
static enum health ask_loop(struct metrics *metrics, bool *fresh)
{
    pthread_mutex_lock(&metrics->lock);
    if (metrics->asked == 0) {
        while (timed_wait(metrics, metrics->next_snapshot_at)) {
        }
        metrics->asked = clock_now();
        eventfd_write(metrics->wakeup_fd, 1);
    }
    while (metrics->asked > 0 && timed_wait(metrics, metrics->asked + STUCK_SECONDS)) {
    }
    *fresh = metrics->asked == 0;
    enum health health = metrics->looping ? HEALTH_STUCK : HEALTH_STARTING;
    if (metrics->closing || (*fresh && metrics->snapshot->draining)) {
        health = HEALTH_DRAINING;
    } else if (*fresh) {
        health = HEALTH_OK;
    }
    pthread_mutex_unlock(&metrics->lock);
    return health;
}

static void handle_request(void *context, const char *path, struct http_reply *reply)
{
    static const char *const words[] = {
        [HEALTH_OK] = "ok\n",
        [HEALTH_STARTING] = "starting\n",
        [HEALTH_DRAINING] = "draining\n",
        [HEALTH_STUCK] = "stuck\n",
    };
    struct metrics *metrics = context;
    bool fresh;
    if (strcmp(path, "/health") == 0) {
        enum health health = ask_loop(metrics, &fresh);
        reply->status = health == HEALTH_OK ? HTTP_OK : HTTP_UNAVAILABLE;
        text_append_string(&reply->body, words[health]);
    } else if (strcmp(path, "/metrics") == 0) {
        reply->type = PROMETHEUS_CONTENT_TYPE;
        prometheus_put_process(&reply->body, ask_loop(metrics, &fresh) == HEALTH_OK,
                               metrics->started);
        if (fresh) {
            prometheus_put_snapshot(&reply->body, metrics->snapshot);
        }
    } else {
        reply->status = HTTP_NOT_FOUND;
        text_append_string(&reply->body, "graphshared serves /metrics and /health here\n");
    }
}

static bool open_wakeup(struct metrics *metrics, struct error *error)
{
    /* The eventfd starts readable, so that the loop's first iteration sets `looping`. */
    metrics->wakeup_fd = eventfd(1, EFD_CLOEXEC | EFD_NONBLOCK);
    int code = metrics->wakeup_fd < 0 ? -errno
                                      : uv_poll_init(&metrics->server->runtime.loop, &metrics->poll,
                                                     metrics->wakeup_fd);
    code = code ? code : uv_poll_start(&metrics->poll, UV_READABLE, on_wakeup);
    return code == 0 || error_system(error, -code, "cannot watch for requests");
}

static bool start_http(struct metrics *metrics, struct error *error)
{
    int fd = listener_bind(metrics->server->runtime.settings->metrics, metrics->address, error);
    if (fd < 0) {
        return false;
    }
    metrics->http = http_start(fd, handle_request, metrics, error);
    if (!metrics->http) {
        close(fd);
    }
    return metrics->http != NULL;
}

bool metrics_open(struct server *server, struct error *error)
{
    if (!*server->runtime.settings->metrics) {
        return true;
    }
    struct metrics *metrics = memory_alloc(sizeof *metrics);
    if (!metrics) {
        return error_memory(error);
    }
    *metrics = (struct metrics){
        .server = server,
        .started = clock_wall() - (clock_now() - server->runtime.started),
        .wakeup_fd = -1,
        .snapshot = memory_alloc(metrics_snapshot_size(server)),
        .lock = PTHREAD_MUTEX_INITIALIZER,
    };
    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&metrics->answered, &monotonic);
    pthread_condattr_destroy(&monotonic);
    server->metrics = metrics;
    measure(&metrics->measurement);
    finish_measuring(&metrics->measurement);
    if (!(metrics->snapshot || error_memory(error)) || !open_wakeup(metrics, error) ||
        !start_http(metrics, error)) {
        error_prefix(error, "--metrics");
        return false;
    }
    log_info("metrics are at http://%s/metrics", metrics->address);
    return true;
}

void metrics_close(struct server *server)
{
    struct metrics *metrics = server->metrics;
    if (!metrics) {
        return;
    }
    pthread_mutex_lock(&metrics->lock);
    metrics->closing = true;
    pthread_cond_signal(&metrics->answered);
    pthread_mutex_unlock(&metrics->lock);
    http_stop(metrics->http);
    if (metrics->wakeup_fd >= 0) {
        close(metrics->wakeup_fd);
    }
    pthread_cond_destroy(&metrics->answered);
    memory_free(metrics->snapshot);
    memory_free(metrics);
    server->metrics = NULL;
}

const char *metrics_address(const struct server *server)
{
    return server->metrics ? server->metrics->address : NULL;
}
