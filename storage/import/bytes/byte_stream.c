/* A stream is a stack of layers. Layer 0 is the file, and each higher layer decompresses the one
 * below. A layer's buffer first holds its opening bytes, whose signature chooses the next layer,
 * and then serves as that layer's input. The top layer writes straight to the caller's buffer. */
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

/* The most bytes to decompress between two checks of the limits. */
#define STEP (256 * KIB)

struct layer {
    struct decompressor decompressor;
    struct memory_charge charge;
    uint64_t made; /* bytes produced, including those still in the buffer */
    size_t start;  /* of the buffer's unread bytes */
    size_t end;
    char buffer[BYTE_STREAM_HEAD];
};

struct byte_stream {
    struct workspace *space;
    struct byte_stream_file file;
    unsigned top;
    struct layer layers[1 + BYTE_STREAM_DEPTH];
};

static uint64_t position_of(const struct layer *layer)
{
    return layer->made - (layer->end - layer->start);
}

static bool check_growth(const struct byte_stream *stream, uint64_t total, struct error *error)
{
    /* The ratio is relative to the whole input, so that one very compressible stretch of a real
     * graph does not fail the import. */
    unsigned most = stream->space->max_expansion;
    return !most || total <= IMPORT_FREE_EXPANSION || total / most <= stream->file.packed ||
           error_set(error, ERROR_QUOTA,
                     "%.200s: the compressed data grows more than %u times; import it "
                     "decompressed, or raise the server's --max-expansion",
                     stream->file.name, most);
}

bool byte_stream_check_limits(const struct byte_stream *stream, uint64_t total, struct error *error)
{
    uint64_t most = stream->space->max_bytes;
    if (most && total > most) {
        return error_set(error, ERROR_QUOTA,
                         "%.200s: the input is over %s of text; import less, or raise the server's "
                         "--max-decompressed",
                         stream->file.name, size_format(most).text);
    }
    return check_growth(stream, total, error);
}

static bool refuse(const struct byte_stream *stream, unsigned level, const char *cause,
                   struct error *error)
{
    const char *kind = signature_name(stream->layers[level].decompressor.kind);
    uint64_t place = position_of(&stream->layers[level - 1]);
    if (!cause) {
        return error_set(error, ERROR_INVALID,
                         "%.200s: the %s data is cut short at byte %" PRIu64
                         "; copy or download the file again",
                         stream->file.name, kind, place);
    }
    return error_set(error, ERROR_INVALID,
                     "%.200s: the %s data is damaged by byte %" PRIu64
                     " (%s); copy or download the file again",
                     stream->file.name, kind, place, cause);
}

static bool refill(struct byte_stream *stream, unsigned level, struct error *error);

static bool decompress(struct byte_stream *stream, unsigned level, char *bytes, size_t size,
                       size_t *count, struct error *error)
{
    struct layer *layer = &stream->layers[level];
    struct layer *below = layer - 1;
    struct decompressor *decompressor = &layer->decompressor;
    for (*count = 0; *count < size;) {
        if (!workspace_check(stream->space, error) ||
            (below->start == below->end && !refill(stream, level - 1, error))) {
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
            return step.damage ? refuse(stream, level, step.damage, error) : error_memory(error);
        }
        if (given == 0 && step.out_size == room) {
            return !decompressor->in_frame || refuse(stream, level, NULL, error);
        }
        if (!check_growth(stream, stream->file.before + decompressor->produced, error) ||
            !memory_charge_raise(&layer->charge, decompressor_memory(decompressor),
                                 stream->file.name, "decompressing it", error)) {
            return false;
        }
    }
    return true;
}

/* Produces the layer's next bytes, which follow those in its buffer. */
static bool make(struct byte_stream *stream, unsigned level, char *bytes, size_t size,
                 size_t *count, struct error *error)
{
    const struct byte_stream_file *file = &stream->file;
    struct layer *layer = &stream->layers[level];
    bool ok;
    if (level > 0) {
        ok = decompress(stream, level, bytes, size, count, error);
    } else {
        *count = MIN(size, file->size - layer->made);
        ok = file_read_at(file->fd, file->name, bytes, *count, file->offset + layer->made, error);
    }
    layer->made += *count;
    return ok;
}

