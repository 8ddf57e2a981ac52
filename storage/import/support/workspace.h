/* What every stage of one import draws on: its memory, threads, scratch folder and progress. */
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
    const struct import_layout *first_part; /* while a later part is examined; else NULL */
    /* While set, every part is a vertex file that lists some of these ids of a stored graph. */
    const struct ids *listed_ids;
    struct import_notes notes;
    uint64_t max_bytes;
    unsigned max_expansion;
    uint64_t max_stored;
    struct scratch_quota *scratch;
    uint64_t bytes_read;  /* of text, in this pass over the inputs */
    unsigned phase_start; /* in thousandths of the import */
    unsigned phase_end;
    _Atomic bool stopping; /* a member of the running team has failed */
    pthread_mutex_t lock;  /* guards `maps` */
    struct {
        void *block;
        size_t size;
    } maps[256];
};

void workspace_init(struct workspace *space, const struct import_options *options,
                    struct import_control *control);

/* Checks the memory, and makes the folder. */
bool workspace_prepare(const struct workspace *space, struct error *error);
/* Frees what is left. The folder stays only if the work went well and is to be kept. */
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
/* The same for a later stage, when all that is mapped now has been freed. */
bool workspace_require_later(const struct workspace *space, uint64_t size, struct error *error);
/* How many threads can have `each` bytes out of `total`; at least one. */
unsigned workspace_worker_count(const struct workspace *space, uint64_t total, uint64_t each);

/* Calls `work` on up to `size` threads, the caller's among them, and returns the first failure.
 * Fewer may start, so members must pull their tasks until none is left or `stopping` is set. */
typedef bool workspace_work(void *context, unsigned worker, struct error *error);
bool workspace_run_workers(struct workspace *space, unsigned size, workspace_work *work,
                           void *context, struct error *error);

/* Adds a sentence to the report, unless it is there or the report is full. One thread at a time. */
void workspace_note(struct workspace *space, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* The same for a warning, such as that an option has no effect. */
void workspace_warn(struct workspace *space, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Begins a phase, which takes the progress on to `end` thousandths. */
void workspace_phase(struct workspace *space, const char *name, unsigned end);
/* Any thread. Progress never moves back. */
void workspace_progress(const struct workspace *space, uint64_t done, uint64_t total);
/* Any thread. Fails once the import is cancelled. */
bool workspace_check(const struct workspace *space, struct error *error);

/* The same for a long loop: it looks only now and then. */
static inline bool workspace_check_at(const struct workspace *space, uint64_t step,
                                      struct error *error)
{
    return LIKELY(step % 65536 != 0) || workspace_check(space, error);
}
