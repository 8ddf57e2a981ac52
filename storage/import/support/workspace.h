/* The resources that all stages of one import share: its memory budget, worker threads, scratch
 * folder, notes and progress. Any thread may map and unmap memory, report progress and check for
 * cancellation. The other calls are for one thread at a time. */
#pragma once

#include <pthread.h>
#include <stddef.h>

#include "base/budget.h"
#include "base/error.h"
#include "base/util.h"
#include "storage/import/support/types.h"

/* What messages call a scratch file, which has no path. */
#define WORKSPACE_SCRATCH "the import's scratch file"
#define WORKSPACE_THREADS 64

struct workspace {
    const char *folder;
    unsigned threads;
    struct budget budget;
    struct import_control *control;
    const struct import_hints *hints;
    /* The first part's layout while a later part is examined, or else NULL. */
    const struct import_layout *first_part;
    /* An update sets this to a stored graph's ids while it reads the vertices to remove. Every part
     * is then read as a vertex file. */
    const struct ids *listed_ids;
    struct import_notes notes;
    uint64_t max_bytes;
    unsigned max_expansion;
    uint64_t max_stored;
    struct scratch_quota *scratch;
    uint64_t bytes_read;  /* decompressed bytes so far, in this pass over the inputs */
    unsigned phase_start; /* in thousandths of the import */
    unsigned phase_end;
    _Atomic bool stopping; /* a worker of workspace_run_workers has failed */
    pthread_mutex_t lock;  /* guards `maps` */
    struct {
        void *block;
        size_t size;
    } maps[256];
};

void workspace_init(struct workspace *space, const struct import_options *options,
                    struct import_control *control);

/* Checks that the memory limit is at least IMPORT_MIN_MEMORY, and makes the folder. */
bool workspace_prepare(const struct workspace *space, struct error *error);
/* Frees all remaining blocks. Removes the folder unless both `ok` and `kept` are set. */
void workspace_finish(struct workspace *space, bool ok, bool kept);

/* Zeroed memory, counted against the limit; ERROR_QUOTA if it does not fit. Any thread. */
void *workspace_map(struct workspace *space, uint64_t size, struct error *error);
/* Accepts NULL. */
void workspace_unmap(struct workspace *space, void *block);
/* Frees every block that is left, so a stage that fails need not free its own. */
void workspace_clear(struct workspace *space);

/* The bytes that can still be mapped, in a few blocks. */
uint64_t workspace_room(const struct workspace *space);
/* Fails with ERROR_QUOTA unless `size` more bytes would fit. */
bool workspace_require(const struct workspace *space, uint64_t size, struct error *error);
/* Like workspace_require, but for a later stage, when everything that is mapped now will have been
 * freed. */
bool workspace_require_later(const struct workspace *space, uint64_t size, struct error *error);
/* How many threads can have `each` bytes out of `total`; at least one. */
unsigned workspace_worker_count(const struct workspace *space, uint64_t total, uint64_t each);

/* Calls `work` on up to `size` threads, including the caller's, and returns the first failure.
 * Fewer threads may start, so each worker must keep taking work until none is left or `stopping` is
 * set. */
typedef bool workspace_work(void *context, unsigned worker, struct error *error);
bool workspace_run_workers(struct workspace *space, unsigned size, workspace_work *work,
                           void *context, struct error *error);

/* Adds a sentence to the report, unless it is there or the report is full. One thread at a time. */
void workspace_note(struct workspace *space, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Like workspace_note, for a warning such as that an option has no effect. */
void workspace_warn(struct workspace *space, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Begins a phase, during which the progress advances to `end` thousandths. */
void workspace_phase(struct workspace *space, const char *name, unsigned end);
/* Any thread. Progress never moves back. */
void workspace_progress(const struct workspace *space, uint64_t done, uint64_t total);
/* Any thread. Fails once the import is cancelled. */
bool workspace_check(const struct workspace *space, struct error *error);

/* Like workspace_check, for a long loop: it checks only at every 65,536th step. */
static inline bool workspace_check_at(const struct workspace *space, uint64_t step,
                                      struct error *error)
{
    return LIKELY(step % 65536 != 0) || workspace_check(space, error);
}
