/* Reads a file, or a byte range of one, and decompresses it if it begins with a compressor's
 * signature. One thread at a time. Opening and closing map and unmap memory in the workspace. */
#pragma once

#include "storage/import/bytes/signature.h"
#include "storage/import/support/workspace.h"

#define BYTE_STREAM_HEAD (64 * KIB)
/* The most layers of compression. A web server or a browser may compress a file that is compressed
 * already. */
#define BYTE_STREAM_DEPTH 2

struct byte_stream_file {
    const char *name;
    const char *path; /* NULL to read the range that the next three fields give */
    int fd;           /* borrowed */
    uint64_t offset;
    uint64_t size;
    uint64_t packed; /* the size of all input files, which the expansion limit is relative to */
    uint64_t before; /* the decompressed size of the files before this one */
};

struct byte_stream;

/* The strings in `file` must outlive the stream. */
struct byte_stream *byte_stream_open(struct workspace *space, const struct byte_stream_file *file,
                                     struct error *error);
/* Accepts NULL. */
void byte_stream_close(struct byte_stream *stream);

/* The first BYTE_STREAM_HEAD bytes, or all if there are fewer. Only before the first read. */
const char *byte_stream_head(const struct byte_stream *stream, size_t *size);
/* The outermost compression at level 0; SIGNATURE_NONE past the innermost. */
enum signature byte_stream_compression(const struct byte_stream *stream, unsigned level);

/* Sets `*count` to `size`, or to less at the end of the stream, when every checksum has been
 * verified. */
bool byte_stream_read(struct byte_stream *stream, char *bytes, size_t size, size_t *count,
                      struct error *error);
/* Decompresses on to the end, or to `position`, only to verify the checksums. No read may
 * follow. */
bool byte_stream_verify(struct byte_stream *stream, uint64_t position, struct error *error);
/* Only for a stream that is not compressed. `position` is at most the stream's size. */
void byte_stream_seek(struct byte_stream *stream, uint64_t position);

/* How many decompressed bytes have been read. */
uint64_t byte_stream_position(const struct byte_stream *stream);
/* The size as stored. */
uint64_t byte_stream_size(const struct byte_stream *stream);
void byte_stream_report_progress(const struct byte_stream *stream);
/* Fails with ERROR_QUOTA if `total` decompressed bytes exceed the import's limit on size or on
 * expansion. */
bool byte_stream_check_limits(const struct byte_stream *stream, uint64_t total,
                              struct error *error);
