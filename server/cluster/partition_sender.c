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

#define ERRAND_SIZE (sizeof(struct errand) + ERRAND_BYTES)

struct deal {
    struct dealer *dealer;
    const char *folder;
    const _Atomic bool *cancel;
    struct manifest manifest;
};

void dealer_init(struct dealer *dealer, const struct crew *crew)
{
    *dealer = (struct dealer){crew->peers, .lock = PTHREAD_MUTEX_INITIALIZER};
}

static void tell_all(const struct dealer *dealer, const struct errand *errand)
{
    for (unsigned rank = 1; dealer->peers && rank < dealer->peers->count; rank++) {
        peers_send(dealer->peers, rank, CHANNEL_FILES, errand, sizeof *errand + errand->size);
    }
}

static bool hear_all(const struct dealer *dealer, bool *crashed, struct error *error)
{
    bool ok = true;
    for (unsigned rank = 1; rank < dealer->peers->count; rank++) {
        struct errand_answer answer = {0};
        peers_receive(dealer->peers, rank, CHANNEL_FILES, &answer, sizeof answer);
        *crashed |= answer.crashed;
        if (ok && answer.failure.kind != ERROR_NONE) {
            *error = answer.failure;
            error_prefix(error, "on rank %u", rank);
            ok = false;
        }
    }
    return ok;
}

/* Spares the kept graphs' claims. Returns whether all of them are known. */
static bool expect_kept(const struct dealer *dealer, const struct text *kept,
                        struct folder_listing *claims)
{
    bool known = true;
    for (size_t offset = 0; offset < kept->length; offset += sizeof(struct dealer_graph)) {
        struct dealer_graph graph;
        memcpy(&graph, kept->data + offset, sizeof graph);
        folder_keep(claims, graph.stamp);
        known &= graph.stamp != 0;
        const struct errand errand = {ERRAND_EXPECT, .stamp = graph.stamp};
        for (unsigned rank = 1; rank < graph.ranks; rank++) {
            peers_send(dealer->peers, rank, CHANNEL_FILES, &errand, sizeof errand);
        }
    }
    return known;
}

static bool settle_claims(const struct dealer *dealer, const struct text *kept,
                          struct folder_listing *claims, bool *crashed, struct error *error)
{
    bool known = expect_kept(dealer, kept, claims);
    const uint64_t *stamps = (const uint64_t *)claims->numbers.data;
    for (size_t i = 0; known && i < claims->numbers.length / sizeof *stamps; i++) {
        if (!bitmap_test(claims->kept, i)) {
            tell_all(dealer, &(struct errand){ERRAND_DROP, .stamp = stamps[i]});
        }
    }
    tell_all(dealer, &(struct errand){.kind = ERRAND_REPORT});
    bool ok = hear_all(dealer, crashed, error);
    if (ok && known) {
        folder_sweep(&dealer->claims, FOLDER_GRAPHS, claims);
    }
    return ok;
}

bool dealer_open(struct dealer *dealer, const struct folder *folder, const struct text *kept,
                 bool *crashed, struct error *error)
{
    if (!dealer->peers) {
        return true;
    }
    if (kept->failed || !(dealer->errand = memory_map(ERRAND_SIZE))) {
        return error_memory(error);
    }
    struct folder_listing claims = {0};
    bool ok = folder_make_rank(&dealer->claims, folder->root, 0, error) &&
              folder_survey(&dealer->claims, FOLDER_GRAPHS, &claims, error) &&
              settle_claims(dealer, kept, &claims, crashed, error);
    folder_forget(&claims);
    return ok;
}

void dealer_close(struct dealer *dealer)
{
    if (dealer->peers) {
        tell_all(dealer, &(struct errand){.kind = ERRAND_LEAVE});
        replica_dismiss(dealer->peers);
        memory_unmap(dealer->errand, ERRAND_SIZE);
    }
}

