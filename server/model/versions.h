/* The stored versions of all graphs, a folder each. One is opened when a job first needs it, and
 * closed again when it is idle and its memory is wanted.
 *
 * A version is retired when its graph stops offering it. It then loses its lists once nothing reads
 * them, neither a job nor a version that has it as its base; and its ids, with its folder and its
 * row, once no result needs them. */
#pragma once

#include "server/state/catalogue.h"
#include "storage/graph/graph.h"

struct graph_use;
struct model;
struct tenant;

/* The jobs on one version that are on their way to the engine; see compute.h. */
struct planner {
    struct pool_work work;
    struct list waiting;
    struct list group;   /* with the work item */
    struct list planned; /* held back to enter the engine with the next group */
    struct graph *graph; /* what the work item uses or has opened */
    bool busy;
    double since;
};

/* Counts the deletions that somebody waits for. */
struct deletion_wait {
    unsigned pending;
    void (*finish)(struct deletion_wait *deletion_wait);
};

struct version {
    struct model *model;
    struct list link; /* among all; a base comes before its dependents */
    struct list kept; /* among its graph's, until it is retired */
    struct version_record record;
    struct graph *graph; /* NULL while closed */
    unsigned users;
    unsigned paused;        /* those of them that can do without an open graph for now */
    struct graph_use *uses; /* see waitlist.c */
    double last_used;
    struct planner planner;

    struct version *base; /* or NULL */
    unsigned dependents;  /* versions that have this one as their base */
    unsigned readers;     /* those of them that still have their changes */

    struct tenant *payer; /* the owner; once only the ids are left, one who needs them */
    uint64_t billed;
    uint64_t inherited; /* the same, or 0 if the owner pays */

    bool lacks_files; /* the start found its folder or its lists gone, although its row was whole */
    bool retired;
    bool dropped;       /* with its whole graph */
    bool needs_cleanup; /* there may be more of it to delete */
    bool deleting;      /* that has begun, so it takes no new users */
    bool lists_deleted; /* its lists are gone */
    bool purged;
    double kept_until;
    unsigned failures;
    uint64_t id_payer;
    struct deletion_wait *deletion_wait; /* or NULL */
    struct query query;
    struct pool_work work;
};

/* Takes over the record's `info` on success. The caller is its first user. */
struct version *versions_add(struct model *model, const struct version_record *record,
                             struct error *error);
/* Undoes that, for one whose row could not be written. Its folder is the caller's. */
void version_withdraw(struct version *version);
/* In any state; NULL if there is none. */
struct version *versions_find(const struct model *model, uint64_t number);

/* Its lists stay while it has users. */
void version_retain(struct version *version);
void version_release(struct version *version);
/* Its lists also stay for so long, unless its graph is dropped. */
void version_keep_for(struct version *version, double seconds);
/* Has `payer`, which may be NULL, pay for its disk from now on. */
void version_bill(struct version *version, struct tenant *payer, uint64_t bytes);

void version_retire(struct version *version);
/* Retires every version of a graph whose row is gone. `deletion_wait`, which may be NULL, is
 * finished when those that nothing uses have been deleted: perhaps within this call. */
void versions_drop(struct model *model, uint64_t graph, struct deletion_wait *deletion_wait);
/* Notes that a result on the version was deleted. Follow with versions_clean_up. */
void versions_lose_result(struct model *model, uint64_t number);
/* Deletes what is no longer needed of retired versions. */
void versions_clean_up(struct model *model);
/* The same, but it tries again what may have been out of reach. */
void versions_clean_up_again(struct model *model);

/* For a user, on any thread; it blocks. After a failure `*later` says whether it only lacks memory
 * that others hold. */
struct graph *version_open(const struct version *version, bool *later, struct error *error);
/* Every opened version ends here. Accepts NULL. Any thread; it may block. */
void versions_close_graph(struct model *model, struct graph *graph);
/* Closes it, unless it has users that are not paused. */
void version_close(struct version *version);
/* Closes every version that version_close would. */
void versions_close_idle(struct model *model);
/* The same, but it spares the most recently used, up to a number and a part of the budget. */
void versions_trim_idle(struct model *model);
/* Once the loop has stopped. */
void versions_free(struct model *model);
