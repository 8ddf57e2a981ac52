/*
 * Each disk has a queue of reads, and its own threads to serve that queue. With io_uring, each
 * thread keeps up to RING_DEPTH transfers in flight, and learns of new reads through an eventfd
 * that its ring polls. Without io_uring, each thread makes one blocking call at a time, and there
 * are more threads.
 *
 * The threads spend most of their time verifying pages, so their number grows with the number of
 * cores.
 */
#include "storage/io/reader.h"

#include <errno.h>
#include <liburing.h>
#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/thread.h"
#include "storage/io/transfer.h"

#define RING_DEPTH 32U
#define THREAD_STACK_USE (64 * KIB)

struct queue {
    struct read *first;
    struct read **end;
    unsigned next_to_wake;
};

struct reader_thread {
    struct reader *reader;
    struct queue *queue;
    pthread_t id;
    bool started;
    bool has_ring;
    struct io_uring ring;
    int wake_fd; /* an eventfd, or -1 */
    bool listening;
    unsigned in_kernel; /* requests in flight, including the poll of wake_fd */
    struct transfer *transfers;
};

struct reader {
    struct transfer_context context;
    _Atomic bool uring;

    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct queue queues[FACTS_MAX_DISKS];
    bool stopping;

    unsigned thread_count;
    struct reader_thread threads[]; /* assigned to the disks round-robin */
};

static unsigned ring_threads(unsigned cores, unsigned disks)
{
    return (unsigned)util_round_up(util_divide_up(cores, 8), disks);
}

static unsigned blocking_threads(unsigned cores, unsigned disks)
{
    return (unsigned)util_round_up(MAX(MAX(4, 2 * disks), cores / 2), disks);
}

unsigned reader_descriptors(unsigned cores, unsigned disks)
{
    return MAX(ring_threads(cores, disks) * (RING_DEPTH + 2), blocking_threads(cores, disks));
}

uint64_t reader_memory(unsigned cores, unsigned disks)
{
    return ring_threads(cores, disks) * RING_DEPTH * sizeof(struct transfer) +
           blocking_threads(cores, disks) * (sizeof(struct transfer) + THREAD_STACK_USE);
}

/* Takes the next transfer from the thread's queue. Returns false if the queue is empty, which with
 * `wait` happens only when the reader is stopping. */
static bool take(struct reader_thread *thread, struct transfer *transfer, bool wait, bool *stopping)
{
    struct reader *reader = thread->reader;
    struct queue *queue = thread->queue;
    pthread_mutex_lock(&reader->lock);
    while (wait && !queue->first && !reader->stopping) {
        pthread_cond_wait(&reader->changed, &reader->lock);
    }
    bool found = queue->first;
    if (found) {
        transfer_take(transfer, &queue->first);
        queue->end = queue->first ? queue->end : &queue->first;
    }
    *stopping = reader->stopping && !found;
    pthread_mutex_unlock(&reader->lock);
    return found;
}

static void give_up_uring(struct reader *reader, int code)
{
    if (atomic_exchange(&reader->uring, false)) {
        struct error error;
        error_system(&error, code, "the kernel refuses io_uring");
        log_warning("%s; reading with pread", error.message);
    }
}

/* Queues a request for each idle transfer that finds work. Returns false once the reader is
 * stopping and all transfers are done. The ring has an entry for every transfer and for the poll of
 * wake_fd, so it is never full. */
static bool fill_ring(struct reader_thread *thread, bool *busy)
{
    struct reader *reader = thread->reader;
    bool stopping = false;
    bool more = true;
    *busy = false;
    for (unsigned i = 0; i < RING_DEPTH; i++) {
        struct transfer *transfer = &thread->transfers[i];
        while (more && !transfer->reads && (more = take(thread, transfer, false, &stopping))) {
            if (transfer_begin(&reader->context, transfer)) {
                struct io_uring_sqe *request = io_uring_get_sqe(&thread->ring);
                io_uring_prep_readv(request, transfer->fd, transfer->vectors,
                                    transfer->vector_count, transfer->offset);
                io_uring_sqe_set_data(request, transfer);
            }
        }
        *busy |= transfer->reads != NULL;
    }
    if (!thread->listening) {
        struct io_uring_sqe *request = io_uring_get_sqe(&thread->ring);
        io_uring_prep_poll_add(request, thread->wake_fd, POLLIN);
        io_uring_sqe_set_data(request, NULL);
        thread->listening = true;
    }
    return *busy || !stopping;
}

