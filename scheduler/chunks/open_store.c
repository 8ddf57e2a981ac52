#include "scheduler/chunks/open_store.h"

#include "base/memory.h"

void site_measure(struct site *site, const struct engine *engine, struct store *store)
{
    const struct engine_config *config = &engine->config;
    site->store = store;
    site->rank = core_rank(engine);
    site->limits = chunk_choose_limits(store, config->chunk_size, config->cache_size,
                                       config->threads, config->buffer_size);
    for (enum side side = SIDE_OUT; side <= facts_last_side(&store->facts); side++) {
        site->slot_bound += chunk_count_bound(store, side, site->limits);
        site->table_memory += chunk_table_memory(store, side, site->limits);
    }
    site->table_memory += memory_map_cost(site->slot_bound * sizeof(struct slot));
}

struct site *site_acquire(struct engine *engine, struct store *store, bool private)
{
    LIST_EACH (link, &engine->sites) {
        struct site *site = CONTAINER_OF(link, struct site, link);
        if (site->store == store && !site->private && !private) {
            site->users++;
            return site;
        }
    }
    struct site *site = memory_zeroed(1, sizeof *site);
    if (site) {
        site_measure(site, engine, store_retain(store));
        site->number = engine->sites_opened++;
        site->private = site->forgotten = private;
        site->users = 1;
        pthread_mutex_init(&site->building, NULL);
        list_insert(&engine->sites, &site->link);
    }
    return site;
}

static void close_if_due(struct engine *engine, struct site *site)
{
    site->forgotten |= site->store->wanted == 0;
    if (site->forgotten && site->users == 0) {
        engine->sites_to_close = true;
        pthread_cond_signal(&engine->wake);
    }
}

void site_release(struct engine *engine, struct site *site)
{
    site->users--;
    close_if_due(engine, site);
}

static void free_tables(struct site *site)
{
    chunk_table_free(&site->tables[SIDE_OUT]);
    chunk_table_free(&site->tables[SIDE_IN]);
    memory_unmap(site->slots, site->slot_bound * sizeof(struct slot));
    site->slots = NULL;
}

static bool build_tables(struct site *site, struct error *error)
{
    struct slot *slot = site->slots = memory_map(site->slot_bound * sizeof(struct slot));
    if (!slot) {
        return error_memory(error);
    }
    for (enum side side = SIDE_OUT; side <= facts_last_side(&site->store->facts); side++) {
        struct chunk_table *table = &site->tables[side];
        if (!chunk_table_build(table, site->store, side, site->limits, error)) {
            free_tables(site);
            return false;
        }
        for (uint32_t i = 0; i < table->count; i++, slot++) {
            slot->site = site;
            slot->chunk = &table->chunks[i];
            slot->chunk->elsewhere = slot->chunk->partition->rank != site->rank;
            list_init(&slot->wants);
        }
    }
    return true;
}

bool site_build(struct site *site, struct error *error)
{
    pthread_mutex_lock(&site->building);
    bool ok = site->slots || build_tables(site, error);
    pthread_mutex_unlock(&site->building);
    return ok;
}

void site_forget(struct engine *engine, bool all)
{
    LIST_EACH (link, &engine->sites) {
        struct site *site = CONTAINER_OF(link, struct site, link);
        site->forgotten |= all;
        close_if_due(engine, site);
    }
}

static void drop_pages(struct engine *engine, struct site *site)
{
    for (enum side side = SIDE_OUT; side <= SIDE_IN; side++) {
        for (uint32_t i = 0; i < site->tables[side].count; i++) {
            buffer_drop(&engine->buffer, &site->tables[side].chunks[i].runs[CHUNK_LISTS]);
            buffer_drop(&engine->buffer, &site->tables[side].chunks[i].runs[CHUNK_WEIGHTS]);
        }
    }
}

void site_shed_tables(struct engine *engine, const struct site *spared)
{
    LIST_EACH (link, &engine->sites) {
        struct site *site = CONTAINER_OF(link, struct site, link);
        if (site != spared && site->paid && site->users == site->tasks) {
            drop_pages(engine, site);
            free_tables(site);
            budget_release(engine->budget, site->table_memory);
            site->paid = false;
        }
    }
}

void site_close_forgotten(struct engine *engine)
{
    struct list closing;
    list_init(&closing);
    engine->sites_to_close = false;
    LIST_EACH (link, &engine->sites) {
        struct site *site = CONTAINER_OF(link, struct site, link);
        if (site->forgotten && site->users == 0) {
            drop_pages(engine, site);
            list_remove(link);
            list_insert(&closing, link);
        }
    }
    core_unlock(engine);
    LIST_EACH (link, &closing) {
        struct site *site = CONTAINER_OF(link, struct site, link);
        free_tables(site);
        budget_release(engine->budget, site->paid ? site->table_memory : 0);
        store_release(site->store);
        pthread_mutex_destroy(&site->building);
        memory_free(site);
    }
    core_lock(engine);
    core_ask_admission(engine);
}
