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

struct graph_entry {
    struct server *server;
    struct list link;
    struct graph_record record;
    enum entry_state state;
    struct graph *graph; /* NULL while closed */
    unsigned users;
    double last_used;
    struct planner planner;

    struct call *drop_call;
    struct query query;
    struct task task;
    bool purged;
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

/* A ready graph. */
struct graph_entry *graphs_find(const struct server *server, const char *owner, const char *name,
                                struct error *error);
/* In any state; NULL if there is none. */
struct graph_entry *graphs_find_number(const struct server *server, uint64_t number);
/* Whether a new graph may take this name. */
bool graphs_check_name(const struct server *server, const char *owner, const char *name,
                       struct error *error);
size_t graphs_count(const struct server *server);

/* Closes open graphs that have no users, but for the `spared` most recently used. */
void graphs_close_idle(struct server *server, size_t spared);
/* Once the loop has stopped. */
void graphs_free(struct server *server);

method_fn graphs_list;
method_fn graphs_info;
method_fn graphs_drop;
