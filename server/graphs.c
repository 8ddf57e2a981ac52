#include "server/graphs.h"

#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "server/server.h"

struct closing {
    struct task task;
    struct engine *engine;
    struct graph *graph;
};

static struct graph_entry *entry_at(const struct list *link)
{
    return CONTAINER_OF(link, struct graph_entry, link);
}

struct graph_entry *graphs_add(struct server *server, const struct graph_record *record,
                               enum entry_state state)
{
    struct graph_entry *entry = memory_alloc(sizeof *entry);
    if (entry) {
        *entry =
            (struct graph_entry){.server = server, .record = *record, .state = state, .users = 1};
        list_init(&entry->planner.waiting);
        list_init(&entry->planner.planned);
        list_insert(&server->graphs.all, &entry->link);
    }
    return entry;
}

static void free_entry(struct graph_entry *entry)
{
    list_remove(&entry->link);
    memory_free(entry->record.info);
    memory_free(entry);
}

static void close_graph(struct engine *engine, struct graph *graph)
{
    if (graph) {
        engine_forget(engine, graph);
        graph_release(graph);
    }
}

static void reply_to_drop(struct graph_entry *entry, const struct error *error)
{
    struct call *call = entry->drop_call;
    entry->drop_call = NULL;
    if (call) {
        json_open_object(&call->reply, "result");
        json_put_string(&call->reply, "name", entry->record.name);
        json_close_object(&call->reply);
        call_finish(call, error);
    }
}

static void delete_files(struct task *task)
{
    struct graph_entry *entry = CONTAINER_OF(task, struct graph_entry, task);
    struct path path = folder_path(&entry->server->folder, FOLDER_GRAPHS, entry->record.number);
    struct error error;
    if (!entry->purged && entry->graph) {
        graph_discard(entry->graph);
    } else if (!entry->purged && !graph_remove_lists(path.text, &error)) {
        log_warning("%s", error.message);
    }
    close_graph(entry->server->engine, entry->graph);
    if (entry->purged) {
        folder_remove(path.text);
    }
}

static void finish_deleting(struct task *task)
{
    struct graph_entry *entry = CONTAINER_OF(task, struct graph_entry, task);
    reply_to_drop(entry, NULL);
    free_entry(entry);
}

static bool purge(struct query *query, struct database *database, struct error *error)
{
    struct graph_entry *entry = CONTAINER_OF(query, struct graph_entry, query);
    return database_purge_graph(database, entry->record.number, &entry->purged, error);
}

static void finish_purge(struct query *query, const struct error *error)
{
    struct graph_entry *entry = CONTAINER_OF(query, struct graph_entry, query);
    entry->purged &= !error;
    pool_run(&entry->server->pools[POOL_FILES], &entry->task, delete_files, finish_deleting);
}

void graphs_use(struct graph_entry *entry)
{
    entry->users++;
}

void graphs_leave(struct graph_entry *entry)
{
    entry->last_used = clock_now();
    if (--entry->users > 0) {
        return;
    }
    if (entry->state == ENTRY_IMPORTING) {
        free_entry(entry);
    } else if (entry->state == ENTRY_DROPPED) {
        catalogue_write(&entry->server->catalogue, &entry->query, purge, finish_purge);
    }
}

static bool store_drop(struct query *query, struct database *database, struct error *error)
{
    struct graph_record record = CONTAINER_OF(query, struct graph_entry, query)->record;
    record.dropped = true;
    return database_put_graph(database, &record, error);
}

static void finish_drop(struct query *query, const struct error *error)
{
    struct graph_entry *entry = CONTAINER_OF(query, struct graph_entry, query);
    entry->state = error ? ENTRY_READY : ENTRY_DROPPED;
    if (!error) {
        log_info("dropped the graph %s", entry->record.name);
    }
    /* If nothing else uses it, the reply waits until the disk is free. */
    if (error || entry->users > 1) {
        reply_to_drop(entry, error);
    }
    graphs_leave(entry);
}

bool graphs_drop(struct call *call, const cJSON *params, struct error *error)
{
    struct graph_entry *entry =
        graphs_find(call->server, call->owner, json_get_string(params, "graph", ""), error);
    if (entry) {
        entry->state = ENTRY_DROPPING;
        entry->drop_call = call;
        graphs_use(entry);
        catalogue_write(&call->server->catalogue, &entry->query, store_drop, finish_drop);
    }
    return entry != NULL;
}

