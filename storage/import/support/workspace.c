#include "storage/import/support/workspace.h"

#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/file.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/size.h"
#include "base/thread.h"
#include "storage/graph/writer.h"

/* Stacks, zlib's window and other small things that are not mapped here. */
#define UNCOUNTED (768 * KIB)
#define UNCOUNTED_PER_THREAD (128 * KIB)

static uint64_t fixed_cost(const struct workspace *space)
{
    return WRITER_MEMORY + UNCOUNTED + space->threads * UNCOUNTED_PER_THREAD;
}

void workspace_init(struct workspace *space, const struct import_options *options,
                    struct import_control *control)
{
    uint64_t most_threads = MIN(options->memory / (2 * MIB), WORKSPACE_THREADS);
    *space = (struct workspace){
        .folder = options->folder,
        .threads = (unsigned)CLAMP(options->threads, 1, most_threads),
        .budget.limit = options->memory,
        .control = control,
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .hints = &options->hints,
        .max_bytes = options->max_bytes,
        .max_expansion = options->max_expansion,
        .max_stored = options->max_stored,
        .scratch = options->scratch,
    };
    space->budget.used = fixed_cost(space);
}

bool workspace_prepare(const struct workspace *space, struct error *error)
{
    if (space->budget.limit < IMPORT_MIN_MEMORY) {
        return error_set(
            error, ERROR_QUOTA, "an import needs at least %s and the limit is %s; raise --memory",
            size_format(IMPORT_MIN_MEMORY).text, size_format(space->budget.limit).text);
    }
    return file_make_folder(space->folder, error);
}

void workspace_finish(struct workspace *space, bool ok, bool kept)
{
    struct error error;
    workspace_clear(space);
    if (ok) {
        space->control->permille = 1000;
    }
    if (!(ok && kept) && !file_remove(space->folder, &error)) {
        log_warning("an import left files behind: %s", error.message);
    }
}

static bool check_need(const struct workspace *space, uint64_t need, struct error *error)
{
    return need <= space->budget.limit ||
           error_set(error, ERROR_QUOTA,
                     "this graph has too many vertices for the memory: the import needs at least "
                     "%s and the limit is %s; raise --memory",
                     size_format(util_round_up(need, MIB)).text,
                     size_format(space->budget.limit).text);
}

bool workspace_require(const struct workspace *space, uint64_t size, struct error *error)
{
    return check_need(space, space->budget.used + size, error);
}

bool workspace_require_later(const struct workspace *space, uint64_t size, struct error *error)
{
    return check_need(space, fixed_cost(space) + size, error);
}

static void *map_locked(struct workspace *space, uint64_t size, struct error *error)
{
    uint64_t cost = memory_map_cost(size);
    if (!budget_reserve(&space->budget, cost)) {
        check_need(space, MAX(space->budget.used + cost, space->budget.limit + 1), error);
        return NULL;
    }
    size_t slot = 0;
    while (slot < COUNT_OF(space->maps) && space->maps[slot].block) {
        slot++;
    }
    void *block = slot < COUNT_OF(space->maps) ? memory_map(size) : NULL;
    if (!block) {
        budget_release(&space->budget, cost);
        error_memory(error);
        return NULL;
    }
    space->maps[slot].block = block;
    space->maps[slot].size = size;
    return block;
}

void *workspace_map(struct workspace *space, uint64_t size, struct error *error)
{
    pthread_mutex_lock(&space->lock);
    void *block = map_locked(space, size, error);
    pthread_mutex_unlock(&space->lock);
    return block;
}

void workspace_unmap(struct workspace *space, void *block)
{
    pthread_mutex_lock(&space->lock);
    for (size_t slot = 0; block && slot < COUNT_OF(space->maps); slot++) {
        if (space->maps[slot].block == block) {
            memory_unmap(block, space->maps[slot].size);
            budget_release(&space->budget, memory_map_cost(space->maps[slot].size));
            space->maps[slot].block = NULL;
            break;
        }
    }
    pthread_mutex_unlock(&space->lock);
}

void workspace_clear(struct workspace *space)
{
    for (size_t slot = 0; slot < COUNT_OF(space->maps); slot++) {
        workspace_unmap(space, space->maps[slot].block);
    }
}

uint64_t workspace_room(const struct workspace *space)
{
    uint64_t available = budget_available(&space->budget);
    return available - MIN(available, 4 * memory_map_cost(1));
}

unsigned workspace_worker_count(const struct workspace *space, uint64_t total, uint64_t each)
{
    return (unsigned)CLAMP(total / each, 1, space->threads);
}

struct worker_group {
    struct workspace *space;
    workspace_work *work;
    void *context;
    struct error *error;
    _Atomic unsigned workers;
};

static void *run_worker(void *argument)
{
    struct worker_group *group = argument;
    struct error error;
    if (!group->work(group->context, group->workers++, &error) &&
        !atomic_exchange(&group->space->stopping, true)) {
        *group->error = error;
    }
    return NULL;
}

bool workspace_run_workers(struct workspace *space, unsigned size, workspace_work *work,
                           void *context, struct error *error)
{
    struct worker_group group = {.space = space, .work = work, .context = context, .error = error};
    pthread_t threads[WORKSPACE_THREADS];
    unsigned started = 0;
    while (started + 1 < size && thread_start(&threads[started], run_worker, &group) == 0) {
        started++;
    }
    run_worker(&group);
    while (started > 0) {
        pthread_join(threads[--started], NULL);
    }
    return !atomic_exchange(&space->stopping, false);
}

__attribute__((format(printf, 3, 0))) static void add_note(struct import_notes *notes, bool warns,
                                                           const char *format, va_list arguments)
{
    if (notes->count == IMPORT_NOTES) {
        return;
    }
    char *line = notes->lines[notes->count];
    vsnprintf(line, sizeof notes->lines[0], format, arguments);
    for (size_t i = 0; i < notes->count; i++) {
        if (strcmp(notes->lines[i], line) == 0) {
            return;
        }
    }
    notes->warns[notes->count++] = warns;
}

void workspace_note(struct workspace *space, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_note(&space->notes, false, format, arguments);
    va_end(arguments);
}

void workspace_warn(struct workspace *space, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_note(&space->notes, true, format, arguments);
    va_end(arguments);
}

void workspace_phase(struct workspace *space, const char *name, unsigned end)
{
    space->phase_start = space->phase_end;
    space->phase_end = MAX(end, space->phase_end);
    space->control->phase = name;
    workspace_progress(space, 0, 1);
}

void workspace_progress(const struct workspace *space, uint64_t done, uint64_t total)
{
    uint64_t span = space->phase_end - space->phase_start;
    unsigned now = space->phase_start + (unsigned)(span * MIN(done, total) / MAX(total, 1));
    unsigned shown = space->control->permille;
    while (shown < now && !atomic_compare_exchange_weak(&space->control->permille, &shown, now)) {
    }
}

bool workspace_check(const struct workspace *space, struct error *error)
{
    return !space->control->cancel || error_set(error, ERROR_CONFLICT, "the import was cancelled");
}
