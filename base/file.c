#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <libgen.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/space.h"

bool file_path(char path[PATH_MAX], struct error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(path, PATH_MAX, format, arguments);
    va_end(arguments);
    return (length >= 0 && length < PATH_MAX) ||
           error_set(error, ERROR_INVALID, "the path %.100s... is too long", path);
}

int file_open(const char *path, int flags, struct error *error)
{
    int fd = (int)TEMP_FAILURE_RETRY(open(path, flags | O_CLOEXEC, 0600));
    if (fd < 0) {
        error_system(error, errno, "cannot open %s", path);
    }
    return fd;
}

int file_open_scratch(const char *folder, struct error *error)
{
    char path[PATH_MAX];
    if (!file_path(path, error, "%s/" FILE_SCRATCH_PREFIX "XXXXXX", folder)) {
        return -1;
    }
    int fd = mkostemp(path, O_CLOEXEC);
    if (fd < 0) {
        error_system(error, errno, "cannot create a scratch file in %s", folder);
        return -1;
    }
    unlink(path);
    return fd;
}

bool file_read_at(int fd, const char *path, void *bytes, size_t size, uint64_t offset,
                  struct error *error)
{
    for (size_t done = 0; done < size;) {
        ssize_t count = pread(fd, (char *)bytes + done, size - done, (off_t)(offset + done));
        if (count > 0) {
            done += (size_t)count;
        } else if (count == 0) {
            return error_set(error, ERROR_CORRUPT, "%s is cut short", path);
        } else if (errno != EINTR) {
            return error_system(error, errno, "cannot read %s", path);
        }
    }
    return true;
}

bool file_write_unchecked(int fd, const char *path, const void *bytes, size_t size, uint64_t offset,
                          struct error *error)
{
    for (size_t done = 0; done < size;) {
        ssize_t count = pwrite(fd, (const char *)bytes + done, size - done, (off_t)(offset + done));
        if (count > 0) {
            done += (size_t)count;
        } else if (count == 0 || errno != EINTR) {
            return error_system(error, count == 0 ? ENOSPC : errno, "cannot write %s", path);
        }
    }
    return true;
}

bool file_write_at(int fd, const char *path, const void *bytes, size_t size, uint64_t offset,
                   struct error *error)
{
    return space_check(fd, path, size, offset + size, error) &&
           file_write_unchecked(fd, path, bytes, size, offset, error);
}

bool file_sync(int fd, const char *path, struct error *error)
{
    return fsync(fd) == 0 || error_system(error, errno, "cannot sync %s", path);
}

bool file_sync_folder(const char *path, struct error *error)
{
    int fd = file_open(path, O_RDONLY | O_DIRECTORY, error);
    if (fd < 0) {
        return false;
    }
    bool ok = file_sync(fd, path, error);
    close(fd);
    return ok;
}

bool file_sync_parent(const char *path, struct error *error)
{
    char copy[PATH_MAX];
    return file_path(copy, error, "%s", path) && file_sync_folder(dirname(copy), error);
}

static bool make_one_folder(const char *path, struct error *error)
{
    if (mkdir(path, 0700) == 0) {
        return file_sync_parent(path, error);
    }
    int code = errno;
    struct stat status;
    return (stat(path, &status) == 0 && S_ISDIR(status.st_mode)) ||
           error_system(error, code, "cannot create the folder %s", path);
}

bool file_make_folder(const char *path, struct error *error)
{
    char partial[PATH_MAX];
    if (!file_path(partial, error, "%s", path)) {
        return false;
    }
    for (char *slash = partial; *slash && (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        if (!make_one_folder(partial, error)) {
            return false;
        }
        *slash = '/';
    }
    return make_one_folder(path, error);
}

bool file_replace(const char *from, const char *to, struct error *error)
{
    if (rename(from, to) != 0) {
        return error_system(error, errno, "cannot rename %s to %s", from, to);
    }
    return file_sync_parent(to, error);
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status;
    (void)type;
    (void)place;
    return remove(path) == 0 || errno == ENOENT ? 0 : -1;
}

bool file_remove(const char *path, struct error *error)
{
    /* Try remove first, because nftw needs descriptors, and those may have run out. */
    return remove(path) == 0 || nftw(path, remove_entry, 8, FTW_DEPTH | FTW_PHYS) == 0 ||
           errno == ENOENT || error_system(error, errno, "cannot remove %s", path);
}

bool file_write_whole(const char *path, const void *bytes, size_t size, struct error *error)
{
    char draft[PATH_MAX];
    int fd = file_path(draft, error, "%s.new", path)
                 ? file_open(draft, O_WRONLY | O_CREAT | O_TRUNC, error)
                 : -1;
    if (fd < 0) {
        return false;
    }
    bool ok = file_write_unchecked(fd, draft, bytes, size, 0, error) && file_sync(fd, draft, error);
    close(fd);
    return ok && file_replace(draft, path, error);
}
