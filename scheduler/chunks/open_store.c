#include "scheduler/chunks/open_store.h"

#include "base/memory.h"

void open_store_measure(struct open_store *open_store, const struct loader *loader,
                        struct store *store)
{
    const struct engine_config *config = &loader->shared->config;
    open_store->store = store;
    open_store->rank = shared_rank(loader->shared);
    open_store->limits = chunk_choose_limits(store, config->chunk_size, config->cache_size,
                                             config->threads, config->buffer_size);
    for (enum side side = SIDE_OUT; side <= facts_last_side(&store->facts); side++) {
        open_store->chunk_bound += chunk_count_bound(store, side, open_store->limits);
        open_store->table_memory += chunk_table_memory(store, side, open_store->limits);
    }
    open_store->table_memory +=
        memory_map_cost(open_store->chunk_bound * sizeof(struct chunk_state));
}

struct open_store *open_store_acquire(struct loader *loader, struct store *store, bool private)
{
    LIST_EACH (link, &loader->open_stores) {
        struct open_store *open_store = CONTAINER_OF(link, struct open_store, link);
        if (open_store->store == store && !open_store->private && !private) {
            open_store->users++;
            return open_store;
        }
    }
    struct open_store *open_store = memory_zeroed(1, sizeof *open_store);
    if (open_store) {
        open_store_measure(open_store, loader, store_retain(store));
        open_store->number = loader->stores_opened++;
        open_store->private = open_store->forgotten = private;
        open_store->users = 1;
        pthread_mutex_init(&open_store->building, NULL);
        list_insert(&loader->open_stores, &open_store->link);
    }
    return open_store;
}

static void close_if_due(struct loader *loader, struct open_store *open_store)
{
    open_store->forgotten |= open_store->store->wanted == 0;
    if (open_store->forgotten && open_store->users == 0) {
        loader->stores_to_close = true;
        shared_wake_one(loader->shared);
    }
}

void open_store_release(struct loader *loader, struct open_store *open_store)
{
    open_store->users--;
    close_if_due(loader, open_store);
}

static void free_tables(struct open_store *open_store)
{
    chunk_table_free(&open_store->tables[SIDE_OUT]);
    chunk_table_free(&open_store->tables[SIDE_IN]);
    memory_unmap(open_store->chunk_states, open_store->chunk_bound * sizeof(struct chunk_state));
    open_store->chunk_states = NULL;
}

static bool build_tables(struct open_store *open_store, struct error *error)
{
    struct chunk_state *chunk_state = open_store->chunk_states =
        memory_map(open_store->chunk_bound * sizeof(struct chunk_state));
    if (!chunk_state) {
        return error_memory(error);
    }
    for (enum side side = SIDE_OUT; side <= facts_last_side(&open_store->store->facts); side++) {
        struct chunk_table *table = &open_store->tables[side];
        if (!chunk_table_build(table, open_store->store, side, open_store->limits, error)) {
            free_tables(open_store);
            return false;
        }
        for (uint32_t i = 0; i < table->count; i++, chunk_state++) {
            chunk_state->open_store = open_store;
            chunk_state->chunk = &table->chunks[i];
            chunk_state->chunk->elsewhere = chunk_state->chunk->partition->rank != open_store->rank;
            list_init(&chunk_state->requests);
        }
    }
    return true;
}

bool open_store_build(struct open_store *open_store, struct error *error)
{
    pthread_mutex_lock(&open_store->building);
    bool ok = open_store->chunk_states || build_tables(open_store, error);
    pthread_mutex_unlock(&open_store->building);
    return ok;
}

void open_store_forget(struct loader *loader, bool all)
{
    LIST_EACH (link, &loader->open_stores) {
        struct open_store *open_store = CONTAINER_OF(link, struct open_store, link);
        open_store->forgotten |= all;
        close_if_due(loader, open_store);
    }
}

static void drop_pages(struct loader *loader, struct open_store *open_store)
{
    for (enum side side = SIDE_OUT; side <= SIDE_IN; side++) {
        for (uint32_t i = 0; i < open_store->tables[side].count; i++) {
            buffer_drop(&loader->buffer, &open_store->tables[side].chunks[i].runs[CHUNK_LISTS]);
            buffer_drop(&loader->buffer, &open_store->tables[side].chunks[i].runs[CHUNK_WEIGHTS]);
        }
    }
}

void open_store_shed_tables(struct loader *loader, const struct open_store *spared)
{
    LIST_EACH (link, &loader->open_stores) {
        struct open_store *open_store = CONTAINER_OF(link, struct open_store, link);
        if (open_store != spared && open_store->paid &&
            open_store->users == open_store->computations) {
            drop_pages(loader, open_store);
            free_tables(open_store);
            budget_release(loader->shared->budget, open_store->table_memory);
            open_store->paid = false;
        }
    }
}

void open_store_close_forgotten(struct loader *loader)
{
    struct list closing;
    list_init(&closing);
    loader->stores_to_close = false;
    LIST_EACH (link, &loader->open_stores) {
        struct open_store *open_store = CONTAINER_OF(link, struct open_store, link);
        if (open_store->forgotten && open_store->users == 0) {
            drop_pages(loader, open_store);
            list_remove(link);
            list_insert(&closing, link);
        }
    }
    shared_unlock(loader->shared);
    LIST_EACH (link, &closing) {
        struct open_store *open_store = CONTAINER_OF(link, struct open_store, link);
        free_tables(open_store);
        budget_release(loader->shared->budget, open_store->paid ? open_store->table_memory : 0);
        store_release(open_store->store);
        pthread_mutex_destroy(&open_store->building);
        memory_free(open_store);
    }
    shared_lock(loader->shared);
}

void open_store_forget_graph(struct loader *loader, struct graph *graph)
{
    graph_retire(graph);
    shared_lock(loader->shared);
    open_store_forget(loader, false);
    shared_unlock(loader->shared);
}