static struct graph_entry *find_name(const struct server *server, const char *owner,
                                     const char *name)
{
    LIST_EACH (link, &server->graphs.all) {
        struct graph_entry *entry = entry_at(link);
        if (entry->state != ENTRY_DROPPED && strcmp(entry->record.name, name) == 0 &&
            strcmp(entry->record.owner, owner) == 0) {
            return entry;
        }
    }
    return NULL;
}

struct graph_entry *graphs_find(const struct server *server, const char *owner, const char *name,
                                struct error *error)
{
    struct graph_entry *entry = find_name(server, owner, name);
    if (entry && entry->state == ENTRY_READY) {
        return entry;
    }
    error_set(error, ERROR_NOT_FOUND, "there is no graph '%.100s'%s", name,
              entry && entry->state == ENTRY_IMPORTING ? " yet; wait for its import"
                                                       : "; `gsctl graphs` lists them");
    return NULL;
}

struct graph_entry *graphs_find_number(const struct server *server, uint64_t number)
{
    LIST_EACH (link, &server->graphs.all) {
        if (entry_at(link)->record.number == number) {
            return entry_at(link);
        }
    }
    return NULL;
}

bool graphs_check_name(const struct server *server, const char *owner, const char *name,
                       struct error *error)
{
    static const char allowed[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_.-";
    size_t length = strspn(name, allowed);
    if (length == 0 || length >= NAME_SIZE || name[length] || strchr(".-", name[0])) {
        return error_set(error, ERROR_INVALID,
                         "'%.100s' cannot name a graph; use up to %d letters, digits, '_', '.' and "
                         "'-', with neither of the last two first",
                         name, NAME_SIZE - 1);
    }
    const struct graph_entry *entry = find_name(server, owner, name);
    return !entry ||
           error_set(error, ERROR_CONFLICT, "the graph '%s' %s, or choose another name", name,
                     entry->state == ENTRY_IMPORTING ? "is being imported; cancel that"
                                                     : "already exists; drop it");
}

size_t graphs_count(const struct server *server)
{
    size_t count = 0;
    LIST_EACH (link, &server->graphs.all) {
        count += entry_at(link)->state == ENTRY_READY;
    }
    return count;
}

static void run_closing(struct task *task)
{
    struct closing *closing = CONTAINER_OF(task, struct closing, task);
    close_graph(closing->engine, closing->graph);
}

static void finish_closing(struct task *task)
{
    memory_free(CONTAINER_OF(task, struct closing, task));
}

/* The least recently used, if more than `spared` are idle. */
static struct graph_entry *find_idlest(const struct server *server, size_t spared)
{
    struct graph_entry *idlest = NULL;
    size_t count = 0;
    LIST_EACH (link, &server->graphs.all) {
        struct graph_entry *entry = entry_at(link);
        if (entry->state == ENTRY_READY && entry->users == 0 && entry->graph) {
            count++;
            idlest = !idlest || entry->last_used < idlest->last_used ? entry : idlest;
        }
    }
    return count > spared ? idlest : NULL;
}

void graphs_close_idle(struct server *server, size_t spared)
{
    struct graph_entry *entry;
    struct closing *closing;
    while ((entry = find_idlest(server, spared)) && (closing = memory_alloc(sizeof *closing))) {
        *closing = (struct closing){.engine = server->engine, .graph = entry->graph};
        entry->graph = NULL;
        pool_run(&server->pools[POOL_FILES], &closing->task, run_closing, finish_closing);
    }
}

void graphs_free(struct server *server)
{
    LIST_EACH (link, &server->graphs.all) {
        close_graph(server->engine, entry_at(link)->graph);
        free_entry(entry_at(link));
    }
}

bool graphs_list(struct call *call, const cJSON *params, struct error *error)
{
    (void)params;
    (void)error;
    json_open_object(&call->reply, "result");
    json_open_array(&call->reply, "graphs");
    LIST_EACH (link, &call->server->graphs.all) {
        const struct graph_entry *entry = entry_at(link);
        if (entry->state == ENTRY_READY && strcmp(entry->record.owner, call->owner) == 0) {
            json_put_raw(&call->reply, NULL, entry->record.info);
        }
    }
    json_close_array(&call->reply);
    json_close_object(&call->reply);
    call_finish(call, NULL);
    return true;
}

bool graphs_info(struct call *call, const cJSON *params, struct error *error)
{
    const struct graph_entry *entry =
        graphs_find(call->server, call->owner, json_get_string(params, "graph", ""), error);
    if (entry) {
        json_put_raw(&call->reply, "result", entry->record.info);
        call_finish(call, NULL);
    }
    return entry != NULL;
}
