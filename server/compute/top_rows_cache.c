#include "server/compute/top_rows_cache.h"

#include "base/clock.h"
#include "base/memory.h"
#include "storage/result/top_rows.h"

#define IDLE_SECONDS 60

struct kept {
    struct top_rows ranking;
    struct list link;
    uint64_t job;
    unsigned users;
    double used;
    struct task task;
};

static struct kept *kept_at(const struct list *link)
{
    return CONTAINER_OF(link, struct kept, link);
}

void rankings_init(struct rankings *rankings)
{
    pthread_mutex_init(&rankings->lock, NULL);
    list_init(&rankings->all);
}

static struct kept *find_or_add(struct rankings *rankings, uint64_t job)
{
    LIST_EACH (link, &rankings->all) {
        if (kept_at(link)->job == job) {
            return kept_at(link);
        }
    }
    struct kept *kept = memory_alloc(sizeof *kept);
    if (kept) {
        *kept = (struct kept){.job = job};
        top_rows_init(&kept->ranking);
        list_insert(&rankings->all, &kept->link);
    }
    return kept;
}

struct top_rows *rankings_borrow(struct rankings *rankings, uint64_t job)
{
    pthread_mutex_lock(&rankings->lock);
    struct kept *kept = find_or_add(rankings, job);
    if (kept) {
        kept->users++;
    }
    pthread_mutex_unlock(&rankings->lock);
    return kept ? &kept->ranking : NULL;
}

/* Takes a ranking out of the list if there is one too many, or one that is too old. */
static struct kept *take_unwanted(struct rankings *rankings)
{
    struct kept *unwanted = NULL;
    unsigned idle = 0;
    pthread_mutex_lock(&rankings->lock);
    LIST_EACH (link, &rankings->all) {
        struct kept *kept = kept_at(link);
        if (kept->users == 0 &&
            (++idle > RANKINGS_MOST_IDLE || clock_now() - kept->used > IDLE_SECONDS)) {
            list_remove(link);
            unwanted = kept;
            break;
        }
    }
    pthread_mutex_unlock(&rankings->lock);
    return unwanted;
}

void rankings_return(struct rankings *rankings, struct top_rows *ranking)
{
    struct kept *kept = CONTAINER_OF(ranking, struct kept, ranking);
    pthread_mutex_lock(&rankings->lock);
    kept->users--;
    kept->used = clock_now();
    list_remove(&kept->link);
    list_insert(rankings->all.next, &kept->link);
    pthread_mutex_unlock(&rankings->lock);
    while ((kept = take_unwanted(rankings))) {
        top_rows_free(&kept->ranking);
        memory_free(kept);
    }
}

static void close_file(struct task *task)
{
    top_rows_free(&CONTAINER_OF(task, struct kept, task)->ranking);
}

static void finish_closing(struct task *task)
{
    memory_free(CONTAINER_OF(task, struct kept, task));
}

void rankings_patrol(struct rankings *rankings, struct pool *pool)
{
    for (struct kept *kept; (kept = take_unwanted(rankings));) {
        pool_run(pool, &kept->task, close_file, finish_closing);
    }
}

void rankings_free(struct rankings *rankings)
{
    LIST_EACH (link, &rankings->all) {
        top_rows_free(&kept_at(link)->ranking);
        memory_free(kept_at(link));
    }
    pthread_mutex_destroy(&rankings->lock);
}
