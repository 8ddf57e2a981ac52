/* Decides when a job may enter the engine. A job in the engine keeps its graph open and may open
 * scratch files, even if it stays queued there for long. So a tenant may have only as many jobs in
 * the engine as its share of graph memory and of file descriptors allows. Its other jobs wait here,
 * ordered by priority and then by age, and hold no graph memory or descriptors. "Admitted" here
 * means let into the engine, not the admission of jobs/job.h. Loop thread only. */
#pragma once

#include "base/list.h"
#include "server/jobs/job.h"

struct waitlist_entry;

/* One for the server. */
struct waitlists {
    struct list busy;
    uint64_t graph_bytes;
};

/* Callbacks to an entry's owner. Neither may call into this module. */
struct waitlist_callbacks {
    /* The job's turn has come. The owner must open the job's graph and call waitlist_admit. */
    void (*resume)(struct waitlist_entry *entry);
    /* A job of higher priority is waiting. If this job has not started, the owner must take it out
     * of the engine soon. */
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
    const struct waitlist_callbacks *calls;
    struct graph_use *use;
    enum waitlist_state state;
    unsigned scratch_files;
};

void waitlists_init(struct waitlists *waitlists);

/* Initialises an entry in the state WAITLIST_OUTSIDE. Returns false if memory is short. */
bool waitlist_open_entry(struct waitlists *waitlists, struct waitlist_entry *entry, struct job *job,
                         const struct waitlist_callbacks *calls);
/* Ends an entry, whatever its state. */
void waitlist_close_entry(struct waitlist_entry *entry);

/* Returns whether the job, whose graph must be open, may enter the engine now. If not, the entry is
 * left in WAITLIST_OUTSIDE. */
bool waitlist_admit(struct waitlist_entry *entry, unsigned scratch_files);
/* Queues an entry that is in WAITLIST_OUTSIDE. Its `resume` is called in its turn, perhaps within
 * this call. */
void waitlist_wait(struct waitlist_entry *entry);
/* Moves the entry from any state to WAITLIST_OUTSIDE, and lets other jobs take its room. */
void waitlist_leave(struct waitlist_entry *entry);
/* Admits the jobs that there is room for, after a quota has changed or descriptors came back. */
void waitlist_advance(struct waitlists *waitlists);

/* Why the tenant's next job would wait here, as a phrase; NULL if none of its jobs waits. */
const char *waitlist_reason(const struct tenant *tenant);
