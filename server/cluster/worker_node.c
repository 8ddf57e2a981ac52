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
#include "scheduler/engine.h"
#include "server/cluster/file_request.h"
#include "server/state/folder.h"
#include "server/state/run_marker.h"

#define FILE_REQUEST_SIZE (sizeof(struct file_request) + FILE_REQUEST_BYTES)

struct worker_node {
    struct peers *peers;
    struct folder folder;
    struct path graphs;
    struct budget budget;
    struct engine *engine;
    struct replica *replica;
    struct file_request *request;

    struct folder_listing found; /* the graph folders that were there at start-up */
    int file;                    /* being written, or -1 */
    uint64_t written;
    struct file_reply reply;
};

static void reply(struct worker_node *node)
{
    peers_send(node->peers, 0, CHANNEL_FILES, &node->reply, sizeof node->reply);
}

static void close_file(struct worker_node *node)
{
    if (node->file >= 0) {
        close(node->file);
    }
    node->file = -1;
    node->written = 0;
}

static void write_file(struct worker_node *node, const char *folder, struct error *error)
{
    const struct file_request *request = node->request;
    char path[PATH_MAX];
    if (!file_path(path, error, "%s/%s", folder, request->name) ||
        (node->file < 0 &&
         (node->file = file_open(path, O_WRONLY | O_CREAT | O_EXCL, error)) < 0) ||
        !file_write_at(node->file, path, request->bytes, request->size, node->written, error)) {
        return;
    }
    node->written += request->size;
    if (request->last && file_sync(node->file, path, error)) {
        close_file(node);
    }
}

static void run_request(struct worker_node *node)
{
    const struct file_request *request = node->request;
    struct path folder = folder_path(&node->folder, FOLDER_GRAPHS, request->stamp);
    struct error *failure = &node->reply.failure;
    switch (request->kind) {
    case FILE_REQUEST_EXPECT:
        if (!folder_keep(&node->found, request->stamp)) {
            log_warning("rank %u lacks %s, so jobs on that graph will fail; check the order of the "
                        "hosts, or restore all ranks from one backup",
                        node->peers->rank, folder.text);
        }
        break;
    case FILE_REQUEST_REPORT:
        if (folder_has_leftovers(&node->found)) {
            log_warning("%s holds graphs that rank 0 does not expect there; they are left alone",
                        node->graphs.text);
        }
        reply(node);
        break;
    case FILE_REQUEST_BEGIN:
        *failure = (struct error){0};
        file_make_folder(folder.text, failure);
        break;
    case FILE_REQUEST_WRITE:
        if (failure->kind == ERROR_NONE) {
            write_file(node, folder.text, failure);
        }
        break;
    case FILE_REQUEST_COMMIT:
        close_file(node);
        if (failure->kind == ERROR_NONE) {
            file_sync_folder(folder.text, failure);
        }
        reply(node);
        break;
    case FILE_REQUEST_DROP:
        folder_keep(&node->found, request->stamp);
        folder_remove(folder.text);
        replica_forget(node->replica, request->stamp);
        break;
    default:
        break;
    }
}

static void *run_requests(void *argument)
{
    struct worker_node *node = argument;
    pthread_setname_np(pthread_self(), "gs-files");
    do {
        peers_receive(node->peers, 0, CHANNEL_FILES, node->request, FILE_REQUEST_SIZE);
        run_request(node);
    } while (node->request->kind != FILE_REQUEST_LEAVE);
    return NULL;
}

static bool open_folder(struct worker_node *node, const char *data, struct error *error)
{
    struct folder *folder = &node->folder;
    char lock[PATH_MAX];
    if (!folder_make_rank(folder, data, node->peers->rank, error)) {
        return false;
    }
    node->graphs = folder_area_path(folder, FOLDER_GRAPHS);
    return file_path(lock, error, "%s/lock", folder->root) &&
           (folder->lock = file_open(lock, O_RDWR | O_CREAT, error)) >= 0 &&
           folder_lock(folder->lock, folder->root, error) &&
           folder_scan(folder, FOLDER_GRAPHS, &node->found, error);
}

static bool serve(struct worker_node *node, struct error *error)
{
    node->reply.crashed = run_marker_open(&node->folder).ending == ENDING_CRASHED;
    pthread_t thread;
    int code = thread_start(&thread, run_requests, node);
    if (code != 0) {
        return error_system(error, code, "cannot start a thread");
    }
    log_info("rank %u keeps its partitions in %s", node->peers->rank, node->folder.root);
    replica_serve(node->replica);
    pthread_join(thread, NULL);
    return true;
}

bool worker_node_run(const struct settings *settings, const struct mpi_world *world,
                     struct error *error)
{
    /* mpirun and srun pass these signals to every rank. Rank 0 acts on them for the whole
     * server. */
    signal(SIGTERM, SIG_IGN);
    signal(SIGINT, SIG_IGN);
    signal(SIGHUP, SIG_IGN);
    signal(SIGUSR1, SIG_IGN);
    struct worker_node node = {world->peers, .folder.lock = -1, .budget.limit = settings->budget,
                               .request = memory_map(FILE_REQUEST_SIZE), .file = -1};
    struct engine_config config = settings->engine;
    mpi_world_configure(world, &config);
    bool ok = (node.request || error_memory(error)) &&
              open_folder(&node, settings->data.text, error) &&
              (node.engine = engine_start(&config, &node.budget, error)) &&
              (node.replica = engine_open_replica(node.engine, node.graphs.text, error)) &&
              serve(&node, error);
    if (!ok) {
        error_prefix(error, "on rank %u", world->peers->rank);
    }
    replica_close(node.replica);
    if (node.engine) {
        engine_stop(node.engine);
    }
    run_marker_close(&node.folder);
    folder_free_listing(&node.found);
    folder_close(&node.folder);
    memory_unmap(node.request, FILE_REQUEST_SIZE);
    return ok;
}
