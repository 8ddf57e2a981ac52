#include "bench/store.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/util.h"
#include "bench/cache_file.h"
#include "bench/session.h"

static bool hash_file(const char *path, uint64_t *hash, struct error *error)
{
    int fd = file_open(path, O_RDONLY, error);
    if (fd < 0) {
        return false;
    }
    char block[64 * KIB];
    ssize_t count = 0;
    while ((count = TEMP_FAILURE_RETRY(read(fd, block, sizeof block))) > 0) {
        *hash = XXH3_64bits_withSeed(block, (size_t)count, *hash);
    }
    bool ok = count == 0 || error_system(error, errno, "cannot read %s", path);
    close(fd);
    return ok;
}

/* The program is started, on an empty folder, since its name may be that of a wrapper or be looked
 * up on PATH. */
static bool hash_program(const char *program, uint64_t *hash, struct error *error)
{
    struct session session;
    char path[PATH_MAX];
    bool ok = session_launch_program(&session, program, NULL, (const char *[]){NULL}, error) &&
              file_path(path, error, "/proc/%d/exe", (int)session.launch.server) &&
              hash_file(path, hash, error);
    return session_close(&session, ok, error);
}

bool store_claim(const char *store, const char *program, struct error *error)
{
    uint64_t hash = 0;
    uint64_t maker = 0;
    char stamp[PATH_MAX];
    if (!file_path(stamp, error, "%s.maker", store) || !hash_program(program, &hash, error)) {
        return false;
    }
    return (cache_file_load(stamp, &maker, sizeof maker) && maker == hash) ||
           (file_remove(store, error) && cache_file_save(stamp, &hash, sizeof hash, error));
}
