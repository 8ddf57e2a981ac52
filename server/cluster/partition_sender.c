#include "server/cluster/partition_sender.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bitmap.h"
#include "base/file.h"
#include "base/memory.h"
#include "scheduler/cluster/replica.h"
#include "server/cluster/file_request.h"
#include "storage/format/manifest.h"
#include "storage/format/page.h"

#define FILE_REQUEST_SIZE (sizeof(struct file_request) + FILE_REQUEST_BYTES)

struct distribution {
    struct partition_sender *sender;
    const char *folder;
    const _Atomic bool *cancel;
    struct manifest manifest;
};

void partition_sender_init(struct partition_sender *sender, const struct mpi_world *world)
{
    *sender = (struct partition_sender){world->peers, .lock = PTHREAD_MUTEX_INITIALIZER};
}

static void broadcast(const struct partition_sender *sender, const struct file_request *request)
{
    for (unsigned rank = 1; sender->peers && rank < sender->peers->count; rank++) {
        peers_send(sender->peers, rank, CHANNEL_FILES, request, sizeof *request + request->size);
    }
}

static bool gather_replies(const struct partition_sender *sender, bool *crashed,
                           struct error *error)
{
    bool ok = true;
    for (unsigned rank = 1; rank < sender->peers->count; rank++) {
        struct file_reply reply = {0};
        peers_receive(sender->peers, rank, CHANNEL_FILES, &reply, sizeof reply);
        *crashed |= reply.crashed;
        if (ok && reply.failure.kind != ERROR_NONE) {
            *error = reply.failure;
            error_prefix(error, "on rank %u", rank);
            ok = false;
        }
    }
    return ok;
}

/* Keeps the claims of the catalogue's graphs, and tells the ranks to expect those graphs. Returns
 * whether every graph's stamp is known. */
static bool expect_kept(const struct partition_sender *sender, const struct text *kept,
                        struct folder_listing *claims)
{
    bool known = true;
    for (size_t offset = 0; offset < kept->length; offset += sizeof(struct distributed_graph)) {
        struct distributed_graph graph;
        memcpy(&graph, kept->data + offset, sizeof graph);
        folder_keep(claims, graph.stamp);
        known &= graph.stamp != 0;
        const struct file_request request = {FILE_REQUEST_EXPECT, .stamp = graph.stamp};
        for (unsigned rank = 1; rank < graph.ranks; rank++) {
            peers_send(sender->peers, rank, CHANNEL_FILES, &request, sizeof request);
        }
    }
    return known;
}

static bool settle_claims(const struct partition_sender *sender, const struct text *kept,
                          struct folder_listing *claims, bool *crashed, struct error *error)
{
    bool known = expect_kept(sender, kept, claims);
    const uint64_t *stamps = (const uint64_t *)claims->numbers.data;
    for (size_t i = 0; known && i < claims->numbers.length / sizeof *stamps; i++) {
        if (!bitmap_test(claims->kept, i)) {
            broadcast(sender, &(struct file_request){FILE_REQUEST_DROP, .stamp = stamps[i]});
        }
    }
    broadcast(sender, &(struct file_request){.kind = FILE_REQUEST_REPORT});
    bool ok = gather_replies(sender, crashed, error);
    if (ok && known) {
        folder_sweep(&sender->claims, FOLDER_GRAPHS, claims);
    }
    return ok;
}

bool partition_sender_open(struct partition_sender *sender, const struct folder *folder,
                           const struct text *kept, bool *crashed, struct error *error)
{
    if (!sender->peers) {
        return true;
    }
    if (kept->failed || !(sender->request = memory_map(FILE_REQUEST_SIZE))) {
        return error_memory(error);
    }
    struct folder_listing claims = {0};
    bool ok = folder_make_rank(&sender->claims, folder->root, 0, error) &&
              folder_scan(&sender->claims, FOLDER_GRAPHS, &claims, error) &&
              settle_claims(sender, kept, &claims, crashed, error);
    folder_free_listing(&claims);
    return ok;
}

void partition_sender_close(struct partition_sender *sender)
{
    if (sender->peers) {
        broadcast(sender, &(struct file_request){.kind = FILE_REQUEST_LEAVE});
        replica_dismiss(sender->peers);
        memory_unmap(sender->request, FILE_REQUEST_SIZE);
    }
}

