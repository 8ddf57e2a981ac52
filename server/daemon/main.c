#include <malloc.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "base/log.h"
#include "base/openmp.h"
#include "base/process.h"
#include "base/thread.h"
#include "protocol/json.h"
#include "server/cluster/worker_node.h"
#include "server/daemon/lifecycle.h"
#include "server/daemon/signals.h"
#include "server/net/tls.h"

#define EXIT_USAGE 2

/* Requests hold tokens, so memory must not reach a core dump. RLIMIT_CORE does not apply to a dump
 * that is piped to a program, but coredump_filter does. */
static void forbid_core_dumps(void)
{
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    FILE *filter = fopen("/proc/self/coredump_filter", "we");
    if (filter) {
        fputs("0", filter);
        fclose(filter);
    }
}

static void prepare_process(const struct settings *settings)
{
    umask(077);
    forbid_core_dumps();

    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
#ifdef M_ARENA_MAX
    /* Left alone, glibc keeps up to 64 MiB of freed memory for each thread, beyond any budget. */
    mallopt(M_ARENA_MAX, SETTINGS_HEAPS);
    mallopt(M_MMAP_THRESHOLD, 256 * KIB);
    mallopt(M_TRIM_THRESHOLD, (int)settings->slack);
#else
    (void)settings;
#endif
    json_init();
    tls_init();
}

static int check_certificate(const struct settings *settings)
{
    struct tls_credentials *credentials;
    struct error error;
    if (!tls_credentials_load(settings, &credentials, &error)) {
        fprintf(stderr, "graphshared: %s\n", error.message);
        return EXIT_USAGE;
    }
    tls_credentials_free(credentials);
    return EXIT_SUCCESS;
}

struct program {
    struct settings settings;
    struct error error;
    bool ok;
};

static void *serve(void *argument)
{
    struct program *program = argument;
    const struct settings *settings = &program->settings;
    struct mpi_world world;
    bool joined =
        mpi_world_join(&world, settings->engine.threads, settings->budget, &program->error);
    bool leads = !world.peers || world.peers->rank == 0;
    program->ok =
        joined && (leads ? lifecycle_run : worker_node_run)(settings, &world, &program->error);
    /* After a failure the other ranks may be waiting for this one, so it exits without leaving MPI,
     * and the launcher ends them. */
    if (program->ok) {
        mpi_world_leave(&world);
    }
    return NULL;
}

int main(int count, char **arguments)
{
    static struct program program;
    struct settings *settings = &program.settings;
    struct error *error = &program.error;
    const char *openmp_variable = openmp_restore_environment();
    signals_prepare();
    if (!process_reserve_standard_streams(error) || !log_open(error)) {
        fprintf(stderr, "graphshared: %s\n", error->message);
        return EXIT_FAILURE;
    }
    if (!settings_read(settings, count, arguments, error)) {
        fprintf(stderr, "graphshared: %s\nSee graphshared --help.\n", error->message);
        return EXIT_USAGE;
    }
    if (settings->help) {
        settings_print_help(stdout);
        return EXIT_SUCCESS;
    }
    if (settings->version) {
        puts("graphshared " GRAPHSHARE_VERSION);
        return EXIT_SUCCESS;
    }
    prepare_process(settings);
    if (settings->check) {
        return check_certificate(settings);
    }
    if (openmp_variable) {
        log_info("OpenMP's variables, such as %s, have no effect; use --threads, and taskset to "
                 "choose cores",
                 openmp_variable);
    }
    thread_call_with_signal_stack(serve, &program);
    if (!program.ok) {
        log_error("%s", error->message);
        return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}
