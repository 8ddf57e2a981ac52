/* libarchive could write all four, but loading it and the libraries that it needs would slow down
 * every run of gsctl. */
#include "client/cli/output/compressor.h"

#include <assert.h>
#include <bzlib.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>

#include "base/memory.h"
#include "base/util.h"

enum {
    STEP_SIZE = 128 * KIB,
    GZIP_WRAPPER = 16, /* added to zlib's window bits */
    GZIP_MEMORY_LEVEL = 8,
    BZIP2_LEVEL = 9,
};

/* The arguments of one call to a compression library. The call lowers `in_left` and `out_left` by
 * what it has used. */
struct step {
    const char *in;
    size_t in_left;
    char *out;
    size_t out_left;
    bool last;  /* no input follows this */
    bool ended; /* set once the stream's last byte is out */
};

struct codec {
    bool (*open)(struct compressor *compressor);
    bool (*step)(struct compressor *compressor, struct step *step);
    void (*close)(struct compressor *compressor);
};

struct compressor {
    struct codec codec;
    union {
        z_stream gzip;
        ZSTD_CCtx *zstd;
        lzma_stream xz;
        bz_stream bzip2;
    };
};

static bool gzip_open(struct compressor *compressor)
{
    return deflateInit2(&compressor->gzip, Z_DEFAULT_COMPRESSION, Z_DEFLATED,
                        MAX_WBITS + GZIP_WRAPPER, GZIP_MEMORY_LEVEL, Z_DEFAULT_STRATEGY) == Z_OK;
}

static bool gzip_step(struct compressor *compressor, struct step *step)
{
    z_stream *stream = &compressor->gzip;
    stream->next_in = (Bytef *)step->in;
    stream->avail_in = (uInt)step->in_left;
    stream->next_out = (Bytef *)step->out;
    stream->avail_out = (uInt)step->out_left;
    int status = deflate(stream, step->last ? Z_FINISH : Z_NO_FLUSH);
    step->in_left = stream->avail_in;
    step->out_left = stream->avail_out;
    step->ended = status == Z_STREAM_END;
    return status == Z_OK || step->ended;
}

static void gzip_close(struct compressor *compressor)
{
    deflateEnd(&compressor->gzip);
}

static bool zstd_open(struct compressor *compressor)
{
    compressor->zstd = ZSTD_createCCtx();
    if (compressor->zstd) {
        ZSTD_CCtx_setParameter(compressor->zstd, ZSTD_c_checksumFlag, 1);
    }
    return compressor->zstd != NULL;
}

static bool zstd_step(struct compressor *compressor, struct step *step)
{
    ZSTD_inBuffer in = {step->in, step->in_left, 0};
    ZSTD_outBuffer out = {step->out, step->out_left, 0};
    size_t status = ZSTD_compressStream2(compressor->zstd, &out, &in,
                                         step->last ? ZSTD_e_end : ZSTD_e_continue);
    step->in_left -= in.pos;
    step->out_left -= out.pos;
    step->ended = step->last && status == 0;
    return !ZSTD_isError(status);
}

static void zstd_close(struct compressor *compressor)
{
    ZSTD_freeCCtx(compressor->zstd);
}

static bool xz_open(struct compressor *compressor)
{
    return lzma_easy_encoder(&compressor->xz, LZMA_PRESET_DEFAULT, LZMA_CHECK_CRC64) == LZMA_OK;
}

static bool xz_step(struct compressor *compressor, struct step *step)
{
    lzma_stream *stream = &compressor->xz;
    stream->next_in = (const uint8_t *)step->in;
    stream->avail_in = step->in_left;
    stream->next_out = (uint8_t *)step->out;
    stream->avail_out = step->out_left;
    lzma_ret status = lzma_code(stream, step->last ? LZMA_FINISH : LZMA_RUN);
    step->in_left = stream->avail_in;
    step->out_left = stream->avail_out;
    step->ended = status == LZMA_STREAM_END;
    return status == LZMA_OK || step->ended;
}

static void xz_close(struct compressor *compressor)
{
    lzma_end(&compressor->xz);
}

static bool bzip2_open(struct compressor *compressor)
{
    return BZ2_bzCompressInit(&compressor->bzip2, BZIP2_LEVEL, 0, 0) == BZ_OK;
}

static bool bzip2_step(struct compressor *compressor, struct step *step)
{
    bz_stream *stream = &compressor->bzip2;
    stream->next_in = (char *)step->in;
    stream->avail_in = (unsigned)step->in_left;
    stream->next_out = step->out;
    stream->avail_out = (unsigned)step->out_left;
    int status = BZ2_bzCompress(stream, step->last ? BZ_FINISH : BZ_RUN);
    step->in_left = stream->avail_in;
    step->out_left = stream->avail_out;
    step->ended = status == BZ_STREAM_END;
    return status >= 0;
}

static void bzip2_close(struct compressor *compressor)
{
    BZ2_bzCompressEnd(&compressor->bzip2);
}

static struct codec codec_of(enum compression compression)
{
    switch (compression) {
    case COMPRESSION_ZSTD:
        return (struct codec){zstd_open, zstd_step, zstd_close};
    case COMPRESSION_XZ:
        return (struct codec){xz_open, xz_step, xz_close};
    case COMPRESSION_BZIP2:
        return (struct codec){bzip2_open, bzip2_step, bzip2_close};
    default:
        assert(compression == COMPRESSION_GZIP);
        return (struct codec){gzip_open, gzip_step, gzip_close};
    }
}

struct compressor *compressor_create(enum compression compression, struct error *error)
{
    struct codec codec = codec_of(compression);
    struct compressor *compressor = memory_zeroed(1, sizeof *compressor);
    if (!compressor || !codec.open(compressor)) {
        memory_free(compressor);
        error_memory(error);
        return NULL;
    }
    compressor->codec = codec;
    return compressor;
}

void compressor_free(struct compressor *compressor)
{
    if (compressor) {
        compressor->codec.close(compressor);
        memory_free(compressor);
    }
}

bool compressor_write(struct compressor *compressor, const char *bytes, size_t size, bool last,
                      struct text *out, struct error *error)
{
    for (bool ended = false; size > 0 || (last && !ended);) {
        size_t offered = MIN(size, STEP_SIZE);
        struct step step = {.in = bytes,
                            .in_left = offered,
                            .out = text_reserve(out, STEP_SIZE),
                            .out_left = STEP_SIZE,
                            .last = last && offered == size};
        /* Given valid arguments, the libraries fail only for lack of memory. */
        if (!step.out || !compressor->codec.step(compressor, &step)) {
            return error_memory(error);
        }
        text_commit(out, STEP_SIZE - step.out_left);
        bytes += offered - step.in_left;
        size -= offered - step.in_left;
        ended = step.ended;
    }
    return true;
}
