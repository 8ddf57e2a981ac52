#include "storage/import/source.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/size.h"

struct source {
    struct workspace *space;
    const char *name;
    int fd;
    uint64_t size;
    uint64_t offset;
    uint64_t produced;
    bool gzip;
    bool in_member; /* a gzip member has begun and not ended */
    z_stream stream;
    unsigned char packed[64 * KIB];
};

static bool read_plain(struct source *source, void *bytes, size_t size, size_t *count,
                       struct error *error)
{
    *count = MIN(size, source->size - source->offset);
    source->offset += *count;
    return file_read_at(source->fd, source->name, bytes, *count, source->offset - *count, error);
}

static bool examine(struct source *source, struct error *error)
{
    struct stat status;
    if (fstat(source->fd, &status) != 0) {
        return error_system(error, errno, "cannot read %s", source->name);
    }
    if (!S_ISREG(status.st_mode)) {
        return error_set(error, ERROR_INVALID, "%s is not a regular file", source->name);
    }
    source->size = (uint64_t)status.st_size;
    unsigned char magic[2] = {0};
    if (!file_read_at(source->fd, source->name, magic, MIN(source->size, 2), 0, error)) {
        return false;
    }
    if (magic[0] != 0x1f || magic[1] != 0x8b) {
        return true;
    }
    source->gzip = inflateInit2(&source->stream, MAX_WBITS + 16) == Z_OK;
    return source->gzip || error_memory(error);
}

struct source *source_open(struct workspace *space, const struct import_input *input,
                           struct error *error)
{
    struct source *source = memory_zeroed(1, sizeof *source);
    if (!source) {
        error_memory(error);
        return NULL;
    }
    source->space = space;
    source->name = input->name;
    source->fd = file_open(input->path, O_RDONLY | O_NONBLOCK, error);
    if (source->fd < 0 || !examine(source, error)) {
        source_close(source);
        return NULL;
    }
    return source;
}

void source_close(struct source *source)
{
    if (!source) {
        return;
    }
    if (source->gzip) {
        inflateEnd(&source->stream);
    }
    if (source->fd >= 0) {
        close(source->fd);
    }
    memory_free(source);
}

static bool inflate_some(struct source *source, struct error *error)
{
    z_stream *stream = &source->stream;
    /* Tape and block tools pad a finished member with zeros. */
    while (!source->in_member && stream->avail_in > 0 && *stream->next_in == 0) {
        stream->next_in++;
        stream->avail_in--;
    }
    if (!source->in_member && stream->avail_in == 0) {
        return true;
    }
    int status = inflate(stream, Z_NO_FLUSH);
    source->in_member = status != Z_STREAM_END;
    switch (status) {
    case Z_OK:
        return true;
    case Z_STREAM_END:
        inflateReset(stream);
        return true;
    case Z_MEM_ERROR:
        return error_memory(error);
    case Z_BUF_ERROR:
        return error_set(error, ERROR_INVALID,
                         "%s: the gzip data is cut short; copy or download the file again",
                         source->name);
    default:
        return error_set(error, ERROR_INVALID,
                         "%s: the gzip data is damaged (%s); copy or download the file again",
                         source->name, stream->msg ? stream->msg : "no reason given");
    }
}

static bool read_gzip(struct source *source, char *bytes, size_t size, size_t *count,
                      struct error *error)
{
    z_stream *stream = &source->stream;
    stream->next_out = (unsigned char *)bytes;
    stream->avail_out = (unsigned)size;
    while (stream->avail_out > 0) {
        if (stream->avail_in == 0) {
            size_t got;
            if (!workspace_check(source->space, error) ||
                !read_plain(source, source->packed, sizeof source->packed, &got, error)) {
                return false;
            }
            if (got == 0 && !source->in_member) {
                break;
            }
            stream->next_in = source->packed;
            stream->avail_in = (unsigned)got;
        }
        if (!inflate_some(source, error)) {
            return false;
        }
    }
    *count = size - stream->avail_out;
    return true;
}

static bool check_limits(const struct source *source, struct error *error)
{
    const struct workspace *space = source->space;
    uint64_t to_come = source->gzip ? 0 : source->size - source->offset;
    if (space->max_bytes && space->bytes_read + to_come > space->max_bytes) {
        return error_set(error, ERROR_QUOTA,
                         "%s: the input is over %s of text; import less, or raise the server's "
                         "--max-decompressed",
                         source->name, size_format(space->max_bytes).text);
    }
    /* Against the whole file, so that a dull stretch of a real graph is forgiven. */
    return !space->max_expansion || source->produced <= IMPORT_FREE_EXPANSION ||
           source->produced / space->max_expansion <= source->size ||
           error_set(error, ERROR_QUOTA,
                     "%s: the gzip data grows more than %u times; import it decompressed, or raise "
                     "the server's --max-expansion",
                     source->name, space->max_expansion);
}

bool source_read(struct source *source, char *bytes, size_t size, size_t *count,
                 struct error *error)
{
    if (!workspace_check(source->space, error) ||
        !(source->gzip ? read_gzip(source, bytes, size, count, error)
                       : read_plain(source, bytes, size, count, error))) {
        return false;
    }
    source->produced += *count;
    source->space->bytes_read += *count;
    return check_limits(source, error);
}

const char *source_compression(const struct source *source)
{
    return source->gzip ? "gzip" : "none";
}

void source_report_progress(const struct source *source)
{
    workspace_progress(source->space, source->offset, source->size);
}
