/* Decides when a job may enter the engine. There a job keeps its graph open and may open scratch
 * files, even if it first stays queued for long. So a tenant has only as many jobs in the engine as
 * its share of graph memory and of descriptors allows. Its other jobs wait here, by priority and
 * then by age, and hold neither. */
#pragma once

#include "base/list.h"
#include "server/jobs/job.h"

struct waitlist_entry;

/* One for the server. */
struct waitlists {
    struct list busy;
    uint64_t graph_bytes;
};

/* Neither may call into this module. */
struct waitlist_calls {
    /* The job has been admitted. It is to open its graph and call waitlist_admit. */
    void (*resume)(struct waitlist_entry *entry);
    /* A job of higher priority is waiting. If this one has not started, it is to leave soon. */
    void (*yield)(struct waitlist_entry *entry);
};

enum waitlist_state {
    WAITLIST_OUTSIDE,
    WAITLIST_WAITING,
    WAITLIST_ADMITTED,
};

/* Embedded in its owner. */
struct waitlist_entry {
    struct list link;
    struct waitlists *waitlists;
    struct job *job;
    const struct waitlist_calls *calls;
    struct graph_use *use;
    enum waitlist_state state;
    unsigned scratch_files;
};

void waitlists_init(struct waitlists *waitlists);

/* An entry that is outside the list. False if memory is short. */
bool waitlist_open_entry(struct waitlists *waitlists, struct waitlist_entry *entry, struct job *job,
                         const struct waitlist_calls *calls);
/* In any state. */
void waitlist_close_entry(struct waitlist_entry *entry);

/* For a job whose graph is open: whether it may enter the engine now. If not, it is outside. */
bool waitlist_admit(struct waitlist_entry *entry, unsigned scratch_files);
/* Has a job that is outside wait for `resume`, which may come within this call. */
void waitlist_wait(struct waitlist_entry *entry);
/* Puts the job outside, from any state, and lets others take its room. */
void waitlist_leave(struct waitlist_entry *entry);
/* Admits the jobs that there is room for, after a quota has changed or descriptors came back. */
void waitlist_advance(struct waitlists *waitlists);

/* Why the tenant's next job would wait here, as a phrase; NULL if none of its jobs waits. */
const char *waitlist_reason(const struct tenant *tenant);
