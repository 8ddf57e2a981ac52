#include "bench/reference/lines.h"

#include <errno.h>
#include <lzma.h>
#include <stdio.h>
#include <string.h>
#include <zlib.h>

#include "base/memory.h"
#include "base/util.h"

/* zlib passes on the bytes of a file that is not gzip, so it reads the xz files too. */
struct lines {
    const char *path;
    gzFile file;
    FILE *decoded; /* of an xz file, else NULL */
    lzma_stream xz;
    lzma_ret status;
    uint8_t input[64 * KIB];
};

static ssize_t decode(void *context, char *bytes, size_t size)
{
    struct lines *lines = context;
    lzma_stream *xz = &lines->xz;
    xz->next_out = (uint8_t *)bytes;
    xz->avail_out = size;
    while (lines->status == LZMA_OK && xz->avail_out > 0) {
        if (xz->avail_in == 0) {
            int count = gzread(lines->file, lines->input, sizeof lines->input);
            xz->next_in = lines->input;
            xz->avail_in = (size_t)MAX(count, 0);
        }
        lines->status = lzma_code(xz, xz->avail_in ? LZMA_RUN : LZMA_FINISH);
    }
    return (ssize_t)(size - xz->avail_out);
}

static bool starts_as_xz(gzFile file)
{
    static const uint8_t magic[] = {0xfd, '7', 'z', 'X', 'Z', 0};
    uint8_t start[sizeof magic];
    bool is_xz = gzread(file, start, sizeof start) == sizeof start &&
                 memcmp(start, magic, sizeof magic) == 0;
    gzrewind(file);
    return is_xz;
}

struct lines *lines_open(const char *path, struct error *error)
{
    struct lines *lines = memory_zeroed(1, sizeof *lines);
    if (!lines) {
        error_memory(error);
        return NULL;
    }
    lines->path = path;
    lines->file = gzopen(path, "rbe");
    if (!lines->file) {
        error_system(error, errno, "cannot open %s", path);
        memory_free(lines);
        return NULL;
    }
    gzbuffer(lines->file, MIB);
    if (starts_as_xz(lines->file) &&
        (lzma_stream_decoder(&lines->xz, UINT64_MAX, LZMA_CONCATENATED) != LZMA_OK ||
         !(lines->decoded = fopencookie(lines, "r", (cookie_io_functions_t){.read = decode})))) {
        lines_close(lines, error_memory(error), error);
        return NULL;
    }
    return lines;
}

bool lines_next(struct lines *lines, char *line, int size)
{
    return (lines->decoded ? fgets(line, size, lines->decoded) : gzgets(lines->file, line, size)) !=
           NULL;
}

bool lines_close(struct lines *lines, bool ok, struct error *error)
{
    int code = Z_OK;
    const char *cause = gzerror(lines->file, &code);
    ok = ok && (code == Z_OK || error_set(error, ERROR_IO, "cannot read %s", cause)) &&
         (lines->status == LZMA_OK || lines->status == LZMA_STREAM_END ||
          error_set(error, ERROR_IO, "cannot read %s: its xz data is damaged or cut short",
                    lines->path));
    if (lines->decoded) {
        fclose(lines->decoded);
    }
    lzma_end(&lines->xz);
    gzclose(lines->file);
    memory_free(lines);
    return ok;
}