static void reap_ring(struct reader_thread *thread)
{
    struct io_uring_cqe *completion;
    while (io_uring_peek_cqe(&thread->ring, &completion) == 0) {
        struct transfer *transfer = io_uring_cqe_get_data(completion);
        int result = completion->res;
        io_uring_cqe_seen(&thread->ring, completion);
        thread->in_kernel--;
        if (transfer) {
            transfer_finish(&thread->reader->context, transfer, (uint64_t)MAX(result, 0));
        } else {
            eventfd_t wakeups;
            eventfd_read(thread->wake_fd, &wakeups);
            thread->listening = false;
        }
    }
}

/* Finishes a failed ring's transfers with blocking reads. The kernel may still write to the frames
 * of requests that it has accepted, so this first waits for those to complete. */
static void abandon_ring(struct reader_thread *thread)
{
    while (thread->in_kernel > 0) {
        eventfd_write(thread->wake_fd, 1);
        usleep(1000);
        reap_ring(thread);
    }
    for (unsigned i = 0; i < RING_DEPTH; i++) {
        if (thread->transfers[i].reads) {
            transfer_finish(&thread->reader->context, &thread->transfers[i], 0);
        }
    }
}

/* The kernel counts a wait inside io_uring as I/O wait, even when only the poll of wake_fd is
 * pending. So a thread with no transfer in flight sleeps in poll instead. Returns the result of
 * io_uring_submit. */
static int submit_and_sleep(struct reader_thread *thread)
{
    int result = io_uring_submit(&thread->ring);
    if (result >= 0) {
        poll(&(struct pollfd){.fd = thread->wake_fd, .events = POLLIN}, 1, -1);
    }
    return result;
}

static void serve_ring(struct reader_thread *thread)
{
    for (bool busy; fill_ring(thread, &busy);) {
        int result = busy ? io_uring_submit_and_wait(&thread->ring, 1) : submit_and_sleep(thread);
        if (result >= 0) {
            thread->in_kernel += (unsigned)result;
        } else if (result == -EAGAIN || result == -EBUSY) {
            usleep(100);
        } else if (result != -EINTR) {
            give_up_uring(thread->reader, -result);
            abandon_ring(thread);
            return;
        }
        reap_ring(thread);
    }
}

static void *serve(void *argument)
{
    struct reader_thread *thread = argument;
    struct reader *reader = thread->reader;
    pthread_setname_np(pthread_self(), "gs-reader");
    if (thread->has_ring) {
        serve_ring(thread);
    }
    bool stopping;
    while (take(thread, thread->transfers, true, &stopping)) {
        if (transfer_begin(&reader->context, thread->transfers)) {
            transfer_finish(&reader->context, thread->transfers, 0);
        }
    }
    return NULL;
}

/* Returns 0 or an errno value. A system call filter may allow creating a ring but refuse its use,
 * so this submits a no-op as a test. */
static int open_ring(struct reader_thread *thread)
{
    thread->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    int result =
        thread->wake_fd < 0 ? -errno : io_uring_queue_init(2 * RING_DEPTH, &thread->ring, 0);
    if (result < 0) {
        return -result;
    }
    io_uring_prep_nop(io_uring_get_sqe(&thread->ring));
    struct io_uring_cqe *completion;
    result = io_uring_submit(&thread->ring);
    if (result < 0 || (result = io_uring_wait_cqe(&thread->ring, &completion)) < 0) {
        io_uring_queue_exit(&thread->ring);
        return -result;
    }
    io_uring_cqe_seen(&thread->ring, completion);
    thread->has_ring = true;
    return 0;
}

