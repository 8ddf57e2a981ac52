#include "base/scratch.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/size.h"
#include "base/space.h"
#include "base/util.h"

#define BUCKETS 64
#define CHECK_BYTES (64 * KIB) /* bytes written between two checks of the free space */

struct scratch_quota {
    _Atomic unsigned references;
    _Atomic uint64_t limit;
    _Atomic uint64_t used;
};

struct open_file {
    struct open_file *next;
    int fd;
    struct scratch_quota *quota;
    uint64_t size;      /* the bytes charged to the quota */
    uint64_t allocated; /* writes below this offset need no more disk space */
    uint64_t unchecked;
};

/* The lock guards the table and all that it holds. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct open_file *table[BUCKETS];

struct scratch_quota *scratch_quota_create(void)
{
    return scratch_quota_retain(memory_zeroed(1, sizeof(struct scratch_quota)));
}

struct scratch_quota *scratch_quota_retain(struct scratch_quota *quota)
{
    if (quota) {
        quota->references++;
    }
    return quota;
}

void scratch_quota_release(struct scratch_quota *quota)
{
    if (quota && --quota->references == 0) {
        memory_free(quota);
    }
}

void scratch_quota_set(struct scratch_quota *quota, uint64_t limit)
{
    if (quota) {
        quota->limit = limit;
    }
}

bool scratch_quota_is_limited(const struct scratch_quota *quota)
{
    return quota && quota->limit;
}

uint64_t scratch_quota_used(const struct scratch_quota *quota)
{
    return quota ? quota->used : 0;
}

/* Returns the table's link to the scratch file `fd`, which must be open. */
static struct open_file **find(int fd)
{
    struct open_file **place = &table[fd % BUCKETS];
    while ((*place)->fd != fd) {
        place = &(*place)->next;
    }
    return place;
}

int scratch_open(const char *folder, struct scratch_quota *quota, struct error *error)
{
    struct open_file *file = memory_zeroed(1, sizeof *file);
    if (!file) {
        error_memory(error);
        return -1;
    }
    int fd = file_open_scratch(folder, error);
    if (fd < 0) {
        memory_free(file);
        return -1;
    }
    file->fd = fd;
    file->quota = scratch_quota_retain(quota);
    pthread_mutex_lock(&lock);
    file->next = table[fd % BUCKETS];
    table[fd % BUCKETS] = file;
    pthread_mutex_unlock(&lock);
    return fd;
}

void scratch_close(int fd)
{
    if (fd < 0) {
        return;
    }
    pthread_mutex_lock(&lock);
    struct open_file **place = find(fd);
    struct open_file *file = *place;
    *place = file->next;
    pthread_mutex_unlock(&lock);
    close(fd);
    if (file->quota) {
        file->quota->used -= file->size;
    }
    scratch_quota_release(file->quota);
    memory_free(file);
}

static bool grow(struct open_file *file, uint64_t end, struct error *error)
{
    struct scratch_quota *quota = file->quota;
    uint64_t growth = end - MIN(end, file->size);
    uint64_t limit = quota ? quota->limit : 0;
    if (growth && limit && growth > limit - MIN(limit, quota->used)) {
        return error_set(error, ERROR_QUOTA,
                         "your scratch files would pass their quota of %s; run fewer jobs and "
                         "imports at once, or have it raised with `gsctl tenant set --scratch`",
                         size_format(limit).text);
    }
    if (quota) {
        quota->used += growth;
    }
    file->size += growth;
    return true;
}

/* Charges the quota for a file of `end` bytes, and checks that `size` more bytes fit on the
 * disk. */
static bool admit(int fd, const char *what, uint64_t end, uint64_t size, struct error *error)
{
    pthread_mutex_lock(&lock);
    struct open_file *file = *find(fd);
    bool ok = grow(file, end, error);
    file->unchecked += end > file->allocated ? size : 0;
    bool due = file->unchecked >= CHECK_BYTES;
    file->unchecked = due ? 0 : file->unchecked;
    uint64_t held = file->quota ? file->quota->used : file->size;
    pthread_mutex_unlock(&lock);
    return ok && (!due || space_check(fd, what, size, held, error));
}

bool scratch_write(int fd, const char *what, const void *bytes, size_t size, uint64_t offset,
                   struct error *error)
{
    return admit(fd, what, offset + size, size, error) &&
           file_write_unchecked(fd, what, bytes, size, offset, error);
}

bool scratch_extend(int fd, const char *what, uint64_t size, bool allocate, struct error *error)
{
    if (!admit(fd, what, size, allocate ? size : 0, error)) {
        return false;
    }
    if (allocate && size && fallocate(fd, 0, 0, (off_t)size) == 0) {
        pthread_mutex_lock(&lock);
        (*find(fd))->allocated = size;
        pthread_mutex_unlock(&lock);
        return true;
    }
    return ftruncate(fd, (off_t)size) == 0 ||
           error_system(error, errno, "cannot make room in %s", what);
}
