#include "server/compute/top_rows_cache.h"

#include "base/clock.h"
#include "base/memory.h"
#include "storage/result/top_rows.h"

#define IDLE_SECONDS 60

struct cache_entry {
    struct top_rows top_rows;
    struct list link;
    uint64_t job;
    unsigned users;
    double used;
    struct pool_work work;
};

static struct cache_entry *entry_at(const struct list *link)
{
    return CONTAINER_OF(link, struct cache_entry, link);
}

void top_rows_cache_init(struct top_rows_cache *cache)
{
    pthread_mutex_init(&cache->lock, NULL);
    list_init(&cache->all);
}

static struct cache_entry *find_or_add(struct top_rows_cache *cache, uint64_t job)
{
    LIST_EACH (link, &cache->all) {
        if (entry_at(link)->job == job) {
            return entry_at(link);
        }
    }
    struct cache_entry *entry = memory_alloc(sizeof *entry);
    if (entry) {
        *entry = (struct cache_entry){.job = job};
        top_rows_init(&entry->top_rows);
        list_insert(&cache->all, &entry->link);
    }
    return entry;
}

struct top_rows *top_rows_cache_borrow(struct top_rows_cache *cache, uint64_t job)
{
    pthread_mutex_lock(&cache->lock);
    struct cache_entry *entry = find_or_add(cache, job);
    if (entry) {
        entry->users++;
    }
    pthread_mutex_unlock(&cache->lock);
    return entry ? &entry->top_rows : NULL;
}

/* Unlinks and returns an idle entry that is too old or exceeds TOP_ROWS_CACHE_MOST_IDLE. Returns
 * NULL if there is none. */
static struct cache_entry *take_unwanted(struct top_rows_cache *cache)
{
    struct cache_entry *unwanted = NULL;
    unsigned idle = 0;
    pthread_mutex_lock(&cache->lock);
    LIST_EACH (link, &cache->all) {
        struct cache_entry *entry = entry_at(link);
        if (entry->users == 0 &&
            (++idle > TOP_ROWS_CACHE_MOST_IDLE || clock_now() - entry->used > IDLE_SECONDS)) {
            list_remove(link);
            unwanted = entry;
            break;
        }
    }
    pthread_mutex_unlock(&cache->lock);
    return unwanted;
}

void top_rows_cache_return(struct top_rows_cache *cache, struct top_rows *top_rows)
{
    struct cache_entry *entry = CONTAINER_OF(top_rows, struct cache_entry, top_rows);
    pthread_mutex_lock(&cache->lock);
    entry->users--;
    entry->used = clock_now();
    list_remove(&entry->link);
    list_insert(cache->all.next, &entry->link);
    pthread_mutex_unlock(&cache->lock);
    while ((entry = take_unwanted(cache))) {
        top_rows_free(&entry->top_rows);
        memory_free(entry);
    }
}

static void close_file(struct pool_work *work)
{
    top_rows_free(&CONTAINER_OF(work, struct cache_entry, work)->top_rows);
}

static void finish_closing(struct pool_work *work)
{
    memory_free(CONTAINER_OF(work, struct cache_entry, work));
}

void top_rows_cache_tick(struct top_rows_cache *cache, struct pool *pool)
{
    for (struct cache_entry *entry; (entry = take_unwanted(cache));) {
        pool_run(pool, &entry->work, close_file, finish_closing);
    }
}

void top_rows_cache_free(struct top_rows_cache *cache)
{
    LIST_EACH (link, &cache->all) {
        top_rows_free(&entry_at(link)->top_rows);
        memory_free(entry_at(link));
    }
    pthread_mutex_destroy(&cache->lock);
}
