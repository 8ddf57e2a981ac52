#include "storage/graph/id_files.h"

#include <string.h>

#include "base/digits.h"
#include "base/memory.h"

#define KEY_BLOCK 2048U

static bool open_stream(struct id_files *files, struct stream *stream, enum file_kind kind,
                        struct error *error)
{
    return stream_open(stream, &(struct page_file){.folder = files->folder, kind}, error);
}

bool id_files_open(struct id_files *files, bool numbered, struct error *error)
{
    return open_stream(files, &files->keys, FILE_ID_KEYS, error) &&
           (files->type != ID_TEXT || open_stream(files, &files->text, FILE_ID_TEXT, error)) &&
           (!numbered || open_stream(files, &files->vertices, FILE_ID_VERTICES, error)) &&
           open_stream(files, &files->id_indexes, FILE_ID_INDEXES, error);
}

void id_files_close(struct id_files *files)
{
    stream_close(&files->keys);
    stream_close(&files->text);
    stream_close(&files->vertices);
    stream_close(&files->id_indexes);
    memory_free(files->folder);
}

static bool read_column(const struct id_files *files, const struct stream *stream, size_t size,
                        uint64_t first, size_t count, void *values, struct error *error)
{
    if (first + count > files->count) {
        return error_set(error, ERROR_INTERNAL, "a read passes the end of %s", stream->path);
    }
    return stream_read(stream, first * size, values, count * size, error);
}

static bool read_keys(const struct id_files *files, uint64_t first, size_t count, uint64_t *keys,
                      struct error *error)
{
    if (!read_column(files, &files->keys, files->key_size, first, count, keys, error)) {
        return false;
    }
    for (size_t i = count; files->key_size == sizeof(uint32_t) && i-- > 0;) {
        uint32_t narrow;
        memcpy(&narrow, (const char *)keys + i * sizeof narrow, sizeof narrow);
        keys[i] = narrow;
    }
    return true;
}

static bool read_numbers(const struct id_files *files, id_index_t first, size_t count,
                         struct text *names, size_t *ends, struct error *error)
{
    uint64_t keys[KEY_BLOCK];
    if (!read_keys(files, first, count, keys, error)) {
        return false;
    }
    char *out = text_reserve(names, count * DIGITS_MOST);
    if (!out) {
        return error_memory(error);
    }
    size_t size = 0;
    for (size_t i = 0; i < count; i++) {
        size = (size_t)(digits_put(out + size, keys[i]) - out);
        ends[i] = names->length + size;
    }
    text_commit(names, size);
    return true;
}

static bool read_texts(const struct id_files *files, id_index_t first, size_t count,
                       struct text *names, size_t *ends, struct error *error)
{
    /* keys[0] is where the first text begins, which is where the one before it ends. */
    uint64_t keys[KEY_BLOCK + 1];
    keys[0] = 0;
    size_t before = first > 0;
    if (!read_keys(files, first - before, count + before, keys + !before, error)) {
        return false;
    }
    size_t size = keys[count] - keys[0];
    char *out = text_reserve(names, size);
    if (!out) {
        return error_memory(error);
    }
    if (!stream_read(&files->text, keys[0], out, size, error)) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        ends[i] = names->length + (keys[i + 1] - keys[0]);
    }
    text_commit(names, size);
    return true;
}

bool id_files_read_names(const struct id_files *files, uint64_t first, size_t count,
                         struct text *names, size_t *ends, struct error *error)
{
    for (size_t done = 0; done < count; done += KEY_BLOCK) {
        size_t part = MIN(count - done, KEY_BLOCK);
        if (!(files->type == ID_TEXT ? read_texts : read_numbers)(
                files, (id_index_t)(first + done), part, names, ends + done, error)) {
            return false;
        }
    }
    return true;
}

bool id_files_measure_names(const struct id_files *files, uint64_t first, size_t count,
                            uint64_t *bytes, struct error *error)
{
    uint64_t start = 0;
    uint64_t end = 0;
    bool ok = count == 0 || ((first == 0 || read_keys(files, first - 1, 1, &start, error)) &&
                             read_keys(files, first + count - 1, 1, &end, error));
    *bytes += end - start;
    return ok;
}

bool id_files_read_order(const struct id_files *files, const struct stream *stream, uint64_t first,
                         size_t count, uint32_t *values, struct error *error)
{
    return read_column(files, stream, sizeof *values, first, count, values, error);
}
