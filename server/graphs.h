/* The graphs in the catalogue. One is opened when a job first needs it, and closed again when it is
 * idle and its memory or descriptors are wanted. A dropped graph loses its name at once, its lists
 * when the last job on it is over, and its ids only if no result needs them. */
#pragma once

#include "server/call.h"
#include "server/catalogue.h"
#include "storage/graph.h"

enum entry_state {
    ENTRY_IMPORTING, /* its name is taken, but it cannot be used yet */
    ENTRY_READY,
    ENTRY_DROPPING, /* likewise, until the drop is on disk */
    ENTRY_DROPPED,
};

/* The jobs on one graph that are on their way to the engine; see compute.h. */
struct planner {
    struct task task;
    struct list waiting;
    struct list group;   /* with the task */
    struct list planned; /* held back to enter the engine with the next group */
    struct graph *graph; /* what the task uses or has opened */
    bool busy;
    double since;
};

/* A tenant that may use a graph of another's. */
struct share {
    struct list link;
    uint64_t tenant;
};

struct graph_entry {
    struct server *server;
    struct list link;
    struct graph_record record;
    enum entry_state state;
    struct graph *graph; /* NULL while closed */
    unsigned users;
    double last_used;
    struct planner planner;
    struct list shares;
    struct tenant *payer; /* the owner; once only the ids are left, one who needs them */
    uint64_t billed;
    uint64_t inherited; /* the same, or 0 if the owner pays */

    struct call *drop_call;
    struct query query;
    struct task task;
    bool untidy; /* it is dropped, and there may be more of it to delete */
    bool purged;
    uint64_t keeper;
};

struct graphs {
    struct list all;
    uint64_t last_number;
};

/* Takes over the record's `info` on success. The caller is the entry's first user. */
struct graph_entry *graphs_add(struct server *server, const struct graph_record *record,
                               enum entry_state state);
/* An entry stays while it has users. One that was never ready goes with its last. */
void graphs_use(struct graph_entry *entry);
void graphs_leave(struct graph_entry *entry);

/* Has `payer`, which may be NULL, pay for its disk from now on. */
void graphs_bill(struct graph_entry *entry, struct tenant *payer, uint64_t bytes);

/* Drops a ready graph, and finishes `call` unless that is NULL. */
void graphs_drop(struct graph_entry *entry, struct call *call);
/* Notes that a result on the graph was deleted. Follow with graphs_tidy. */
void graphs_lose_result(struct server *server, uint64_t number);
/* Deletes what is no longer needed of dropped graphs. */
void graphs_tidy(struct server *server);
/* In memory only. Accepts a tenant that has no share. */
void graphs_unshare(struct graph_entry *entry, uint64_t tenant);

struct title {
    char text[TITLE_SIZE];
};

/* What `viewer` calls it: GRAPH, or OWNER/GRAPH if it is another's. */
struct title graphs_title(const struct graph_entry *entry, const struct tenant *viewer);
/* Skips the viewer's own name in OWNER/GRAPH. */
const char *graphs_shorten(const struct tenant *viewer, const char *title);
/* Whether it is ready, and the viewer's own or shared with it. */
bool graphs_is_visible(const struct graph_entry *entry, const struct tenant *viewer);
/* A visible graph. Any other looks as if it did not exist. */
struct graph_entry *graphs_find(const struct tenant *viewer, const char *title,
                                struct error *error);
/* In any state; NULL if there is none. */
struct graph_entry *graphs_find_number(const struct server *server, uint64_t number);
/* Whether a new graph may take this name. */
bool graphs_check_name(const struct tenant *owner, const char *name, struct error *error);
/* The ready graphs of `owner`, or of all if that is NULL. */
size_t graphs_count(const struct server *server, const struct tenant *owner);

/* Closes open graphs that have no users, but for the `spared` most recently used. */
void graphs_close_idle(struct server *server, size_t spared);
/* Once the loop has stopped. */
void graphs_free(struct server *server);
