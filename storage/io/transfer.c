#include "storage/io/transfer.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/log.h"
#include "storage/format/codec.h"

#define MAX_RETRIES 100

/* The decoder reads up to CODEC_OVERREAD bytes past a page and discards them, so it may read the
 * start of a frame that is being filled. TSan is therefore not shown preadv's writes. It is told of
 * a write to the rest of each frame instead, also after io_uring, whose writes it cannot see. */
#ifdef __SANITIZE_THREAD__
void AnnotateIgnoreWritesBegin(const char *file, int line);
void AnnotateIgnoreWritesEnd(const char *file, int line);
void __tsan_write_range(void *start, long size);
#define UNDER_TSAN(call) call
#else
#define UNDER_TSAN(call) (void)0
#endif

void transfer_take(struct transfer *transfer, struct read **queue)
{
    struct read *last = transfer->reads = *queue;
    uint32_t pages = last->count;
    while (last->next && last->next->file == last->file &&
           last->next->first_page == last->first_page + last->count &&
           pages + last->next->count <= READ_MAX_PAGES) {
        last = last->next;
        pages += last->count;
    }
    *queue = last->next;
    last->next = NULL;
    transfer->offset = transfer->reads->first_page * PAGE_BYTES;
    transfer->size = (uint64_t)pages * PAGE_BYTES;
}

static uint8_t *frame_address(const struct transfer_context *context, uint32_t frame)
{
    return context->options.frames + (uint64_t)frame * PAGE_BYTES;
}

/* Reports every read. Those that end past the first `done` bytes fail with `failure`. */
static void report(struct transfer_context *context, struct transfer *transfer, uint64_t done,
                   const struct error *failure)
{
    struct read *next = transfer->reads;
    transfer->reads = NULL;
    for (uint64_t end = 0; next;) {
        struct read *read = next;
        next = read->next;
        end += (uint64_t)read->count * PAGE_BYTES;
        struct error damage;
        const struct error *error = end > done ? failure : NULL;
        for (uint32_t i = 0; !error && i < read->count; i++) {
            UNDER_TSAN(__tsan_write_range(frame_address(context, read->frames[i]) + CODEC_OVERREAD,
                                          PAGE_BYTES - CODEC_OVERREAD));
            if (!page_verify(read->file, read->first_page + i,
                             frame_address(context, read->frames[i]), &damage)) {
                error = &damage;
            }
        }
        context->options.done(context->options.owner, read, error);
    }
}

static void give_up_direct(struct transfer_context *context, const char *path)
{
    if (atomic_exchange(&context->direct, false)) {
        log_warning("the file system refuses O_DIRECT for %s; reading through the page cache",
                    path);
    }
}

/* A file is open only while it is read. Opening costs little compared with the read, and this way
 * no number of graphs and partitions can exhaust the descriptors. */
static bool open_file(struct transfer_context *context, struct transfer *transfer, bool direct,
                      struct error *error)
{
    char path[PATH_MAX];
    transfer->fd = -1;
    if (!page_file_path(transfer->reads->file, path, error)) {
        return false;
    }
    transfer->fd = open(path, O_RDONLY | O_CLOEXEC | (direct ? O_DIRECT : 0));
    if (transfer->fd < 0 && direct && errno == EINVAL) {
        give_up_direct(context, path);
        direct = false;
        transfer->fd = open(path, O_RDONLY | O_CLOEXEC);
    }
    transfer->direct = direct;
    return transfer->fd >= 0 ||
           (errno == ENOENT ? error_set(error, ERROR_CORRUPT, "%s is missing", path)
                            : error_system(error, errno, "cannot open %s", path));
}

/* Points the vectors at the transfer's frames, leaving out the first `skip` bytes. */
static void fill_vectors(const struct transfer_context *context, struct transfer *transfer,
                         uint64_t skip)
{
    const uint8_t *end = NULL;
    transfer->vector_count = 0;
    for (const struct read *read = transfer->reads; read; read = read->next) {
        for (uint32_t i = 0; i < read->count; i++) {
            size_t unwanted = MIN(skip, PAGE_BYTES);
            skip -= unwanted;
            if (unwanted == PAGE_BYTES) {
                continue;
            }
            uint8_t *start = frame_address(context, read->frames[i]) + unwanted;
            if (start != end) {
                transfer->vectors[transfer->vector_count++] = (struct iovec){start, 0};
            }
            transfer->vectors[transfer->vector_count - 1].iov_len += PAGE_BYTES - unwanted;
            end = start + PAGE_BYTES - unwanted;
        }
    }
}

bool transfer_begin(struct transfer_context *context, struct transfer *transfer)
{
    struct error error;
    if (!open_file(context, transfer, context->direct, &error)) {
        report(context, transfer, 0, &error);
        return false;
    }
    fill_vectors(context, transfer, 0);
    return true;
}

static bool reopen_buffered(struct transfer_context *context, struct transfer *transfer,
                            struct error *error)
{
    close(transfer->fd);
    return open_file(context, transfer, false, error);
}

static void read_rest(struct transfer_context *context, struct transfer *transfer, uint64_t *done,
                      struct error *error)
{
    char path[PATH_MAX];
    bool ok = page_file_path(transfer->reads->file, path, error);
    for (int retries = 0; ok && *done < transfer->size;) {
        if (transfer->direct && *done % PAGE_BYTES && !reopen_buffered(context, transfer, error)) {
            return;
        }
        fill_vectors(context, transfer, *done);
        UNDER_TSAN(AnnotateIgnoreWritesBegin(__FILE__, __LINE__));
        ssize_t count = preadv(transfer->fd, transfer->vectors, (int)transfer->vector_count,
                               (off_t)(transfer->offset + *done));
        UNDER_TSAN(AnnotateIgnoreWritesEnd(__FILE__, __LINE__));
        if (count > 0) {
            *done += (uint64_t)count;
        } else if (count == 0) {
            ok = error_set(error, ERROR_CORRUPT, "%s is cut short", path);
        } else if (errno == EINVAL && transfer->direct) {
            /* Some file systems accept the flag and refuse the read. */
            give_up_direct(context, path);
            ok = reopen_buffered(context, transfer, error);
        } else if ((errno != EINTR && errno != EAGAIN) || ++retries > MAX_RETRIES) {
            ok = error_system(error, errno, "cannot read %s", path);
        }
    }
}

void transfer_finish(struct transfer_context *context, struct transfer *transfer, uint64_t done)
{
    struct error error = {0};
    if (done < transfer->size) {
        read_rest(context, transfer, &done, &error);
    }
    if (transfer->fd >= 0) {
        close(transfer->fd);
    }
    context->bytes += done;
    context->count++;
    report(context, transfer, done, &error);
}
