#include "server/cluster/mpi_world.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "algorithms/algorithm.h"
#include "base/file.h"
#include "server/cluster/mpi.h"
#include "server/config/launcher.h"

#define MODULE "graphshare-mpi.so"

/* It never changes, so that any two releases can tell that they differ. */
struct introduction {
    char release[48];
    uint64_t threads;
    uint64_t budget;
};

/* It lies beside the program in a build folder, and in the library folder once installed. */
static bool find_module(char path[PATH_MAX], struct error *error)
{
    char program[PATH_MAX] = "";
    char *slash =
        readlink("/proc/self/exe", program, sizeof program - 1) > 0 ? strrchr(program, '/') : NULL;
    if ((slash && file_path(path, error, "%.*s/" MODULE, (int)(slash - program), program) &&
         access(path, F_OK) == 0) ||
        (file_path(path, error, "%s/" MODULE, GRAPHSHARE_MODULES) && access(path, F_OK) == 0)) {
        return true;
    }
    return error_set(error, ERROR_INVALID,
                     "several ranks were started, but " MODULE " is missing; install the package "
                     "graphshare-mpi, or build with -Dmpi=enabled");
}

static struct peers *load_module(struct error *error)
{
    char path[PATH_MAX];
    if (!find_module(path, error)) {
        return NULL;
    }
    /* Open MPI's own plug-ins look for its symbols. */
    void *module = dlopen(path, RTLD_NOW | RTLD_GLOBAL);
    __typeof__(graphshare_mpi_join) *join = module ? dlsym(module, "graphshare_mpi_join") : NULL;
    if (!join) {
        error_set(error, ERROR_INVALID, "cannot load %s: %s", path, dlerror());
        return NULL;
    }
    struct peers *peers = join(GRAPHSHARE_VERSION);
    if (!peers) {
        error_set(error, ERROR_INVALID, "%s did not start; check that it is of release %s", path,
                  GRAPHSHARE_VERSION);
    }
    return peers;
}

/* Rank 0 hears them all, and tells them what holds for the group. */
static void introduce(struct peers *peers, struct introduction *terms)
{
    if (peers->rank > 0) {
        peers_send(peers, 0, CHANNEL_FILES, terms, sizeof *terms);
        peers_receive(peers, 0, CHANNEL_FILES, terms, sizeof *terms);
        return;
    }
    for (unsigned rank = 1; rank < peers->count; rank++) {
        struct introduction other = {0};
        peers_receive(peers, rank, CHANNEL_FILES, &other, sizeof other);
        terms->threads = MAX(terms->threads, other.threads);
        terms->budget = MIN(terms->budget, other.budget);
        if (strcmp(other.release, GRAPHSHARE_VERSION) != 0) {
            *terms->release = '\0';
        }
    }
    for (unsigned rank = 1; rank < peers->count; rank++) {
        peers_send(peers, rank, CHANNEL_FILES, terms, sizeof *terms);
    }
}

bool crew_join(struct crew *crew, unsigned threads, uint64_t budget, struct error *error)
{
    *crew = (struct crew){NULL, threads, budget};
    if (!launcher_has_ranks()) {
        return true;
    }
    if (!(crew->peers = load_module(error))) {
        return false;
    }
    if (crew->peers->count == 1) {
        return error_set(error, ERROR_INVALID,
                         "several ranks were started, but MPI sees each alone; use Open MPI's "
                         "mpirun, or srun --mpi=pmix");
    }
    if (crew->peers->count > PEERS_MAX) {
        return error_set(error, ERROR_INVALID, "a server has at most %u ranks", PEERS_MAX);
    }
    struct introduction terms = {GRAPHSHARE_VERSION, threads, budget};
    introduce(crew->peers, &terms);
    crew->most_threads = (unsigned)terms.threads;
    crew->least_budget = terms.budget;
    return *terms.release || error_set(error, ERROR_CONFLICT,
                                       "the ranks run different releases of graphshared; install "
                                       "the same on every host");
}

void crew_leave(struct crew *crew)
{
    if (crew->peers) {
        crew->peers->close(crew->peers);
    }
}

void crew_configure(const struct crew *crew, struct engine_config *config)
{
    config->peers = crew->peers;
    config->most_threads = crew->most_threads;
    config->variants_at = algorithm_variants_at;
}
