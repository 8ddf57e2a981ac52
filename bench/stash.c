#include "bench/stash.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

bool stash_exists(const char *path)
{
    return access(path, F_OK) == 0;
}

bool stash_begin(struct stash *stash, const char *path, struct error *error)
{
    if (!file_path(stash->path, error, "%s", path) ||
        !file_path(stash->draft, error, "%s.draft", path)) {
        return false;
    }
    stash->stream = fopen(stash->draft, "we");
    return stash->stream || error_system(error, errno, "cannot create %s", stash->draft);
}

bool stash_finish(struct stash *stash, bool keep, struct error *error)
{
    if (keep && (fflush(stash->stream) != 0 || ferror(stash->stream))) {
        keep = error_system(error, errno, "cannot write %s", stash->draft);
    }
    keep = keep && file_sync(fileno(stash->stream), stash->draft, error) &&
           file_replace(stash->draft, stash->path, error);
    fclose(stash->stream);
    if (!keep) {
        unlink(stash->draft);
    }
    return keep;
}

bool stash_save(const char *path, const void *bytes, size_t size, struct error *error)
{
    struct stash stash;
    if (!stash_begin(&stash, path, error)) {
        return false;
    }
    fwrite(bytes, 1, size, stash.stream);
    return stash_finish(&stash, true, error);
}

bool stash_adopt(const char *draft, const char *path, struct error *error)
{
    int fd = file_open(draft, O_RDONLY, error);
    if (fd < 0) {
        return false;
    }
    bool ok = syncfs(fd) == 0 || error_system(error, errno, "cannot write %s", draft);
    close(fd);
    return ok && file_replace(draft, path, error);
}

bool stash_load(const char *path, void *bytes, size_t size)
{
    FILE *stream = fopen(path, "re");
    if (!stream) {
        return false;
    }
    bool whole = fread(bytes, 1, size, stream) == size && fgetc(stream) == EOF;
    fclose(stream);
    return whole;
}
