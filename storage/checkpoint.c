#include "storage/checkpoint.h"

#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "storage/stream.h"

#define BLOCK_BYTES (8 * PAGE_PAYLOAD)

bool checkpoint_write(const char *path, const struct checkpoint_header *header,
                      checkpoint_copy_fn *fill, void *context, struct error *error)
{
    char draft[PATH_MAX];
    if (!file_path(draft, error, "%s.new", path)) {
        return false;
    }
    struct checkpoint_header stamped = *header;
    memcpy(stamped.magic, CHECKPOINT_MAGIC, sizeof stamped.magic);
    stamped.format = FORMAT_VERSION;
    struct stream_writer stream = {0};
    bool ok =
        stream_create(&stream, &(struct page_file){.folder = draft, FILE_CHECKPOINT}, error) &&
        stream_append(&stream, &stamped, sizeof stamped, error);
    _Alignas(CACHE_LINE) char values[BLOCK_BYTES];
    for (uint64_t first = 0, end; ok && first < header->vertices; first = end) {
        end = MIN(header->vertices, first + BLOCK_BYTES / header->value_size);
        fill(context, first, end, values);
        ok = stream_append(&stream, values, (end - first) * header->value_size, error);
    }
    uint64_t bytes = 0;
    ok = ok && stream_finish(&stream, &bytes, error) && file_replace(draft, path, error);
    stream_abandon(&stream);
    if (!ok) {
        unlink(draft);
    }
    return ok;
}

static bool read_values(const struct stream *stream, const struct checkpoint_header *header,
                        checkpoint_copy_fn *take, void *context, struct error *error)
{
    _Alignas(CACHE_LINE) char values[BLOCK_BYTES];
    for (uint64_t first = 0, end; first < header->vertices; first = end) {
        end = MIN(header->vertices, first + BLOCK_BYTES / header->value_size);
        if (!stream_read(stream, sizeof *header + first * header->value_size, values,
                         (end - first) * header->value_size, error)) {
            return false;
        }
        if (take) {
            take(context, first, end, values);
        }
    }
    return true;
}

bool checkpoint_read(const char *path, struct checkpoint_header *header, checkpoint_copy_fn *take,
                     void *context, struct error *error)
{
    struct checkpoint_header stored;
    struct stream stream = {0};
    bool ok = stream_open(&stream, &(struct page_file){.folder = path, FILE_CHECKPOINT}, error) &&
              stream_read(&stream, 0, &stored, sizeof stored, error);
    if (ok && (memcmp(stored.magic, CHECKPOINT_MAGIC, sizeof stored.magic) != 0 ||
               stored.format != FORMAT_VERSION || stored.value_size != header->value_size ||
               stored.vertices != header->vertices || stored.fingerprint != header->fingerprint)) {
        ok = error_set(error, ERROR_INVALID, "%s is of another job or release", path);
    }
    ok = ok && read_values(&stream, header, NULL, NULL, error) &&
         read_values(&stream, header, take, context, error);
    stream_close(&stream);
    if (ok) {
        *header = stored;
    }
    return ok;
}