static bool start_threads(struct reader *reader, struct error *error)
{
    unsigned cores = reader->context.options.cores;
    unsigned disks = reader->context.options.disks;
    for (unsigned i = 0; i < (reader->uring ? ring_threads : blocking_threads)(cores, disks); i++) {
        struct reader_thread *thread = &reader->threads[reader->thread_count++];
        thread->reader = reader;
        thread->queue = &reader->queues[i % disks];
        thread->wake_fd = -1;
        int code = reader->uring ? open_ring(thread) : 0;
        if (code != 0) {
            give_up_uring(reader, code);
        }
        thread->transfers =
            memory_zeroed(thread->has_ring ? RING_DEPTH : 1, sizeof(struct transfer));
        code = thread->transfers ? thread_start(&thread->id, serve, thread) : ENOMEM;
        if (code != 0) {
            return error_system(error, code, "cannot start a reading thread");
        }
        thread->started = true;
    }
    return true;
}

struct reader *reader_start(const struct reader_options *options, struct error *error)
{
    struct reader *reader =
        memory_zeroed(1, sizeof *reader + blocking_threads(options->cores, options->disks) *
                                              sizeof(struct reader_thread));
    if (!reader) {
        error_memory(error);
        return NULL;
    }
    reader->context.options = *options;
    reader->context.direct = options->direct;
    reader->uring = options->uring;
    for (unsigned disk = 0; disk < options->disks; disk++) {
        reader->queues[disk].end = &reader->queues[disk].first;
    }
    pthread_mutex_init(&reader->lock, NULL);
    pthread_cond_init(&reader->changed, NULL);
    if (!start_threads(reader, error)) {
        reader_stop(reader);
        return NULL;
    }
    return reader;
}

static void wake_thread(const struct reader_thread *thread)
{
    if (thread->has_ring) {
        eventfd_write(thread->wake_fd, 1);
    }
}

void reader_submit(struct reader *reader, struct read *chain)
{
    unsigned disks = reader->context.options.disks;
    const struct reader_thread *woken[FACTS_MAX_DISKS] = {0};
    pthread_mutex_lock(&reader->lock);
    for (struct read *read; (read = chain);) {
        unsigned disk = read->file->disk % disks;
        struct queue *queue = &reader->queues[disk];
        chain = read->next;
        read->next = NULL;
        *queue->end = read;
        queue->end = &read->next;
        if (!woken[disk]) {
            woken[disk] =
                &reader->threads[queue->next_to_wake++ % (reader->thread_count / disks) * disks +
                                 disk];
        }
    }
    pthread_cond_broadcast(&reader->changed);
    pthread_mutex_unlock(&reader->lock);
    for (unsigned disk = 0; disk < disks; disk++) {
        if (woken[disk]) {
            wake_thread(woken[disk]);
        }
    }
}

struct reader_stats reader_stats(const struct reader *reader)
{
    const struct transfer_context *context = &reader->context;
    return (struct reader_stats){reader->uring, context->direct, context->bytes, context->count};
}

void reader_stop(struct reader *reader)
{
    if (!reader) {
        return;
    }
    pthread_mutex_lock(&reader->lock);
    reader->stopping = true;
    pthread_cond_broadcast(&reader->changed);
    pthread_mutex_unlock(&reader->lock);
    for (unsigned i = 0; i < reader->thread_count; i++) {
        struct reader_thread *thread = &reader->threads[i];
        wake_thread(thread);
        if (thread->started) {
            pthread_join(thread->id, NULL);
        }
        if (thread->has_ring) {
            io_uring_queue_exit(&thread->ring);
        }
        if (thread->wake_fd >= 0) {
            close(thread->wake_fd);
        }
        memory_free(thread->transfers);
    }
    pthread_cond_destroy(&reader->changed);
    pthread_mutex_destroy(&reader->lock);
    memory_free(reader);
}
