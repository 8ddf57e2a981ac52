/* Layer 0 is the file, and each layer above decompresses the one below. A layer's buffer first
 * holds its head, by which the next is chosen, and then serves as the next one's input. The top
 * layer writes straight to the caller. */
#include "storage/import/bytes/byte_stream.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/size.h"
#include "storage/import/bytes/decompressor.h"
#include "storage/import/support/memory_charge.h"

/* The most that is decompressed between two looks at the limits. */
#define STEP (256 * KIB)

struct layer {
    struct decompressor decompressor;
    struct claim claim;
    uint64_t made; /* bytes, with those in the buffer */
    size_t start;  /* of the buffer's unread bytes */
    size_t end;
    char buffer[INFLOW_HEAD];
};

struct inflow {
    struct workspace *space;
    struct inflow_file file;
    unsigned top;
    struct layer layers[1 + INFLOW_DEPTH];
};

static uint64_t position_of(const struct layer *layer)
{
    return layer->made - (layer->end - layer->start);
}

static bool check_growth(const struct inflow *inflow, uint64_t total, struct error *error)
{
    /* Against the whole input, so that a dull stretch of a real graph is forgiven. */
    unsigned most = inflow->space->max_expansion;
    return !most || total <= IMPORT_FREE_EXPANSION || total / most <= inflow->file.packed ||
           error_set(error, ERROR_QUOTA,
                     "%.200s: the compressed data grows more than %u times; import it "
                     "decompressed, or raise the server's --max-expansion",
                     inflow->file.name, most);
}

bool inflow_check_limits(const struct inflow *inflow, uint64_t total, struct error *error)
{
    uint64_t most = inflow->space->max_bytes;
    if (most && total > most) {
        return error_set(error, ERROR_QUOTA,
                         "%.200s: the input is over %s of text; import less, or raise the server's "
                         "--max-decompressed",
                         inflow->file.name, size_format(most).text);
    }
    return check_growth(inflow, total, error);
}

static bool refuse(const struct inflow *inflow, unsigned level, const char *cause,
                   struct error *error)
{
    const char *kind = signature_name(inflow->layers[level].decompressor.kind);
    uint64_t place = position_of(&inflow->layers[level - 1]);
    if (!cause) {
        return error_set(error, ERROR_INVALID,
                         "%.200s: the %s data is cut short at byte %" PRIu64
                         "; copy or download the file again",
                         inflow->file.name, kind, place);
    }
    return error_set(error, ERROR_INVALID,
                     "%.200s: the %s data is damaged by byte %" PRIu64
                     " (%s); copy or download the file again",
                     inflow->file.name, kind, place, cause);
}

static bool refill(struct inflow *inflow, unsigned level, struct error *error);

static bool decompress(struct inflow *inflow, unsigned level, char *bytes, size_t size,
                       size_t *count, struct error *error)
{
    struct layer *layer = &inflow->layers[level];
    struct layer *below = layer - 1;
    struct decompressor *decompressor = &layer->decompressor;
    for (*count = 0; *count < size;) {
        if (!workspace_check(inflow->space, error) ||
            (below->start == below->end && !refill(inflow, level - 1, error))) {
            return false;
        }
        size_t given = below->end - below->start;
        size_t room = MIN(size - *count, STEP);
        struct decompressor_step step = {below->buffer + below->start, given, bytes + *count, room,
                                         NULL};
        bool ok = decompressor_run(decompressor, &step);
        below->start += given - step.in_size;
        *count += room - step.out_size;
        if (!ok) {
            return step.damage ? refuse(inflow, level, step.damage, error) : error_memory(error);
        }
        if (given == 0 && step.out_size == room) {
            return !decompressor->in_frame || refuse(inflow, level, NULL, error);
        }
        if (!check_growth(inflow, inflow->file.before + decompressor->produced, error) ||
            !claim_raise(&layer->claim, decompressor_memory(decompressor), inflow->file.name,
                         "decompressing it", error)) {
            return false;
        }
    }
    return true;
}

/* The layer's next bytes after those in its buffer. */
static bool make(struct inflow *inflow, unsigned level, char *bytes, size_t size, size_t *count,
                 struct error *error)
{
    const struct inflow_file *file = &inflow->file;
    struct layer *layer = &inflow->layers[level];
    bool ok;
    if (level > 0) {
        ok = decompress(inflow, level, bytes, size, count, error);
    } else {
        *count = MIN(size, file->size - layer->made);
        ok = file_read_at(file->fd, file->name, bytes, *count, file->offset + layer->made, error);
    }
    layer->made += *count;
    return ok;
}

