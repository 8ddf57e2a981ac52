/* For LD_PRELOAD: appends every change that a process makes to files and folders, and every sync,
 * to the file that GS_RECORDING names. support/recording.py reads it.
 *
 * One lock covers each call and its event, so the events are in the order of their effects. */
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "tests/e2e/mocks/next.h"

/* A sync takes this long, so that a reply which does not wait for it arrives first. */
#define SYNC_MICROSECONDS 500

enum kind {
    NEW_FILE,    /* node, folder, name; a nameless file has no folder */
    NEW_FOLDER,  /* likewise */
    NEW_SYMLINK, /* likewise, and the data is its target */
    LINK,        /* node, folder, name */
    REMOVE,      /* folder, name */
    RENAME,      /* to folder and name, from the folder `node` and the name in the data */
    WRITE,       /* node, data; the number is the offset */
    RESIZE,      /* node; the number is the size */
    SYNC,        /* node; the number is the recording's length when the sync began */
};

struct inode {
    uint64_t device;
    uint64_t number;
};

/* The name and the data follow it. */
struct event {
    uint64_t kind;
    struct inode node;
    struct inode folder;
    uint64_t number;
    uint64_t name_size;
    uint64_t data_size;
};

static int recording = -1;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

__attribute__((constructor)) static void open_recording(void)
{
    const char *path = getenv("GS_RECORDING");
    recording = path ? NEXT(open64)(path, O_WRONLY | O_APPEND | O_CLOEXEC) : -1;
    if (recording < 0) {
        perror("GS_RECORDING");
        abort();
    }
}

static void append(struct event event, const char *name, const void *data, size_t size)
{
    event.name_size = strlen(name);
    event.data_size = size;
    struct iovec pieces[] = {
        {&event, sizeof event}, {(void *)name, event.name_size}, {(void *)data, size}};
    if (writev(recording, pieces, 3) != (ssize_t)(sizeof event + event.name_size + size)) {
        abort();
    }
}

/* With the path "", of `at` itself. */
static struct inode inode_at(int at, const char *path, int flags)
{
    struct stat status;
    if (fstatat(at, path, &status, flags | AT_EMPTY_PATH) != 0) {
        return (struct inode){0};
    }
    return (struct inode){status.st_dev, status.st_ino};
}

/* A name in a folder. */
struct entry {
    struct inode folder;
    char name[NAME_MAX + 1];
};

static struct entry entry_at(int at, const char *path)
{
    struct entry entry;
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    entry.folder = inode_at(at, dirname(copy), 0);
    snprintf(copy, sizeof copy, "%s", path);
    snprintf(entry.name, sizeof entry.name, "%s", basename(copy));
    return entry;
}

static void note_name(enum kind kind, int at, const char *path, const char *data)
{
    struct entry entry = entry_at(at, path);
    append((struct event){kind, inode_at(at, path, AT_SYMLINK_NOFOLLOW), .folder = entry.folder},
           entry.name, data, strlen(data));
}

static void note_rename(int from_at, const char *from, int to_at, const char *to)
{
    struct entry source = entry_at(from_at, from);
    struct entry target = entry_at(to_at, to);
    append((struct event){RENAME, source.folder, .folder = target.folder}, target.name, source.name,
           strlen(source.name));
}

static void note_file(enum kind kind, int fd, off64_t number, const void *data, size_t size)
{
    append((struct event){kind, inode_at(fd, "", 0), .number = (uint64_t)number}, "", data, size);
}

static void note_size(int fd)
{
    struct stat status;
    if (fstat(fd, &status) == 0) {
        note_file(RESIZE, fd, status.st_size, NULL, 0);
    }
}

static bool is_regular(int fd)
{
    struct stat status;
    return fstat(fd, &status) == 0 && S_ISREG(status.st_mode);
}

static int open_at(int at, const char *path, int flags, va_list arguments)
{
    bool nameless = (flags & O_TMPFILE) == O_TMPFILE;
    mode_t mode = nameless || flags & O_CREAT ? va_arg(arguments, mode_t) : 0;
    pthread_mutex_lock(&lock);
    bool is_new = flags & O_CREAT && faccessat(at, path, F_OK, 0) != 0;
    int fd = NEXT(openat64)(at, path, flags, mode);
    if (fd >= 0 && nameless) {
        note_file(NEW_FILE, fd, 0, NULL, 0);
    } else if (fd >= 0 && is_new) {
        note_name(NEW_FILE, at, path, "");
    } else if (fd >= 0 && flags & O_TRUNC) {
        note_size(fd);
    }
    pthread_mutex_unlock(&lock);
    return fd;
}

