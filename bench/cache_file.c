#include "bench/cache_file.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

bool cache_file_exists(const char *path)
{
    return access(path, F_OK) == 0;
}

bool cache_file_begin(struct cache_file *cached, const char *path, struct error *error)
{
    if (!file_path(cached->path, error, "%s", path) ||
        !file_path(cached->draft, error, "%s.draft", path)) {
        return false;
    }
    cached->stream = fopen(cached->draft, "we");
    return cached->stream || error_system(error, errno, "cannot create %s", cached->draft);
}

bool cache_file_finish(struct cache_file *cached, bool keep, struct error *error)
{
    if (keep && (fflush(cached->stream) != 0 || ferror(cached->stream))) {
        keep = error_system(error, errno, "cannot write %s", cached->draft);
    }
    keep = keep && file_sync(fileno(cached->stream), cached->draft, error) &&
           file_replace(cached->draft, cached->path, error);
    fclose(cached->stream);
    if (!keep) {
        unlink(cached->draft);
    }
    return keep;
}

bool cache_file_save(const char *path, const void *bytes, size_t size, struct error *error)
{
    struct cache_file cached;
    if (!cache_file_begin(&cached, path, error)) {
        return false;
    }
    fwrite(bytes, 1, size, cached.stream);
    return cache_file_finish(&cached, true, error);
}

bool cache_file_adopt(const char *draft, const char *path, struct error *error)
{
    int fd = file_open(draft, O_RDONLY, error);
    if (fd < 0) {
        return false;
    }
    bool ok = syncfs(fd) == 0 || error_system(error, errno, "cannot write %s", draft);
    close(fd);
    return ok && file_replace(draft, path, error);
}

bool cache_file_load(const char *path, void *bytes, size_t size)
{
    FILE *stream = fopen(path, "re");
    if (!stream) {
        return false;
    }
    bool whole = fread(bytes, 1, size, stream) == size && fgetc(stream) == EOF;
    fclose(stream);
    return whole;
}