static bool refill(struct inflow *inflow, unsigned level, struct error *error)
{
    struct layer *layer = &inflow->layers[level];
    layer->start = 0;
    return make(inflow, level, layer->buffer, sizeof layer->buffer, &layer->end, error);
}

static bool open_file(struct inflow_file *file, struct error *error)
{
    struct stat status;
    file->fd = file_open(file->path, O_RDONLY | O_NONBLOCK, error);
    if (file->fd < 0) {
        return false;
    }
    if (fstat(file->fd, &status) != 0) {
        return error_system(error, errno, "cannot read %s", file->name);
    }
    file->offset = 0;
    file->size = (uint64_t)status.st_size;
    file->packed = MAX(file->packed, file->size);
    return S_ISREG(status.st_mode) ||
           error_set(error, ERROR_INVALID, "%s is not a regular file", file->name);
}

static bool stack_layers(struct inflow *inflow, struct error *error)
{
    while (refill(inflow, inflow->top, error)) {
        struct layer *layer = &inflow->layers[inflow->top];
        enum signature kind = signature_find(layer->buffer, layer->end);
        if (kind == SIGNATURE_NONE || signature_is_archive(kind)) {
            return true;
        }
        if (inflow->top == INFLOW_DEPTH) {
            return error_set(error, ERROR_INVALID,
                             "%.200s is compressed more than twice over; decompress it first",
                             inflow->file.name);
        }
        layer = &inflow->layers[++inflow->top];
        layer->decompressor.kind = kind;
        layer->claim.space = inflow->space;
    }
    return false;
}

struct inflow *inflow_open(struct workspace *space, const struct inflow_file *file,
                           struct error *error)
{
    struct inflow *inflow = workspace_map(space, sizeof *inflow, error);
    if (!inflow) {
        return NULL;
    }
    inflow->space = space;
    inflow->file = *file;
    if ((file->path && !open_file(&inflow->file, error)) || !stack_layers(inflow, error)) {
        inflow_close(inflow);
        return NULL;
    }
    return inflow;
}

void inflow_close(struct inflow *inflow)
{
    if (!inflow) {
        return;
    }
    for (unsigned level = 1; level <= inflow->top; level++) {
        decompressor_close(&inflow->layers[level].decompressor);
        claim_release(&inflow->layers[level].claim);
    }
    if (inflow->file.path && inflow->file.fd >= 0) {
        close(inflow->file.fd);
    }
    workspace_unmap(inflow->space, inflow);
}

const char *inflow_head(const struct inflow *inflow, size_t *size)
{
    *size = inflow->layers[inflow->top].end;
    return inflow->layers[inflow->top].buffer;
}

enum signature inflow_compression(const struct inflow *inflow, unsigned level)
{
    return level < inflow->top ? inflow->layers[level + 1].decompressor.kind : SIGNATURE_NONE;
}

bool inflow_read(struct inflow *inflow, char *bytes, size_t size, size_t *count,
                 struct error *error)
{
    struct layer *layer = &inflow->layers[inflow->top];
    size_t ready = MIN(size, layer->end - layer->start);
    memcpy(bytes, layer->buffer + layer->start, ready);
    layer->start += ready;
    if (!workspace_check(inflow->space, error) ||
        !make(inflow, inflow->top, bytes + ready, size - ready, count, error)) {
        return false;
    }
    *count += ready;
    return true;
}

bool inflow_verify(struct inflow *inflow, uint64_t position, struct error *error)
{
    const struct layer *layer = &inflow->layers[inflow->top];
    for (bool more = inflow->top > 0; more && layer->made<position; more = layer->end> 0) {
        if (!refill(inflow, inflow->top, error)) {
            return false;
        }
    }
    return true;
}

void inflow_seek(struct inflow *inflow, uint64_t position)
{
    struct layer *file = &inflow->layers[0];
    file->start = file->end = 0;
    file->made = position;
}

uint64_t inflow_position(const struct inflow *inflow)
{
    return position_of(&inflow->layers[inflow->top]);
}

uint64_t inflow_size(const struct inflow *inflow)
{
    return inflow->file.size;
}

void inflow_report_progress(const struct inflow *inflow)
{
    workspace_progress(inflow->space, position_of(&inflow->layers[0]), inflow->file.size);
}
