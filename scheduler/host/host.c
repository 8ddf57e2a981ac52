/* A hosted job's memory allocation, pauses, failures and scratch file I/O. */
#include "scheduler/host/host.h"

#include <math.h>

#include "base/file.h"

#define SCRATCH "the job's scratch file"

bool host_fail(struct host *host, const struct error *error)
{
    if (!atomic_exchange(&host->failed, true)) {
        host->error = *error;
    }
    return false;
}

bool host_blame(struct host *host, const char *fault)
{
    struct error error;
    error_set(&error, ERROR_INTERNAL, "the algorithm %s %s; tell its author", host->algorithm->name,
              fault);
    return host_fail(host, &error);
}

void gs_job_fail(struct gs_job *job, const char *message)
{
    struct error error;
    error_set(&error, ERROR_INVALID, "%s", message);
    host_fail(host_of(job), &error);
}

void host_check(struct host *host)
{
    if (host->failed) {
        fiber_pause(&host->fiber);
    }
}

void host_await(struct host *host)
{
    fiber_pause(&host->fiber);
}

void gs_job_yield(struct gs_job *job)
{
    host_await(host_of(job));
}

void gs_job_progress(struct gs_job *job, double fraction)
{
    struct host *host = host_of(job);
    host->context->lanes[0].fraction = fraction >= 0 ? fmin(fraction, 1) : -1;
    host->step = NULL;
    fiber_pause(&host->fiber);
    gs_job_yield(job);
}

struct gs_worker *gs_job_worker(struct gs_job *job)
{
    return &host_of(job)->own_worker.api;
}

void *gs_job_alloc(struct gs_job *job, uint64_t count, size_t size)
{
    struct host *host = host_of(job);
    struct memory_area *state = &host->state;
    uint64_t room = (state->size - state->used) / CACHE_LINE * CACHE_LINE;
    if (room == 0 || (size > 0 && count > room / size)) {
        host_blame(host, "took more memory than it planned");
    }
    host_check(host);
    uint64_t start = state->used;
    state->used += util_round_up(MAX(count * size, 1), CACHE_LINE);
    if (start < host->dirty) {
        memset(state->base + start, 0, MIN(state->used, host->dirty) - start);
    }
    host->dirty = MAX(host->dirty, state->used);
    return state->base + start;
}

uint64_t gs_job_room(const struct gs_job *job)
{
    const struct host *host = host_of(job);
    uint64_t left = host->state.size - host->state.used;
    return left - MIN(left, host->overhead);
}

void *host_push(struct host *host, size_t size)
{
    struct host_object *object = gs_job_alloc(&host->api, 1, size);
    object->below = host->top;
    return host->top = object;
}

void host_pop(struct host *host, const void *first)
{
    for (; host->top && (const void *)host->top >= first; host->top = host->top->below) {
        if (host->top->close) {
            host->top->close(host->top);
        }
    }
}

void gs_job_free(struct gs_job *job, void *first)
{
    struct host *host = host_of(job);
    uintptr_t offset = (uintptr_t)first - (uintptr_t)host->state.base;
    if (offset >= host->state.used || offset % CACHE_LINE != 0) {
        host_blame(host, "freed what it did not hold");
    }
    host_check(host);
    host_pop(host, first);
    host->state.used = offset;
}

void host_flush(struct host *host)
{
    for (int last = 0; last <= 1; last++) {
        for (struct host_object *object = host->top; object; object = object->below) {
            if (object->flush && object->flushes_last == last) {
                object->flush(object);
            }
        }
    }
}

int host_open_scratch(struct host *host)
{
    struct error error;
    int fd = host->failed ? -1
                          : scratch_open(host->context->scratch->folder,
                                         host->context->spec->scratch, &error);
    if (fd < 0 && !host->failed) {
        host_fail(host, &error);
    }
    return fd;
}

bool host_write(struct host *host, int fd, const void *bytes, size_t size, uint64_t offset)
{
    struct error error;
    host->context->scratch->written += size;
    return !host->failed &&
           (scratch_write(fd, SCRATCH, bytes, size, offset, &error) || host_fail(host, &error));
}

bool host_read(struct host *host, int fd, void *bytes, size_t size, uint64_t offset)
{
    struct error error;
    return !host->failed &&
           (file_read_at(fd, SCRATCH, bytes, size, offset, &error) || host_fail(host, &error));
}
