/* The thread that logs a line also writes it, without blocking, so the line is normally out before
 * that thread goes on. What stderr does not take waits in a ring buffer, and a background thread
 * writes it once poll says that there is room. A full ring drops its oldest lines, because the last
 * lines before an exit or a crash matter most.
 *
 * O_NONBLOCK belongs to the open file description, which other processes share, so it is never set
 * on stderr itself. A socket has MSG_DONTWAIT, and a pipe or terminal is opened a second time.
 * Where that is refused, as for another user's pipe, only the background thread writes. */
#include "base/log_queue.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/thread.h"
#include "base/util.h"

#define RING_SIZE (256 * KIB)
#define FLUSH_SECONDS 1.0

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t backlog_began = PTHREAD_COND_INITIALIZER;

/* Set by log_queue_open, before there are other threads. */
static struct {
    int fd;
    bool is_socket;
    bool may_block;
    log_notice_fn *notice; /* NULL while there is no background thread */
} output = {.fd = STDERR_FILENO};

/* The rest is guarded by the lock. The atomics may also be read without it. */
static struct {
    char bytes[RING_SIZE];
    size_t start;
    size_t length;
} ring;

/* The line being written, which is never dropped, since part of it may be out. */
static struct {
    char bytes[LOG_LINE_SIZE];
    size_t length;
    size_t written;
} current;

static atomic_bool backlog; /* set while the background thread does the writing */
static _Atomic uint64_t dropped;
static uint64_t reported; /* dropped lines that a notice has counted */

static void ring_push(const char *line, size_t length)
{
    /* An empty ring restarts at 0, so only its first page is touched while stderr keeps up. */
    ring.start = ring.length ? ring.start : 0;
    for (size_t i = 0; i < length; i++) {
        ring.bytes[(ring.start + ring.length++) % RING_SIZE] = line[i];
    }
}

/* Returns the length of the oldest line, or 0 if there is none. */
static size_t ring_pop(char line[LOG_LINE_SIZE])
{
    size_t length = 0;
    while (ring.length > 0 && (length == 0 || line[length - 1] != '\n')) {
        line[length++] = ring.bytes[ring.start];
        ring.start = (ring.start + 1) % RING_SIZE;
        ring.length--;
    }
    return length;
}

/* Moves on to the next line once the current one is written. Returns false if nothing is left to
 * write. */
static bool choose_current(void)
{
    if (current.written == current.length) {
        uint64_t unreported = output.notice ? dropped - reported : 0;
        reported += unreported;
        current.length =
            unreported ? output.notice(current.bytes, unreported) : ring_pop(current.bytes);
        current.written = 0;
    }
    return current.length > 0;
}

/* Returns 0 or an errno value. */
static int write_current(void)
{
    const char *bytes = current.bytes + current.written;
    size_t size = current.length - current.written;
    if (output.may_block) {
        pthread_mutex_unlock(&lock);
    }
    ssize_t count = output.is_socket ? send(output.fd, bytes, size, MSG_DONTWAIT | MSG_NOSIGNAL)
                                     : write(output.fd, bytes, size);
    int code = count > 0 ? 0 : count == 0 ? EIO : errno;
    if (output.may_block) {
        pthread_mutex_lock(&lock);
    }
    current.written += (size_t)MAX(count, 0);
    return code == EINTR ? 0 : code;
}

/* Returns whether to wait for room. After any other failure, such as a full disk or a pipe that has
 * lost its reader, the lines stay queued, and the next one to be logged prompts another attempt. */
static bool write_lines(void)
{
    int code = 0;
    while (code == 0 && choose_current()) {
        code = write_current();
    }
    return code == EAGAIN;
}

static void *write_backlog(void *argument)
{
    pthread_setname_np(pthread_self(), "gs-log");
    for (;;) {
        pthread_mutex_lock(&lock);
        while (!backlog) {
            pthread_cond_wait(&backlog_began, &lock);
        }
        bool full = write_lines();
        backlog = full;
        pthread_mutex_unlock(&lock);
        if (full) {
            poll(&(struct pollfd){.fd = output.fd, .events = POLLOUT}, 1, -1);
        }
    }
    return argument;
}

static void choose_output(void)
{
    struct stat status;
    if (fstat(STDERR_FILENO, &status) != 0) {
        return;
    }
    output.is_socket = S_ISSOCK(status.st_mode);
    if (S_ISFIFO(status.st_mode) || isatty(STDERR_FILENO)) {
        /* Opening the master side of a pseudo-terminal again would create a new terminal. */
        bool is_master = ioctl(STDERR_FILENO, TIOCGPTN, &(unsigned){0}) == 0;
        int fd =
            is_master ? -1 : open("/proc/self/fd/2", O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
        output.may_block = fd < 0;
        output.fd = fd < 0 ? STDERR_FILENO : fd;
    }
}

int log_queue_open(log_notice_fn *notice)
{
    pthread_t thread;
    int code = thread_start(&thread, write_backlog, NULL);
    if (code == 0) {
        pthread_detach(thread);
        choose_output();
        output.notice = notice;
    }
    return code;
}

void log_queue_put(const char *line, size_t length)
{
    pthread_mutex_lock(&lock);
    for (char oldest[LOG_LINE_SIZE]; RING_SIZE - ring.length < length; dropped++) {
        ring_pop(oldest);
    }
    ring_push(line, length);
    if (!backlog && (output.may_block || write_lines()) && output.notice) {
        backlog = true;
        pthread_cond_signal(&backlog_began);
    }
    pthread_mutex_unlock(&lock);
}

void log_queue_flush(void)
{
    for (double deadline = clock_now() + FLUSH_SECONDS; backlog && clock_now() < deadline;) {
        poll(NULL, 0, 1);
    }
}

uint64_t log_queue_dropped(void)
{
    return dropped;
}
