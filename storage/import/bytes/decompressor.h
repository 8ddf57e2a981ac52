/* One interface to zlib, libzstd, liblzma and libbz2. Using libarchive's filters would take less
 * code, but they skip gzip's checksum, mistake a damaged gzip member for the end, have no limit on
 * memory, and may fall back on running a program. One thread at a time. */
#pragma once

#include <bzlib.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>

#include "storage/import/bytes/signature.h"

/* Start from {.kind = ...}. */
struct decompressor {
    enum signature kind;
    bool in_frame; /* a frame, member or stream has begun and not ended */
    bool allocated;
    uint64_t produced;
    union {
        z_stream gzip;
        ZSTD_DCtx *zstd;
        lzma_stream xz;
        bz_stream bzip2;
    };
};

/* decompressor_run advances these pointers past the bytes that it consumed and produced. The sizes
 * must be below 4 GiB. */
struct decompressor_step {
    char *in;
    size_t in_size;
    char *out;
    size_t out_size;
    const char *damage; /* after a failure: a static cause, or NULL if memory ran out */
};

/* Stops at the end of a frame, whose checksum has then been verified. */
bool decompressor_run(struct decompressor *decompressor, struct decompressor_step *step);
/* An upper bound on the resident memory that the decompressor has used so far. */
uint64_t decompressor_memory(const struct decompressor *decompressor);
void decompressor_close(struct decompressor *decompressor);
