/* The bytes of a file, or of a stretch of one, decompressed if their content says so. One thread at
 * a time; opening and closing map and unmap in the workspace. */
#pragma once

#include "storage/import/bytes/signature.h"
#include "storage/import/support/workspace.h"

#define BYTE_STREAM_HEAD (64 * KIB)
/* A server or a browser may compress what is compressed already. */
#define BYTE_STREAM_DEPTH 2

struct byte_stream_file {
    const char *name;
    const char *path; /* NULL for the stretch below */
    int fd;           /* borrowed */
    uint64_t offset;
    uint64_t size;
    uint64_t packed; /* the bytes that the user gave in all, against which growth is measured */
    uint64_t before; /* what the files before this one have grown to */
};

struct byte_stream;

/* The strings must outlive the inflow. */
struct byte_stream *byte_stream_open(struct workspace *space, const struct byte_stream_file *file,
                                     struct error *error);
/* Accepts NULL. */
void byte_stream_close(struct byte_stream *stream);

/* The first BYTE_STREAM_HEAD bytes, or all if there are fewer. Only before the first read. */
const char *byte_stream_head(const struct byte_stream *stream, size_t *size);
/* The outermost compression at level 0; SIGNATURE_NONE past the innermost. */
enum signature byte_stream_compression(const struct byte_stream *stream, unsigned level);

/* Sets `*count` to `size`, or to less at the end, by when every checksum has been verified. */
bool byte_stream_read(struct byte_stream *stream, char *bytes, size_t size, size_t *count,
                      struct error *error);
/* Reads compressed data on to its end, or to `position`, for its checksums. No read may follow. */
bool byte_stream_verify(struct byte_stream *stream, uint64_t position, struct error *error);
/* Only where there is no compression. `position` is at most the size. */
void byte_stream_seek(struct byte_stream *stream, uint64_t position);

/* The bytes given so far. */
uint64_t byte_stream_position(const struct byte_stream *stream);
/* The size as stored. */
uint64_t byte_stream_size(const struct byte_stream *stream);
void byte_stream_report_progress(const struct byte_stream *stream);
/* Fails with ERROR_QUOTA if an import may not have so many bytes, once they are unpacked. */
bool byte_stream_check_limits(const struct byte_stream *stream, uint64_t total,
                              struct error *error);
