#include "storage/result/checkpoint.h"

#include <string.h>

#include "storage/format/stream.h"

#define BLOCK_BYTES (8 * PAGE_PAYLOAD)

struct saving {
    struct checkpoint_header header;
    checkpoint_copy_fn *fill;
    void *context;
};

static bool write_all(const void *context, struct stream_writer *writer, struct error *error)
{
    const struct saving *saving = context;
    const struct checkpoint_header *header = &saving->header;
    bool ok = stream_append(writer, header, sizeof *header, error);
    _Alignas(CACHE_LINE) char values[BLOCK_BYTES];
    for (uint64_t first = 0, end; ok && first < header->vertices; first = end) {
        end = MIN(header->vertices, first + BLOCK_BYTES / header->value_size);
        saving->fill(saving->context, first, end, values);
        ok = stream_append(writer, values, (end - first) * header->value_size, error);
    }
    return ok;
}

bool checkpoint_write(const char *path, const struct checkpoint_header *header,
                      checkpoint_copy_fn *fill, void *context, struct error *error)
{
    struct saving saving = {*header, fill, context};
    memcpy(saving.header.magic, CHECKPOINT_MAGIC, sizeof saving.header.magic);
    saving.header.format = FORMAT_OF_RESULTS;
    return stream_save(path, FILE_CHECKPOINT, write_all, &saving, error);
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
               stored.format != FORMAT_OF_RESULTS || stored.value_size != header->value_size ||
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
