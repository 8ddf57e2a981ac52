#include "server/cluster/worker_node.h"

#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <unistd.h>

#include "base/file.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/thread.h"
#include "scheduler/cluster/replica.h"
#include "server/cluster/file_request.h"
#include "server/state/folder.h"
#include "server/state/run_marker.h"

#define ERRAND_SIZE (sizeof(struct errand) + ERRAND_BYTES)

struct keeper {
    struct peers *peers;
    struct folder folder;
    struct path graphs;
    struct budget budget;
    struct engine *engine;
    struct replica *replica;
    struct errand *errand;

    struct folder_listing found; /* at the start */
    int file;                    /* being written, or -1 */
    uint64_t written;
    struct errand_answer answer;
};

static void answer(struct keeper *keeper)
{
    peers_send(keeper->peers, 0, CHANNEL_FILES, &keeper->answer, sizeof keeper->answer);
}

static void close_file(struct keeper *keeper)
{
    if (keeper->file >= 0) {
        close(keeper->file);
    }
    keeper->file = -1;
    keeper->written = 0;
}

static void write_file(struct keeper *keeper, const char *folder, struct error *error)
{
    const struct errand *errand = keeper->errand;
    char path[PATH_MAX];
    if (!file_path(path, error, "%s/%s", folder, errand->name) ||
        (keeper->file < 0 &&
         (keeper->file = file_open(path, O_WRONLY | O_CREAT | O_EXCL, error)) < 0) ||
        !file_write_at(keeper->file, path, errand->bytes, errand->size, keeper->written, error)) {
        return;
    }
    keeper->written += errand->size;
    if (errand->last && file_sync(keeper->file, path, error)) {
        close_file(keeper);
    }
}

static void run_errand(struct keeper *keeper)
{
    const struct errand *errand = keeper->errand;
    struct path folder = folder_path(&keeper->folder, FOLDER_GRAPHS, errand->stamp);
    struct error *failure = &keeper->answer.failure;
    switch (errand->kind) {
    case ERRAND_EXPECT:
        if (!folder_keep(&keeper->found, errand->stamp)) {
            log_warning("rank %u lacks %s, so jobs on that graph will fail; check the order of the "
                        "hosts, or restore all ranks from one backup",
                        keeper->peers->rank, folder.text);
        }
        break;
    case ERRAND_REPORT:
        if (folder_has_leftovers(&keeper->found)) {
            log_warning("%s holds graphs that rank 0 does not expect there; they are left alone",
                        keeper->graphs.text);
        }
        answer(keeper);
        break;
    case ERRAND_BEGIN:
        *failure = (struct error){0};
        file_make_folder(folder.text, failure);
        break;
    case ERRAND_WRITE:
        if (failure->kind == ERROR_NONE) {
            write_file(keeper, folder.text, failure);
        }
        break;
    case ERRAND_COMMIT:
        close_file(keeper);
        if (failure->kind == ERROR_NONE) {
            file_sync_folder(folder.text, failure);
        }
        answer(keeper);
        break;
    case ERRAND_DROP:
        folder_keep(&keeper->found, errand->stamp);
        folder_remove(folder.text);
        replica_forget(keeper->replica, errand->stamp);
        break;
    default:
        break;
    }
}

static void *run_errands(void *argument)
{
    struct keeper *keeper = argument;
    pthread_setname_np(pthread_self(), "gs-files");
    do {
        peers_receive(keeper->peers, 0, CHANNEL_FILES, keeper->errand, ERRAND_SIZE);
        run_errand(keeper);
    } while (keeper->errand->kind != ERRAND_LEAVE);
    return NULL;
}

static bool open_folder(struct keeper *keeper, const char *data, struct error *error)
{
    struct folder *folder = &keeper->folder;
    char lock[PATH_MAX];
    if (!folder_make_rank(folder, data, keeper->peers->rank, error)) {
        return false;
    }
    keeper->graphs = folder_area_path(folder, FOLDER_GRAPHS);
    return file_path(lock, error, "%s/lock", folder->root) &&
           (folder->lock = file_open(lock, O_RDWR | O_CREAT, error)) >= 0 &&
           folder_lock(folder->lock, folder->root, error) &&
           folder_survey(folder, FOLDER_GRAPHS, &keeper->found, error);
}

static bool serve(struct keeper *keeper, struct error *error)
{
    keeper->answer.crashed = witness_open(&keeper->folder).ending == ENDING_CRASHED;
    pthread_t thread;
    int code = thread_start(&thread, run_errands, keeper);
    if (code != 0) {
        return error_system(error, code, "cannot start a thread");
    }
    log_info("rank %u keeps its partitions in %s", keeper->peers->rank, keeper->folder.root);
    replica_serve(keeper->replica);
    pthread_join(thread, NULL);
    return true;
}

bool keeper_run(const struct settings *settings, const struct crew *crew, struct error *error)
{
    /* A launcher passes these to every rank. Rank 0 acts on them for all. */
    signal(SIGTERM, SIG_IGN);
    signal(SIGINT, SIG_IGN);
    signal(SIGHUP, SIG_IGN);
    signal(SIGUSR1, SIG_IGN);
    struct keeper keeper = {crew->peers, .folder.lock = -1, .budget.limit = settings->budget,
                            .errand = memory_map(ERRAND_SIZE), .file = -1};
    struct engine_config config = settings->engine;
    crew_configure(crew, &config);
    bool ok = (keeper.errand || error_memory(error)) &&
              open_folder(&keeper, settings->data.text, error) &&
              (keeper.engine = engine_start(&config, &keeper.budget, error)) &&
              (keeper.replica = replica_open(keeper.engine, keeper.graphs.text, error)) &&
              serve(&keeper, error);
    if (!ok) {
        error_prefix(error, "on rank %u", crew->peers->rank);
    }
    replica_close(keeper.replica);
    if (keeper.engine) {
        engine_stop(keeper.engine);
    }
    witness_close(&keeper.folder);
    folder_forget(&keeper.found);
    folder_close(&keeper.folder);
    memory_unmap(keeper.errand, ERRAND_SIZE);
    return ok;
}
