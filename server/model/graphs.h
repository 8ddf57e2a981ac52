/* The graphs in the catalogue: their names, who may use them, and which versions each offers. A
 * graph offers its latest versions without a gap, so the catalogue need not record which. A dropped
 * graph loses its name at once; versions.h says what becomes of its files. Loop thread only. */
#pragma once

#include "protocol/json.h"
#include "server/model/tenants.h"
#include "server/model/versions.h"

enum entry_state {
    ENTRY_IMPORTING, /* its name is taken, but it cannot be used yet */
    ENTRY_READY,
    ENTRY_DROPPING, /* its name is taken, but it cannot be used; its drop is being committed */
    ENTRY_DROPPED,
};

/* A tenant with which the owner has shared a graph. */
struct graph_share {
    struct list link;
    uint64_t tenant;
};

struct graph_entry;

/* Says that a drop has ended; `error` is NULL on success. */
typedef void graph_dropped_fn(const struct graph_entry *entry, void *context,
                              const struct error *error);

struct graph_entry {
    struct model *model;
    struct list link;
    struct graph_record record;
    struct tenant *owner;
    enum entry_state state;
    unsigned users;
    struct list shares;
    struct list versions;     /* the versions it offers, oldest first; never empty while ready */
    struct list ingest_queue; /* the jobs that will make its next versions; see ingest.h */

    /* See graph_names.h. */
    char next_name[NAME_SIZE]; /* while a rename is being written; otherwise empty */
    bool replacing;

    /* See compaction.h. */
    bool compaction_due;
    unsigned compaction_failures;
    double quiet_since;

    graph_dropped_fn *on_dropped; /* or NULL */
    void *drop_context;
    struct deletion_wait deletion_wait;
    struct query query;
};

struct graphs {
    struct list all;
    struct list versions;
    /* The last folder number given out; a graph has its first folder's number. */
    uint64_t last_number;
    /* Fails the jobs in the `ingest_queue` of a graph that was dropped. The ingest layer sets it.
     */
    void (*fail_ingests)(struct graph_entry *entry);
};

/* The caller is the entry's first user. */
struct graph_entry *graphs_add(struct tenant *owner, const struct graph_record *record,
                               enum entry_state state);
/* An entry is reference-counted. If it is dropped or was never ready, its last release frees it. */
void graphs_retain(struct graph_entry *entry);
void graphs_release(struct graph_entry *entry);

/* Makes `version` the latest, in place of any of the same number, and retires those too old. */
void graphs_publish(struct graph_entry *entry, struct version *version);
/* Adds a version that was loaded from the catalogue or adopted: bills its disk space, then offers
 * or retires it. `entry` is NULL if its graph was dropped. Restore versions in order of number. */
void graphs_restore(struct graph_entry *entry, struct version *version);
/* Retires the versions that a lowered --keep-versions no longer covers. */
void graphs_trim(struct model *model);

static inline struct version *graphs_latest(const struct graph_entry *entry)
{
    return CONTAINER_OF(entry->versions.previous, struct version, kept);
}

/* The version that a call's `version` names, or else the latest. */
struct version *graphs_choose_version(const struct graph_entry *entry, const cJSON *params,
                                      struct error *error);
struct version *graphs_find_version(const struct graph_entry *entry, uint64_t number,
                                    struct error *error);
/* The disk space that the graph's versions take together. */
uint64_t graphs_bytes(const struct graph_entry *entry);

/* Drops a ready graph, and later calls `on_dropped` unless that is NULL. */
void graphs_drop(struct graph_entry *entry, graph_dropped_fn *on_dropped, void *context);
/* Completes a drop once the graph's row is gone. Takes over one reference to the entry. */
void graphs_forget(struct graph_entry *entry);
/* Removes a share from memory, but not from the catalogue. Accepts a tenant that has no share. */
void graphs_unshare(struct graph_entry *entry, uint64_t tenant);

struct graph_title {
    char text[TITLE_SIZE];
};

/* A graph's title is its name as `viewer` writes it: GRAPH, or OWNER/GRAPH for another tenant's. */
struct graph_title graphs_title(const struct graph_entry *entry, const struct tenant *viewer);
/* Returns the title without OWNER/ if the owner is the viewer. */
const char *graphs_shorten(const struct tenant *viewer, const char *title);
/* Whether it is ready, and the viewer's own or shared with it. */
bool graphs_is_visible(const struct graph_entry *entry, const struct tenant *viewer);
/* Finds a graph that is visible to `viewer`. Any other graph is reported as not found. */
struct graph_entry *graphs_find(const struct tenant *viewer, const char *title,
                                struct error *error);
/* Like graphs_find, but a graph that is only shared with `owner` gives ERROR_DENIED. */
struct graph_entry *graphs_find_own(const struct tenant *owner, const char *title,
                                    struct error *error);

enum graph_match {
    GRAPH_SAME,        /* the title names the job's graph, perhaps since a rename */
    GRAPH_GONE,        /* it is the job's title, and now names no graph */
    GRAPH_NAME_REUSED, /* it is the job's title, but now names another graph */
    GRAPH_OTHER,
};

/* Compares what `title` names now with the graph of an earlier job of the viewer's. */
enum graph_match graphs_match(const struct tenant *viewer, const char *title,
                              const struct job_record *job);
/* Finds a graph in any state. Returns NULL if there is none. */
struct graph_entry *graphs_find_number(const struct model *model, uint64_t number);
/* Whether a new graph may take this name: with `replace`, even from a graph that exists. */
bool graphs_check_name(const struct tenant *owner, const char *name, bool replace,
                       struct error *error);
/* Counts the ready graphs of `owner`, or of all tenants if `owner` is NULL. */
size_t graphs_count(const struct model *model, const struct tenant *owner);

/* Once the loop has stopped. It frees the versions too. */
void graphs_free(struct model *model);
