#include "bench/peers/program.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <sched.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/cpu.h"
#include "base/memory.h"
#include "base/util.h"
#include "bench/interrupt.h"

#define QUOTED_BYTES 200
#define MOST_WORDS 32
#define THREADS_PREFIX "OMP_NUM_THREADS="

struct program_number program_number(uint64_t number)
{
    struct program_number out;
    snprintf(out.text, sizeof out.text, "%" PRIu64, number);
    return out;
}

/* Limits the calling thread's cores, which a child inherits. This is for programs that take no
 * thread count. */
static void limit_cores(const cpu_set_t *allowed, unsigned threads)
{
    cpu_set_t fewer = *allowed;
    for (int core = CPU_SETSIZE - 1; core >= 0 && CPU_COUNT(&fewer) > (int)threads; core--) {
        CPU_CLR(core, &fewer);
    }
    sched_setaffinity(0, sizeof fewer, &fewer);
}

/* Returns the peer's environment, which the caller frees, or NULL. gsbench's own stays as it is,
 * since the servers inherit that. */
static const char **make_environment(const char *thread_setting)
{
    size_t count = 0;
    while (environ[count]) {
        count++;
    }
    const char **settings = memory_zeroed(count + 3, sizeof *settings);
    if (!settings) {
        return NULL;
    }
    const char **next = settings;
    *next++ = thread_setting;
    for (size_t i = 0; i < count; i++) {
        if (strncmp(environ[i], THREADS_PREFIX, strlen(THREADS_PREFIX)) != 0) {
            *next++ = environ[i];
        }
    }
    *next = getenv("OMP_PROC_BIND") ? NULL : "OMP_PROC_BIND=true";
    return settings;
}

/* Returns 0 or an errno value. */
static int spawn(pid_t *child, const char *path, const char *const *words, unsigned threads,
                 int output)
{
    posix_spawn_file_actions_t actions;
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) != 0 ||
        posix_spawn_file_actions_init(&actions) != 0) {
        return errno;
    }
    char thread_setting[48];
    snprintf(thread_setting, sizeof thread_setting, THREADS_PREFIX "%u", threads);
    const char **settings = make_environment(thread_setting);
    int code =
        !settings ? ENOMEM : posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    code = code ? code : posix_spawn_file_actions_adddup2(&actions, output, STDERR_FILENO);
    /* Python finds its modules from argv[0], and would look a bare name up on PATH. */
    const char *line[MOST_WORDS + 1] = {path};
    for (size_t i = 1; i < MOST_WORDS && words[i]; i++) {
        line[i] = words[i];
    }
    limit_cores(&allowed, threads);
    code = code ? code
                : posix_spawn(child, path, &actions, NULL, (char *const *)line,
                              (char *const *)settings);
    sched_setaffinity(0, sizeof allowed, &allowed);
    posix_spawn_file_actions_destroy(&actions);
    memory_free(settings);
    return code;
}

static void collect(int fd, struct text *output)
{
    char bytes[4096];
    text_clear(output);
    text_append_string(output, "\n");
    for (ssize_t count; (count = TEMP_FAILURE_RETRY(read(fd, bytes, sizeof bytes))) > 0;) {
        text_append(output, bytes, (size_t)count);
    }
}

static const char *output_tail(const struct peer *peer)
{
    return peer->output.data + peer->output.length - MIN(peer->output.length, QUOTED_BYTES);
}

bool program_run(struct peer *peer, unsigned threads, const char *const *words, struct error *error)
{
    char path[PATH_MAX];
    int ends[2];
    if (!file_path(path, error, "%s/%s", peer->folder, words[0])) {
        return false;
    }
    if (pipe2(ends, O_CLOEXEC) != 0) {
        return error_system(error, errno, "cannot run %s", path);
    }
    pid_t child = 0;
    int code = spawn(&child, path, words, threads ? threads : cpu_count(), ends[1]);
    close(ends[1]);
    collect(ends[0], &peer->output);
    close(ends[0]);
    if (code != 0) {
        return error_system(error, code, "cannot run %s", path);
    }
    int status = 0;
    struct rusage usage = {0};
    TEMP_FAILURE_RETRY(wait4(child, &status, 0, &usage));
    peer->peak = (uint64_t)usage.ru_maxrss * KIB;
    return interrupt_check(error) && (!peer->output.failed || error_memory(error)) &&
           (status == 0 || error_set(error, ERROR_IO, "%s failed:%s", path, output_tail(peer)));
}

bool program_read(const struct peer *peer, const char *marker, double *number, struct error *error)
{
    bool found = false;
    for (const char *at = peer->output.data; (at = strstr(at, marker));) {
        at += strlen(marker);
        char *end = NULL;
        *number = strtod(at, &end);
        found = end != at;
    }
    return found || error_set(error, ERROR_CORRUPT, "expected '%s' and a number in its output:%s",
                              marker, output_tail(peer));
}

bool program_read_least(const struct peer *peer, const char *marker, double *number,
                        struct error *error)
{
    if (!program_read(peer, marker, number, error)) {
        return false;
    }
    for (const char *at = peer->output.data; (at = strstr(at, marker));) {
        at += strlen(marker);
        char *end = NULL;
        double other = strtod(at, &end);
        *number = end != at ? MIN(*number, other) : *number;
    }
    return true;
}

bool program_expect(const struct peer *peer, const char *marker, double expected,
                    struct error *error)
{
    double found = 0;
    return program_read(peer, marker, &found, error) &&
           (found == expected ||
            error_set(error, ERROR_CORRUPT, "it counts %.0f, but should count %.0f", found,
                      expected));
}

bool program_find_gsctl(struct peer *gsctl, struct error *error)
{
    char self[PATH_MAX] = {0};
    if (readlink("/proc/self/exe", self, sizeof self - 1) < 0) {
        return error_system(error, errno, "cannot find gsctl");
    }
    const char *folder = dirname(self);
    char beside[PATH_MAX];
    return file_path(beside, error, "%s/gsctl", folder) &&
           file_path(gsctl->folder, error, "%s%s", folder,
                     access(beside, X_OK) == 0 ? "" : "/../client");
}