/* Nothing is really synced, since the test needs only to know what would have been. */
static int sync_node(int fd)
{
    pthread_mutex_lock(&lock);
    off64_t began = lseek(recording, 0, SEEK_END);
    pthread_mutex_unlock(&lock);
    usleep(SYNC_MICROSECONDS);
    pthread_mutex_lock(&lock);
    note_file(SYNC, fd, began, NULL, 0);
    pthread_mutex_unlock(&lock);
    return 0;
}

/* Defines `name`, which calls libc's with the arguments and, if `result` is no error, the note. */
#define RECORDED(type, name, parameters, note, ...)                                                \
    type name parameters                                                                           \
    {                                                                                              \
        pthread_mutex_lock(&lock);                                                                 \
        type result = NEXT(name)(__VA_ARGS__);                                                     \
        if (result >= 0) {                                                                         \
            note;                                                                                  \
        }                                                                                          \
        pthread_mutex_unlock(&lock);                                                               \
        return result;                                                                             \
    }

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved */
int open64(const char *path, int flags, ...)
{
    va_list arguments;
    va_start(arguments, flags);
    int fd = open_at(AT_FDCWD, path, flags, arguments);
    va_end(arguments);
    return fd;
}

int openat64(int at, const char *path, int flags, ...)
{
    va_list arguments;
    va_start(arguments, flags);
    int fd = open_at(at, path, flags, arguments);
    va_end(arguments);
    return fd;
}

/* Sockets and pipes take no lock, since a write to them may block or come from a signal handler. */
ssize_t write(int fd, const void *bytes, size_t size)
{
    if (!is_regular(fd)) {
        return NEXT(write)(fd, bytes, size);
    }
    pthread_mutex_lock(&lock);
    ssize_t count = NEXT(write)(fd, bytes, size);
    if (count > 0) {
        note_file(WRITE, fd, lseek(fd, 0, SEEK_CUR) - count, bytes, (size_t)count);
    }
    pthread_mutex_unlock(&lock);
    return count;
}

int fsync(int fd)
{
    return sync_node(fd);
}

int fdatasync(int fd)
{
    return sync_node(fd);
}

RECORDED(ssize_t, pwrite64, (int fd, const void *bytes, size_t size, off64_t offset),
         note_file(WRITE, fd, offset, bytes, (size_t)result), fd, bytes, size, offset)
RECORDED(int, ftruncate64, (int fd, off64_t size), note_size(fd), fd, size)
RECORDED(int, fallocate64, (int fd, int mode, off64_t offset, off64_t size), note_size(fd), fd,
         mode, offset, size)
RECORDED(int, posix_fallocate64, (int fd, off64_t offset, off64_t size), note_size(fd), fd, offset,
         size)
RECORDED(int, mkostemp64, (char *pattern, int flags), note_name(NEW_FILE, AT_FDCWD, pattern, ""),
         pattern, flags)
RECORDED(int, mkdir, (const char *path, mode_t mode), note_name(NEW_FOLDER, AT_FDCWD, path, ""),
         path, mode)
RECORDED(int, symlink, (const char *target, const char *path),
         note_name(NEW_SYMLINK, AT_FDCWD, path, target), target, path)
RECORDED(int, link, (const char *from, const char *to), note_name(LINK, AT_FDCWD, to, ""), from, to)
RECORDED(int, rename, (const char *from, const char *to), note_rename(AT_FDCWD, from, AT_FDCWD, to),
         from, to)
RECORDED(int, unlink, (const char *path), note_name(REMOVE, AT_FDCWD, path, ""), path)
RECORDED(int, unlinkat, (int at, const char *path, int flags), note_name(REMOVE, at, path, ""), at,
         path, flags)
RECORDED(int, rmdir, (const char *path), note_name(REMOVE, AT_FDCWD, path, ""), path)
RECORDED(int, remove, (const char *path), note_name(REMOVE, AT_FDCWD, path, ""), path)
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
