/* Reads and writes a file of pages as one contiguous sequence of payload bytes. All calls block. */
#pragma once

#include "storage/format/page.h"

struct cached_file;

/* Many threads may read a stream at once. Start from {0}. The string file->folder must outlive the
 * stream. A stream holds no descriptor of its own for reading, so the file must keep its name while
 * it is read; see file_cache.h. */
struct stream {
    struct page_file file;
    char *path;                 /* NULL unless open */
    struct cached_file *cached; /* if it is open for reading */
    int fd;                     /* if it is open for writing, or else -1 */
};

/* A missing file is ERROR_CORRUPT, because callers open only files that are recorded as
 * existing. */
bool stream_open(struct stream *stream, const struct page_file *file, struct error *error);
/* Verifies each page that it touches. */
bool stream_read(const struct stream *stream, uint64_t offset, void *bytes, size_t size,
                 struct error *error);
/* Does nothing if the stream is not open. */
void stream_close(struct stream *stream);

#define STREAM_WRITER_PAGES 32U

/* One thread at a time may use a writer. Start from {0}. */
struct stream_writer {
    struct stream stream;
    uint8_t *pages;
    size_t filled;    /* payload bytes in `pages` */
    uint64_t written; /* pages on disk */
};

bool stream_create(struct stream_writer *writer, const struct page_file *file, struct error *error);
bool stream_append(struct stream_writer *writer, const void *bytes, size_t size,
                   struct error *error);
/* Pads the last page, syncs and closes, and adds the file's size to `*bytes`. */
bool stream_finish(struct stream_writer *writer, uint64_t *bytes, struct error *error);
/* stream_finish in two steps, so that the disk can work in between. stream_end writes the last
 * pages and leaves the file open in `unsynced`. stream_sync syncs and closes that file, and does
 * nothing if it is closed already. */
bool stream_end(struct stream_writer *writer, uint64_t *bytes, struct stream *unsynced,
                struct error *error);
bool stream_sync(struct stream *unsynced, struct error *error);
/* Closes an unfinished writer. Does nothing to a writer that is zeroed or finished. */
void stream_abandon(struct stream_writer *writer);

typedef bool stream_fill_fn(const void *context, struct stream_writer *writer, struct error *error);
/* Replaces the single file at `path`, durably and atomically, with what `fill` appends. The data is
 * first written to `path` + ".new", which is removed on failure. */
bool stream_save(const char *path, enum file_kind kind, stream_fill_fn *fill, const void *context,
                 struct error *error);