static bool send_file(const struct distribution *distribution, const struct page_file *file,
                      unsigned rank, struct error *error)
{
    char path[PATH_MAX];
    int fd = page_file_path(file, path, error) ? file_open(path, O_RDONLY, error) : -1;
    if (fd < 0) {
        return false;
    }
    struct stat status;
    bool ok = fstat(fd, &status) == 0 || error_system(error, errno, "cannot read %s", path);
    struct file_request *request = distribution->sender->request;
    *request = (struct file_request){FILE_REQUEST_WRITE, .stamp = distribution->manifest.stamp};
    snprintf(request->name, sizeof request->name, "%s", path + strlen(distribution->folder) + 1);
    for (uint64_t done = 0; ok && !request->last; done += request->size) {
        request->size = MIN((uint64_t)status.st_size - done, FILE_REQUEST_BYTES);
        request->last = done + request->size == (uint64_t)status.st_size;
        ok = (!*distribution->cancel ||
              error_set(error, ERROR_CONFLICT, "the import was cancelled")) &&
             file_read_at(fd, path, request->bytes, request->size, done, error);
        if (ok) {
            peers_send(distribution->sender->peers, rank, CHANNEL_FILES, request,
                       sizeof *request + request->size);
        }
    }
    close(fd);
    return ok;
}

static bool copy_to_all(const struct distribution *distribution, const struct page_file *file,
                        struct error *error)
{
    bool ok = true;
    for (unsigned rank = 1; ok && rank < distribution->manifest.ranks; rank++) {
        ok = send_file(distribution, file, rank, error);
    }
    return ok;
}

/* The graph is not in the catalogue yet, so a file may be deleted before its copy is durable. */
static bool move_to_rank(const struct distribution *distribution, const struct page_file *file,
                         struct error *error)
{
    unsigned rank = page_rank(file, distribution->manifest.ranks);
    return rank == 0 ||
           (send_file(distribution, file, rank, error) && page_file_remove(file, error));
}

static bool send_side(const struct distribution *distribution, enum side side, struct error *error)
{
    uint64_t partitions = distribution->manifest.sides[side].partitions;
    bool ok = true;
    for (uint64_t i = 0; ok && i < partitions; i++) {
        struct page_file file = page_partition(distribution->folder, side, i, 0);
        ok = move_to_rank(distribution, &file, error);
        file.kind = FILE_WEIGHTS;
        ok = ok && (distribution->manifest.weight_type == WEIGHT_NONE ||
                    move_to_rank(distribution, &file, error));
    }
    return ok && (partitions == 0 || copy_to_all(distribution,
                                                 &(struct page_file){distribution->folder,
                                                                     FILE_DIRECTORY, .side = side},
                                                 error));
}

static bool claim(const struct distribution *distribution, struct error *error)
{
    const struct folder *claims = &distribution->sender->claims;
    struct path link = folder_path(claims, FOLDER_GRAPHS, distribution->manifest.stamp);
    char target[PATH_MAX];
    return file_path(target, error, "../../graphs%s", strrchr(distribution->folder, '/')) &&
           (symlink(target, link.text) == 0 ||
            error_system(error, errno, "cannot create %s", link.text)) &&
           file_sync_folder(folder_area_path(claims, FOLDER_GRAPHS).text, error);
}

bool partition_sender_send(struct partition_sender *sender, const char *folder,
                           const _Atomic bool *cancel, struct error *error)
{
    struct distribution distribution = {sender, folder, .cancel = cancel};
    if (!manifest_read(folder, &distribution.manifest, error) || !claim(&distribution, error)) {
        return false;
    }
    pthread_mutex_lock(&sender->lock);
    broadcast(sender,
              &(struct file_request){FILE_REQUEST_BEGIN, .stamp = distribution.manifest.stamp});
    bool ok =
        send_side(&distribution, SIDE_OUT, error) && send_side(&distribution, SIDE_IN, error) &&
        copy_to_all(&distribution, &(struct page_file){.folder = folder, FILE_MANIFEST}, error);
    broadcast(sender,
              &(struct file_request){FILE_REQUEST_COMMIT, .stamp = distribution.manifest.stamp});
    ok &= gather_replies(sender, &(bool){false}, ok ? error : &(struct error){0});
    pthread_mutex_unlock(&sender->lock);
    return ok && file_sync_folder(folder, error);
}

/* The claim stays until the next start, which makes sure that the deletion is complete. */
void partition_sender_drop(struct partition_sender *sender, const char *folder)
{
    struct manifest manifest;
    if (sender->peers && manifest_read(folder, &manifest, &(struct error){0}) && manifest.stamp) {
        broadcast(sender, &(struct file_request){FILE_REQUEST_DROP, .stamp = manifest.stamp});
    }
}

bool partition_sender_check_whole(const struct graph_facts *facts, const char *action,
                                  struct error *error)
{
    return facts->ranks == 1 ||
           error_set(error, ERROR_INVALID,
                     "a graph that is spread over ranks cannot be %s; import it with --whole, "
                     "which keeps it on rank 0",
                     action);
}
