#include "storage/format/file_cache.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/list.h"
#include "base/memory.h"

#define DEFAULT_CAPACITY 64

/* Identifies a file. The size is included because a file system reuses a deleted file's inode. */
struct identity {
    dev_t device;
    ino_t inode;
    off_t size;
};

struct cached_file {
    const char *path;
    struct identity identity;

    /* These are guarded by the cache's lock. */
    int fd; /* -1 while it is evicted */
    unsigned readers;
    struct list link; /* in cache.idle while the file has a descriptor and no readers */
};

/* The lock is never held across a system call. */
static struct {
    pthread_mutex_t lock;
    struct list idle; /* the least recently read first */
    size_t open;
    size_t capacity;
} cache = {PTHREAD_MUTEX_INITIALIZER, {&cache.idle, &cache.idle}, 0, DEFAULT_CAPACITY};

/* Takes away the file's descriptor and returns it, or -1 if the file had none. The caller closes
 * the descriptor after unlocking. */
static int evict(struct cached_file *file)
{
    int fd = file->fd;
    list_remove(&file->link);
    file->fd = -1;
    cache.open -= fd >= 0;
    return fd;
}

static void unlock_and_close(int fd)
{
    pthread_mutex_unlock(&cache.lock);
    if (fd >= 0) {
        close(fd);
    }
}

static int open_and_identify(const char *path, struct identity *identity, struct error *error)
{
    int fd = file_open(path, O_RDONLY, error);
    if (fd < 0) {
        if (access(path, F_OK) != 0 && errno == ENOENT) {
            error_set(error, ERROR_CORRUPT, "%s is missing", path);
        }
        return -1;
    }
    struct stat status;
    if (fstat(fd, &status) != 0) {
        error_system(error, errno, "cannot read %s", path);
        close(fd);
        return -1;
    }
    *identity = (struct identity){status.st_dev, status.st_ino, status.st_size};
    return fd;
}

static int reopen(const struct cached_file *file, struct error *error)
{
    struct identity found;
    int fd = open_and_identify(file->path, &found, error);
    if (fd >= 0 && (found.device != file->identity.device || found.inode != file->identity.inode ||
                    found.size != file->identity.size)) {
        error_set(error, ERROR_CORRUPT, "%s was replaced while it was in use", file->path);
        close(fd);
        return -1;
    }
    return fd;
}

/* Returns the file's descriptor, which stays open until unpin. `opened` is either a new descriptor,
 * which pin takes over, or -1. Returns -1 if the file is evicted and `opened` is -1. */
static int pin(struct cached_file *file, int opened)
{
    pthread_mutex_lock(&cache.lock);
    if (file->fd < 0 && opened >= 0) {
        file->fd = opened;
        opened = -1;
        cache.open++;
    }
    int fd = file->fd;
    file->readers += fd >= 0;
    list_remove(&file->link);
    /* Another reader may have opened the file at the same time. */
    unlock_and_close(opened);
    return fd;
}

static void unpin(struct cached_file *file)
{
    pthread_mutex_lock(&cache.lock);
    if (--file->readers == 0) {
        list_insert(&cache.idle, &file->link);
    }
    bool over = cache.open > cache.capacity && !list_empty(&cache.idle);
    unlock_and_close(over ? evict(CONTAINER_OF(cache.idle.next, struct cached_file, link)) : -1);
}

void file_cache_set_capacity(size_t descriptors)
{
    pthread_mutex_lock(&cache.lock);
    cache.capacity = descriptors;
    pthread_mutex_unlock(&cache.lock);
}

struct cached_file *file_cache_open(const char *path, struct error *error)
{
    struct cached_file *file = memory_alloc(sizeof *file);
    if (!file) {
        error_memory(error);
        return NULL;
    }
    *file = (struct cached_file){.path = path, .fd = -1};
    list_init(&file->link);
    int fd = open_and_identify(path, &file->identity, error);
    if (fd < 0) {
        memory_free(file);
        return NULL;
    }
    pin(file, fd);
    unpin(file);
    return file;
}

bool file_cache_read(struct cached_file *file, void *bytes, size_t size, uint64_t offset,
                     struct error *error)
{
    int fd = pin(file, -1);
    if (fd < 0) {
        int opened = reopen(file, error);
        if (opened < 0) {
            return false;
        }
        fd = pin(file, opened);
    }
    bool ok = file_read_at(fd, file->path, bytes, size, offset, error);
    unpin(file);
    return ok;
}

void file_cache_close(struct cached_file *file)
{
    if (file) {
        pthread_mutex_lock(&cache.lock);
        unlock_and_close(evict(file));
        memory_free(file);
    }
}