static bool refill(struct byte_stream *stream, unsigned level, struct error *error)
{
    struct layer *layer = &stream->layers[level];
    layer->start = 0;
    return make(stream, level, layer->buffer, sizeof layer->buffer, &layer->end, error);
}

static bool open_file(struct byte_stream_file *file, struct error *error)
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

static bool stack_layers(struct byte_stream *stream, struct error *error)
{
    while (refill(stream, stream->top, error)) {
        struct layer *layer = &stream->layers[stream->top];
        enum signature kind = signature_find(layer->buffer, layer->end);
        if (kind == SIGNATURE_NONE || signature_is_archive(kind)) {
            return true;
        }
        if (stream->top == BYTE_STREAM_DEPTH) {
            return error_set(error, ERROR_INVALID,
                             "%.200s is compressed more than twice over; decompress it first",
                             stream->file.name);
        }
        layer = &stream->layers[++stream->top];
        layer->decompressor.kind = kind;
        layer->charge.space = stream->space;
    }
    return false;
}

struct byte_stream *byte_stream_open(struct workspace *space, const struct byte_stream_file *file,
                                     struct error *error)
{
    struct byte_stream *stream = workspace_map(space, sizeof *stream, error);
    if (!stream) {
        return NULL;
    }
    stream->space = space;
    stream->file = *file;
    if ((file->path && !open_file(&stream->file, error)) || !stack_layers(stream, error)) {
        byte_stream_close(stream);
        return NULL;
    }
    return stream;
}

void byte_stream_close(struct byte_stream *stream)
{
    if (!stream) {
        return;
    }
    for (unsigned level = 1; level <= stream->top; level++) {
        decompressor_close(&stream->layers[level].decompressor);
        memory_charge_release(&stream->layers[level].charge);
    }
    if (stream->file.path && stream->file.fd >= 0) {
        close(stream->file.fd);
    }
    workspace_unmap(stream->space, stream);
}

const char *byte_stream_head(const struct byte_stream *stream, size_t *size)
{
    *size = stream->layers[stream->top].end;
    return stream->layers[stream->top].buffer;
}

enum signature byte_stream_compression(const struct byte_stream *stream, unsigned level)
{
    return level < stream->top ? stream->layers[level + 1].decompressor.kind : SIGNATURE_NONE;
}

bool byte_stream_read(struct byte_stream *stream, char *bytes, size_t size, size_t *count,
                      struct error *error)
{
    struct layer *layer = &stream->layers[stream->top];
    size_t ready = MIN(size, layer->end - layer->start);
    memcpy(bytes, layer->buffer + layer->start, ready);
    layer->start += ready;
    if (!workspace_check(stream->space, error) ||
        !make(stream, stream->top, bytes + ready, size - ready, count, error)) {
        return false;
    }
    *count += ready;
    return true;
}

bool byte_stream_verify(struct byte_stream *stream, uint64_t position, struct error *error)
{
    const struct layer *layer = &stream->layers[stream->top];
    for (bool more = stream->top > 0; more && layer->made<position; more = layer->end> 0) {
        if (!refill(stream, stream->top, error)) {
            return false;
        }
    }
    return true;
}

void byte_stream_seek(struct byte_stream *stream, uint64_t position)
{
    struct layer *file = &stream->layers[0];
    file->start = file->end = 0;
    file->made = position;
}

uint64_t byte_stream_position(const struct byte_stream *stream)
{
    return position_of(&stream->layers[stream->top]);
}

uint64_t byte_stream_size(const struct byte_stream *stream)
{
    return stream->file.size;
}

void byte_stream_report_progress(const struct byte_stream *stream)
{
    workspace_progress(stream->space, position_of(&stream->layers[0]), stream->file.size);
}
