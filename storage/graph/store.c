#include "storage/graph/store.h"

#include <pthread.h>
#include <string.h>

#include "base/file.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/size.h"
#include "storage/format/manifest.h"

/* The lock guards open_stores and every store's reference count. It is never held across I/O. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct list open_stores = {&open_stores, &open_stores};

bool store_reserve(struct budget *budget, uint64_t bytes, struct error *error)
{
    if (!budget_reserve(budget, bytes)) {
        return error_set(error, ERROR_BUSY, "opening the graph needs %s of memory, and %s is free",
                         size_format(bytes).text, size_format(budget_available(budget)).text);
    }
    budget->lasting += bytes;
    return true;
}

void store_unreserve(struct budget *budget, uint64_t bytes)
{
    budget->lasting -= bytes;
    budget_release(budget, bytes);
}

static bool load(struct store *store, struct error *error)
{
    struct manifest manifest;
    if (!manifest_read(store->folder, &manifest, error)) {
        return false;
    }
    if (*manifest.base) {
        return error_set(error, ERROR_CORRUPT, "%s holds no partitions", store->folder);
    }
    store->facts = manifest_facts(&manifest);
    uint64_t need = 0;
    for (enum side side = SIDE_OUT; side <= facts_last_side(&store->facts); side++) {
        need += directory_memory(&manifest, side);
    }
    bool ok = store_reserve(store->budget, need, error);
    store->reserved = ok ? need : 0;
    for (enum side side = SIDE_OUT; ok && side <= facts_last_side(&store->facts); side++) {
        ok = directory_read(&store->directories[side], store->folder, &manifest, side, error);
    }
    return ok;
}

/* Retains and returns the folder's open store. If there is none, returns NULL and registers
 * `offered`, if given, as that store. */
static struct store *share(const char *folder, const struct budget *budget, struct store *offered)
{
    struct store *found = NULL;
    pthread_mutex_lock(&lock);
    LIST_EACH (link, &open_stores) {
        struct store *store = CONTAINER_OF(link, struct store, link);
        if (store->budget == budget && strcmp(store->folder, folder) == 0) {
            found = store;
            found->references++;
            break;
        }
    }
    if (!found && offered) {
        list_insert(&open_stores, &offered->link);
    }
    pthread_mutex_unlock(&lock);
    return found;
}

struct store *store_open(const char *folder, bool afresh, struct budget *budget,
                         struct error *error)
{
    struct store *shared = afresh ? NULL : share(folder, budget, NULL);
    if (shared) {
        return shared;
    }
    struct store *store = memory_zeroed(1, sizeof *store);
    if (!store) {
        error_memory(error);
        return NULL;
    }
    list_init(&store->link);
    store->references = 1;
    store->budget = budget;
    store->folder = memory_copy_string(folder);
    bool ok = store->folder ? load(store, error) : error_memory(error);
    if (!ok || (!afresh && (shared = share(folder, budget, store)))) {
        store_release(store);
        return shared;
    }
    return store;
}

struct store *store_retain(struct store *store)
{
    pthread_mutex_lock(&lock);
    store->references++;
    pthread_mutex_unlock(&lock);
    return store;
}

void store_release(struct store *store)
{
    if (!store) {
        return;
    }
    pthread_mutex_lock(&lock);
    bool last = --store->references == 0;
    if (last) {
        list_remove(&store->link);
    }
    pthread_mutex_unlock(&lock);
    if (!last) {
        return;
    }
    struct manifest manifest;
    struct error error;
    if (store->discarded && !(manifest_read(store->folder, &manifest, &error) &&
                              store_remove(store->folder, &manifest, &error))) {
        log_warning("a dropped graph left files behind: %s", error.message);
    }
    directory_free(&store->directories[SIDE_OUT]);
    directory_free(&store->directories[SIDE_IN]);
    store_unreserve(store->budget, store->reserved);
    memory_free(store->folder);
    memory_free(store);
}

bool store_remove(const char *folder, const struct manifest *manifest, struct error *error)
{
    bool ok = true;
    for (enum side side = SIDE_OUT; ok && side <= SIDE_IN; side++) {
        ok = page_file_remove(&(struct page_file){folder, FILE_DIRECTORY, .side = side}, error);
        for (uint64_t i = 0; ok && i < manifest->sides[side].partitions; i++) {
            struct page_file file = page_partition(folder, side, i, manifest->disks);
            ok = page_file_remove(&file, error);
            file.kind = FILE_WEIGHTS;
            ok = ok && page_file_remove(&file, error);
        }
    }
    return ok;
}
