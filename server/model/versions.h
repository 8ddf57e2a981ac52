/* The stored versions of all graphs, each in its own folder. A version is opened when a job first
 * needs it, and closed again when it is idle and its memory is needed. Loop thread only, unless a
 * function says otherwise.
 *
 * A version is retired when its graph stops offering it, and is then deleted in two stages. Its
 * adjacency lists go once no job reads them and no other version uses them as its base. Its vertex
 * ids, folder and catalogue row go once no result needs the ids. */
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
    struct list group;   /* the jobs that `work` is planning now */
    struct list planned; /* held back to enter the engine with the next group */
    struct graph *graph; /* the graph that `work` uses or has opened */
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
    struct list link; /* in the list of all versions; a base comes before its dependents */
    struct list kept; /* in its graph's list, until it is retired */
    struct version_record record;
    struct graph *graph; /* NULL while closed */
    unsigned users;
    unsigned paused;        /* users that do not need the graph open for now */
    struct graph_use *uses; /* see waitlist.c */
    double last_used;
    struct planner planner;

    struct version *base; /* or NULL */
    unsigned dependents;  /* versions that have this one as their base */
    unsigned readers;     /* dependents whose own lists have not been deleted */

    struct tenant *payer; /* the owner; once only the ids are left, a tenant that needs them */
    uint64_t billed;
    uint64_t inherited; /* equal to `billed`, or 0 if the owner pays */

    /* Start-up found its folder or lists missing, though its row is not emptied. */
    bool lacks_files;
    bool retired;
    bool dropped;       /* its whole graph was dropped */
    bool needs_cleanup; /* there may be more of it to delete */
    bool deleting;      /* deletion has begun, so it takes no new users */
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
/* Undoes versions_add if the version's row could not be written. The caller deletes the folder. */
void version_withdraw(struct version *version);
/* Finds a version in any state, by its folder number. Returns NULL if there is none. */
struct version *versions_find(const struct model *model, uint64_t number);

/* A version's adjacency lists are not deleted while it has users. */
void version_retain(struct version *version);
void version_release(struct version *version);
/* Keeps the lists for `seconds` even without users, unless the graph is dropped. */
void version_keep_for(struct version *version, double seconds);
/* Bills `bytes` of disk space to `payer`, which may be NULL, and refunds the previous payer. */
void version_bill(struct version *version, struct tenant *payer, uint64_t bytes);

void version_retire(struct version *version);
/* Retires every version of a graph whose row is gone. `deletion_wait`, which may be NULL, is
 * finished when those that nothing uses have been deleted: perhaps within this call. */
void versions_drop(struct model *model, uint64_t graph, struct deletion_wait *deletion_wait);
/* Notes that a result on the version was deleted. Follow with versions_clean_up. */
void versions_lose_result(struct model *model, uint64_t number);
/* Deletes what is no longer needed of retired versions. */
void versions_clean_up(struct model *model);
/* Like versions_clean_up, but revisits every retired version, whose files may have been on a
 * missing disk. */
void versions_clean_up_again(struct model *model);

/* Opens the version's graph. The caller must have retained the version. Any thread; it blocks.
 * After a failure, `*later` says whether the only cause is memory that others hold for now. */
struct graph *version_open(const struct version *version, bool *later, struct error *error);
/* Closes a graph from version_open; nothing else may. Accepts NULL. Any thread; it may block. */
void versions_close_graph(struct model *model, struct graph *graph);
/* Closes the version's graph, unless the version has users that are not paused. */
void version_close(struct version *version);
/* Closes every version that version_close would. */
void versions_close_idle(struct model *model);
/* Like versions_close_idle, but leaves the most recently used versions open, up to a limit on their
 * number and on their memory. */
void versions_trim_idle(struct model *model);
/* Once the loop has stopped. */
void versions_free(struct model *model);