static bool send_file(const struct deal *deal, const struct page_file *file, unsigned rank,
                      struct error *error)
{
    char path[PATH_MAX];
    int fd = page_file_path(file, path, error) ? file_open(path, O_RDONLY, error) : -1;
    if (fd < 0) {
        return false;
    }
    struct stat status;
    bool ok = fstat(fd, &status) == 0 || error_system(error, errno, "cannot read %s", path);
    struct errand *errand = deal->dealer->errand;
    *errand = (struct errand){ERRAND_WRITE, .stamp = deal->manifest.stamp};
    snprintf(errand->name, sizeof errand->name, "%s", path + strlen(deal->folder) + 1);
    for (uint64_t done = 0; ok && !errand->last; done += errand->size) {
        errand->size = MIN((uint64_t)status.st_size - done, ERRAND_BYTES);
        errand->last = done + errand->size == (uint64_t)status.st_size;
        ok = (!*deal->cancel || error_set(error, ERROR_CONFLICT, "the import was cancelled")) &&
             file_read_at(fd, path, errand->bytes, errand->size, done, error);
        if (ok) {
            peers_send(deal->dealer->peers, rank, CHANNEL_FILES, errand,
                       sizeof *errand + errand->size);
        }
    }
    close(fd);
    return ok;
}

static bool copy_to_all(const struct deal *deal, const struct page_file *file, struct error *error)
{
    bool ok = true;
    for (unsigned rank = 1; ok && rank < deal->manifest.ranks; rank++) {
        ok = send_file(deal, file, rank, error);
    }
    return ok;
}

/* Nothing names the graph yet, so a file can go before its copy is safe. */
static bool move_away(const struct deal *deal, const struct page_file *file, struct error *error)
{
    unsigned rank = page_rank(file, deal->manifest.ranks);
    return rank == 0 || (send_file(deal, file, rank, error) && page_file_remove(file, error));
}

static bool deal_side(const struct deal *deal, enum side side, struct error *error)
{
    uint64_t partitions = deal->manifest.sides[side].partitions;
    bool ok = true;
    for (uint64_t i = 0; ok && i < partitions; i++) {
        struct page_file file = page_partition(deal->folder, side, i, 0);
        ok = move_away(deal, &file, error);
        file.kind = FILE_WEIGHTS;
        ok = ok && (deal->manifest.weight_type == WEIGHT_NONE || move_away(deal, &file, error));
    }
    return ok && (partitions == 0 ||
                  copy_to_all(deal, &(struct page_file){deal->folder, FILE_DIRECTORY, .side = side},
                              error));
}

static bool claim(const struct deal *deal, struct error *error)
{
    const struct folder *claims = &deal->dealer->claims;
    struct path link = folder_path(claims, FOLDER_GRAPHS, deal->manifest.stamp);
    char target[PATH_MAX];
    return file_path(target, error, "../../graphs%s", strrchr(deal->folder, '/')) &&
           (symlink(target, link.text) == 0 ||
            error_system(error, errno, "cannot create %s", link.text)) &&
           file_sync_folder(folder_area_path(claims, FOLDER_GRAPHS).text, error);
}

bool dealer_deal(struct dealer *dealer, const char *folder, const _Atomic bool *cancel,
                 struct error *error)
{
    struct deal deal = {dealer, folder, .cancel = cancel};
    if (!manifest_read(folder, &deal.manifest, error) || !claim(&deal, error)) {
        return false;
    }
    pthread_mutex_lock(&dealer->lock);
    tell_all(dealer, &(struct errand){ERRAND_BEGIN, .stamp = deal.manifest.stamp});
    bool ok = deal_side(&deal, SIDE_OUT, error) && deal_side(&deal, SIDE_IN, error) &&
              copy_to_all(&deal, &(struct page_file){.folder = folder, FILE_MANIFEST}, error);
    tell_all(dealer, &(struct errand){ERRAND_COMMIT, .stamp = deal.manifest.stamp});
    ok &= hear_all(dealer, &(bool){false}, ok ? error : &(struct error){0});
    pthread_mutex_unlock(&dealer->lock);
    return ok && file_sync_folder(folder, error);
}

/* The claim stays until the next start, which sees the deletion through. */
void dealer_drop(struct dealer *dealer, const char *folder)
{
    struct manifest manifest;
    if (dealer->peers && manifest_read(folder, &manifest, &(struct error){0}) && manifest.stamp) {
        tell_all(dealer, &(struct errand){ERRAND_DROP, .stamp = manifest.stamp});
    }
}

bool dealer_check_whole(const struct graph_facts *facts, const char *deed, struct error *error)
{
    return facts->ranks == 1 ||
           error_set(error, ERROR_INVALID,
                     "a graph that is spread over ranks cannot be %s; import it with --whole, "
                     "which keeps it on rank 0",
                     deed);
}
