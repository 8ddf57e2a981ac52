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

/* This layout must never change, so that any two releases can detect that they differ. */
struct handshake {
    char release[48];
    uint64_t threads;
    uint64_t budget;
};

/* The module is beside the program in a build folder, and in the library folder once installed. */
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
    /* RTLD_GLOBAL is needed because Open MPI's plug-ins look up MPI's symbols. */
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

/* Rank 0 gathers every rank's handshake, and sends back the largest thread count and the smallest
 * budget. It sends an empty release if the releases differ. */
static void shake_hands(struct peers *peers, struct handshake *agreed)
{
    if (peers->rank > 0) {
        peers_send(peers, 0, CHANNEL_FILES, agreed, sizeof *agreed);
        peers_receive(peers, 0, CHANNEL_FILES, agreed, sizeof *agreed);
        return;
    }
    for (unsigned rank = 1; rank < peers->count; rank++) {
        struct handshake other = {0};
        peers_receive(peers, rank, CHANNEL_FILES, &other, sizeof other);
        agreed->threads = MAX(agreed->threads, other.threads);
        agreed->budget = MIN(agreed->budget, other.budget);
        if (strcmp(other.release, GRAPHSHARE_VERSION) != 0) {
            *agreed->release = '\0';
        }
    }
    for (unsigned rank = 1; rank < peers->count; rank++) {
        peers_send(peers, rank, CHANNEL_FILES, agreed, sizeof *agreed);
    }
}

bool mpi_world_join(struct mpi_world *world, unsigned threads, uint64_t budget, struct error *error)
{
    *world = (struct mpi_world){NULL, threads, budget};
    if (!launcher_has_ranks()) {
        return true;
    }
    if (!(world->peers = load_module(error))) {
        return false;
    }
    if (world->peers->count == 1) {
        return error_set(error, ERROR_INVALID,
                         "several ranks were started, but MPI sees each alone; use Open MPI's "
                         "mpirun, or srun --mpi=pmix");
    }
    if (world->peers->count > PEERS_MAX) {
        return error_set(error, ERROR_INVALID, "a server has at most %u ranks", PEERS_MAX);
    }
    struct handshake agreed = {GRAPHSHARE_VERSION, threads, budget};
    shake_hands(world->peers, &agreed);
    world->most_threads = (unsigned)agreed.threads;
    world->least_budget = agreed.budget;
    return *agreed.release || error_set(error, ERROR_CONFLICT,
                                        "the ranks run different releases of graphshared; install "
                                        "the same on every host");
}

void mpi_world_leave(struct mpi_world *world)
{
    if (world->peers) {
        world->peers->close(world->peers);
    }
}

void mpi_world_configure(const struct mpi_world *world, struct engine_config *config)
{
    config->peers = world->peers;
    config->most_threads = world->most_threads;
    config->variants_at = algorithm_variants_at;
}
