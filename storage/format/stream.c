#include "storage/format/stream.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/memory.h"
#include "storage/format/file_cache.h"

#define READ_PAGES 8U

/* Sets the stream's path, but opens nothing. */
static bool locate(struct stream *stream, const struct page_file *file, struct error *error)
{
    char path[PATH_MAX];
    if (!page_file_path(file, path, error)) {
        return false;
    }
    *stream = (struct stream){*file, memory_copy_string(path), .fd = -1};
    return stream->path || error_memory(error);
}

bool stream_open(struct stream *stream, const struct page_file *file, struct error *error)
{
    if (!locate(stream, file, error)) {
        return false;
    }
    stream->cached = file_cache_open(stream->path, error);
    if (!stream->cached) {
        stream_close(stream);
        return false;
    }
    return true;
}

bool stream_read(const struct stream *stream, uint64_t offset, void *bytes, size_t size,
                 struct error *error)
{
    _Alignas(CACHE_LINE) uint8_t pages[READ_PAGES][PAGE_BYTES];
    uint8_t *out = bytes;
    uint64_t number = offset / PAGE_PAYLOAD;
    size_t skip = offset % PAGE_PAYLOAD;
    while (size > 0) {
        size_t count = MIN(util_divide_up(skip + size, PAGE_PAYLOAD), READ_PAGES);
        if (!file_cache_read(stream->cached, pages, count * PAGE_BYTES, number * PAGE_BYTES,
                             error)) {
            return false;
        }
        for (size_t i = 0; i < count; i++, number++) {
            if (!page_verify(&stream->file, number, pages[i], error)) {
                return false;
            }
            size_t part = MIN(size, PAGE_PAYLOAD - skip);
            memcpy(out, pages[i] + PAGE_CHECKSUM + skip, part);
            out += part;
            size -= part;
            skip = 0;
        }
    }
    return true;
}

void stream_close(struct stream *stream)
{
    if (stream->path) {
        file_cache_close(stream->cached);
        if (stream->fd >= 0) {
            close(stream->fd);
        }
        memory_free(stream->path);
        stream->path = NULL;
    }
}

bool stream_create(struct stream_writer *writer, const struct page_file *file, struct error *error)
{
    *writer = (struct stream_writer){.pages = memory_alloc(STREAM_WRITER_PAGES * PAGE_BYTES)};
    struct stream *stream = &writer->stream;
    bool ok = (writer->pages || error_memory(error)) && locate(stream, file, error) &&
              (stream->fd = file_open(stream->path, O_WRONLY | O_CREAT | O_TRUNC, error)) >= 0;
    if (!ok) {
        stream_abandon(writer);
    }
    return ok;
}

static bool flush(struct stream_writer *writer, struct error *error)
{
    const struct stream *stream = &writer->stream;
    size_t count = util_divide_up(writer->filled, PAGE_PAYLOAD);
    size_t padding = count * PAGE_PAYLOAD - writer->filled;
    memset(writer->pages + count * PAGE_BYTES - padding, 0, padding);
    for (size_t i = 0; i < count; i++) {
        page_seal(&stream->file, writer->written + i, writer->pages + i * PAGE_BYTES);
    }
    uint64_t offset = writer->written * PAGE_BYTES;
    writer->written += count;
    writer->filled = 0;
    return file_write_at(stream->fd, stream->path, writer->pages, count * PAGE_BYTES, offset,
                         error);
}

bool stream_append(struct stream_writer *writer, const void *bytes, size_t size,
                   struct error *error)
{
    for (const uint8_t *in = bytes; size > 0;) {
        size_t page = writer->filled / PAGE_PAYLOAD;
        size_t used = writer->filled % PAGE_PAYLOAD;
        size_t part = MIN(size, PAGE_PAYLOAD - used);
        memcpy(writer->pages + page * PAGE_BYTES + PAGE_CHECKSUM + used, in, part);
        in += part;
        size -= part;
        writer->filled += part;
        if (writer->filled == STREAM_WRITER_PAGES * PAGE_PAYLOAD && !flush(writer, error)) {
            return false;
        }
    }
    return true;
}

bool stream_end(struct stream_writer *writer, uint64_t *bytes, struct stream *unsynced,
                struct error *error)
{
    bool ok = flush(writer, error);
    if (ok) {
        /* This only starts the write-back early. Any failure is reported by the later sync. */
        sync_file_range(writer->stream.fd, 0, 0, SYNC_FILE_RANGE_WRITE);
        *unsynced = writer->stream;
        writer->stream.path = NULL;
    }
    *bytes += writer->written * PAGE_BYTES;
    stream_abandon(writer);
    return ok;
}

bool stream_sync(struct stream *unsynced, struct error *error)
{
    bool ok = !unsynced->path || file_sync(unsynced->fd, unsynced->path, error);
    stream_close(unsynced);
    return ok;
}

bool stream_finish(struct stream_writer *writer, uint64_t *bytes, struct error *error)
{
    struct stream unsynced;
    return stream_end(writer, bytes, &unsynced, error) && stream_sync(&unsynced, error);
}

void stream_abandon(struct stream_writer *writer)
{
    stream_close(&writer->stream);
    memory_free(writer->pages);
    writer->pages = NULL;
}

bool stream_save(const char *path, enum file_kind kind, stream_fill_fn *fill, const void *context,
                 struct error *error)
{
    char draft[PATH_MAX];
    if (!file_path(draft, error, "%s.new", path)) {
        return false;
    }
    struct stream_writer writer = {0};
    uint64_t bytes = 0;
    bool ok = stream_create(&writer, &(struct page_file){.folder = draft, kind}, error) &&
              fill(context, &writer, error) && stream_finish(&writer, &bytes, error) &&
              file_replace(draft, path, error);
    if (!ok) {
        stream_abandon(&writer);
        file_remove(draft, &(struct error){0});
    }
    return ok;
}
