/* Compresses a stream of bytes as gzip, zstd, xz or bzip2, each at its tool's default level and
 * with its checksum. One thread at a time. */
#pragma once

#include "base/error.h"
#include "base/text.h"

enum compression {
    COMPRESSION_NONE,
    COMPRESSION_GZIP,
    COMPRESSION_ZSTD,
    COMPRESSION_XZ,
    COMPRESSION_BZIP2,
};

struct compressor;

/* `compression` is not COMPRESSION_NONE. The caller frees the result, unless it is NULL. */
struct compressor *compressor_create(enum compression compression, struct error *error);
/* Accepts NULL. */
void compressor_free(struct compressor *compressor);

/* Takes in all the bytes, and appends to `out` the compressed data that is ready. The `last` call
 * ends the stream; without it, a reader reports that the data is cut short. */
bool compressor_write(struct compressor *compressor, const char *bytes, size_t size, bool last,
                      struct text *out, struct error *error);
