#include "storage/import/bytes/decompressor.h"

#include <zstd_errors.h>

#include "base/util.h"

#define GZIP_MEMORY (48 * KIB)
#define BZIP2_MEMORY (3700 * KIB)
/* What an xz or zstd decoder may touch besides its output: its tables, and a huge page. */
#define WINDOW_SLACK (2560 * KIB)
/* The largest window that the xz or zstd program writes. */
#define WINDOW_LOG 31

static void advance(struct decompressor_step *step, size_t in_left, size_t out_left)
{
    step->in += step->in_size - in_left;
    step->in_size = in_left;
    step->out += step->out_size - out_left;
    step->out_size = out_left;
}

static bool damaged(struct decompressor_step *step, const char *cause)
{
    step->damage = cause;
    return false;
}

static bool run_gzip(struct decompressor *self, struct decompressor_step *step)
{
    z_stream *stream = &self->gzip;
    if (!self->allocated && inflateInit2(stream, MAX_WBITS + 16) != Z_OK) {
        return false;
    }
    self->allocated = true;
    stream->next_in = (unsigned char *)step->in;
    stream->avail_in = (unsigned)step->in_size;
    stream->next_out = (unsigned char *)step->out;
    stream->avail_out = (unsigned)step->out_size;
    int status = inflate(stream, Z_NO_FLUSH);
    advance(step, stream->avail_in, stream->avail_out);
    self->in_frame = status != Z_STREAM_END;
    switch (status) {
    case Z_STREAM_END:
        return inflateReset(stream) == Z_OK;
    case Z_OK:
    case Z_BUF_ERROR:
        return true;
    case Z_MEM_ERROR:
        return false;
    default:
        return damaged(step, stream->msg ? stream->msg : "no reason given");
    }
}

static bool run_zstd(struct decompressor *self, struct decompressor_step *step)
{
    if (!self->allocated) {
        self->zstd = ZSTD_createDCtx();
        if (!self->zstd) {
            return false;
        }
        self->allocated = true;
        ZSTD_DCtx_setParameter(self->zstd, ZSTD_d_windowLogMax, WINDOW_LOG);
    }
    ZSTD_inBuffer in = {step->in, step->in_size, 0};
    ZSTD_outBuffer out = {step->out, step->out_size, 0};
    size_t status = ZSTD_decompressStream(self->zstd, &out, &in);
    advance(step, in.size - in.pos, out.size - out.pos);
    self->in_frame = status != 0;
    return !ZSTD_isError(status) || (ZSTD_getErrorCode(status) != ZSTD_error_memory_allocation &&
                                     damaged(step, ZSTD_getErrorName(status)));
}

static bool run_xz(struct decompressor *self, struct decompressor_step *step)
{
    lzma_stream *stream = &self->xz;
    self->allocated = true;
    if (!self->in_frame && lzma_stream_decoder(stream, (uint64_t)1 << WINDOW_LOG,
                                               LZMA_TELL_UNSUPPORTED_CHECK) != LZMA_OK) {
        return false;
    }
    stream->next_in = (uint8_t *)step->in;
    stream->avail_in = step->in_size;
    stream->next_out = (uint8_t *)step->out;
    stream->avail_out = step->out_size;
    lzma_ret status = lzma_code(stream, LZMA_RUN);
    advance(step, stream->avail_in, stream->avail_out);
    self->in_frame = status != LZMA_STREAM_END;
    switch (status) {
    case LZMA_OK:
    case LZMA_STREAM_END:
    case LZMA_BUF_ERROR:
        return true;
    case LZMA_MEM_ERROR:
        return false;
    case LZMA_FORMAT_ERROR:
        return damaged(step, "no stream begins there");
    case LZMA_DATA_ERROR:
        return damaged(step, "bad data or checksum");
    default:
        return damaged(step, "a header asks for what xz does not offer");
    }
}

static bool run_bzip2(struct decompressor *self, struct decompressor_step *step)
{
    bz_stream *stream = &self->bzip2;
    if (!self->allocated && BZ2_bzDecompressInit(stream, 0, 0) != BZ_OK) {
        return false;
    }
    self->allocated = true;
    stream->next_in = step->in;
    stream->avail_in = (unsigned)step->in_size;
    stream->next_out = step->out;
    stream->avail_out = (unsigned)step->out_size;
    int status = BZ2_bzDecompress(stream);
    advance(step, stream->avail_in, stream->avail_out);
    self->in_frame = status != BZ_STREAM_END;
    switch (status) {
    case BZ_STREAM_END:
        decompressor_close(self); /* libbz2 has no reset */
        return true;
    case BZ_OK:
        return true;
    case BZ_MEM_ERROR:
        return false;
    case BZ_DATA_ERROR_MAGIC:
        return damaged(step, "no stream begins there");
    default:
        return damaged(step, "bad data or checksum");
    }
}

bool decompressor_run(struct decompressor *decompressor, struct decompressor_step *step)
{
    static bool (*const runs[])(struct decompressor *, struct decompressor_step *) = {
        [SIGNATURE_GZIP] = run_gzip,
        [SIGNATURE_ZSTD] = run_zstd,
        [SIGNATURE_XZ] = run_xz,
        [SIGNATURE_BZIP2] = run_bzip2,
    };
    /* Tape and block tools pad a finished frame with zeros. */
    while (!decompressor->in_frame && step->in_size > 0 && *step->in == 0) {
        advance(step, step->in_size - 1, step->out_size);
    }
    if (!decompressor->in_frame && step->in_size == 0) {
        return true;
    }
    size_t room = step->out_size;
    bool ok = runs[decompressor->kind](decompressor, step);
    decompressor->produced += room - step->out_size;
    return ok;
}

uint64_t decompressor_memory(const struct decompressor *decompressor)
{
    /* A window is allocated whole but filled from its start, so a short file needs little of it. */
    uint64_t touched = decompressor->produced + WINDOW_SLACK;
    switch (decompressor->kind) {
    case SIGNATURE_ZSTD:
        return MIN(ZSTD_sizeof_DCtx(decompressor->zstd), touched);
    case SIGNATURE_XZ:
        return MIN(lzma_memusage(&decompressor->xz), touched);
    case SIGNATURE_BZIP2:
        return BZIP2_MEMORY;
    default:
        return GZIP_MEMORY;
    }
}

void decompressor_close(struct decompressor *decompressor)
{
    if (!decompressor->allocated) {
        return;
    }
    decompressor->allocated = false;
    switch (decompressor->kind) {
    case SIGNATURE_ZSTD:
        ZSTD_freeDCtx(decompressor->zstd);
        break;
    case SIGNATURE_XZ:
        lzma_end(&decompressor->xz);
        break;
    case SIGNATURE_BZIP2:
        BZ2_bzDecompressEnd(&decompressor->bzip2);
        break;
    default:
        inflateEnd(&decompressor->gzip);
    }
}
