#include "storage/import/bytes/signature.h"

#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "base/util.h"

#define UNPACK "unpack it first, or pack it with gzip, zstd, xz, bzip2, tar or zip"
#define SAVE_SHEET "save the sheet with the edges as CSV"
#define EXPORT "export the edges as CSV"

#define TAR_HEADER 512
#define TAR_SUM 148
#define TAR_SUM_DIGITS 6

struct magic {
    size_t offset;
    size_t size;
    const char *bytes;
};

#define MAGIC(offset, bytes) offset, sizeof(bytes) - 1, bytes

static bool has_magic(const char *head, size_t size, struct magic magic)
{
    return size >= magic.offset + magic.size &&
           memcmp(head + magic.offset, magic.bytes, magic.size) == 0;
}

/* The oldest tar format has no magic number, but its header has a checksum. The checksum's own
 * field counts as blanks in the sum. */
static bool has_tar_sum(const char *head, size_t size)
{
    if (size < TAR_HEADER || head[TAR_SUM + TAR_SUM_DIGITS] != '\0') {
        return false;
    }
    unsigned sum = 0;
    for (size_t i = 0; i < TAR_HEADER; i++) {
        sum += i >= TAR_SUM && i < TAR_SUM + TAR_SUM_DIGITS + 2 ? ' ' : (uint8_t)head[i];
    }
    char digits[16];
    snprintf(digits, sizeof digits, "%06o", sum);
    return memcmp(head + TAR_SUM, digits, TAR_SUM_DIGITS) == 0;
}

enum signature signature_find(const char *head, size_t size)
{
    static const struct {
        struct magic magic;
        enum signature signature;
    } known[] = {
        {{MAGIC(0, "\x28\xb5\x2f\xfd")}, SIGNATURE_ZSTD},
        {{MAGIC(0, "\x50\x2a\x4d\x18")}, SIGNATURE_ZSTD}, /* pzstd's skippable frame */
        {{MAGIC(0, "\xfd\x37zXZ")}, SIGNATURE_XZ},
        {{MAGIC(257, "ustar\0")}, SIGNATURE_TAR},
        {{MAGIC(257, "ustar  \0")}, SIGNATURE_TAR},
        {{MAGIC(0, "PK\x03\x04")}, SIGNATURE_ZIP},
        {{MAGIC(0, "PK\x05\x06")}, SIGNATURE_ZIP}, /* with no member */
    };
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        if (has_magic(head, size, known[i].magic)) {
            return known[i].signature;
        }
    }
    /* A file of binary edges might begin with gzip's three magic bytes, so the tenth byte must also
     * be a valid code for an operating system. */
    if (size >= 2 && memcmp(head, "\x1f\x8b\x08", MIN(size, 3)) == 0 &&
        (size < 10 || (uint8_t)head[9] < 32 || (uint8_t)head[9] == UINT8_MAX)) {
        return SIGNATURE_GZIP;
    }
    /* An id might begin with "BZh", so bzip2's marker for a block or for the end must follow. */
    if (size >= 4 && memcmp(head, "BZh", 3) == 0 && head[3] >= '1' && head[3] <= '9') {
        size_t rest = MIN(size - 4, 6);
        if (memcmp(head + 4, "1AY&SY", rest) == 0 || memcmp(head + 4, "\x17rE8P\x90", rest) == 0) {
            return SIGNATURE_BZIP2;
        }
    }
    return has_tar_sum(head, size) ? SIGNATURE_TAR : SIGNATURE_NONE;
}

const char *signature_name(enum signature signature)
{
    static const char *const names[] = {
        [SIGNATURE_NONE] = "none", [SIGNATURE_GZIP] = "gzip",   [SIGNATURE_ZSTD] = "zstd",
        [SIGNATURE_XZ] = "xz",     [SIGNATURE_BZIP2] = "bzip2", [SIGNATURE_TAR] = "tar",
        [SIGNATURE_ZIP] = "zip",
    };
    return names[signature];
}

static bool refuse(const char *name, const char *kind, const char *remedy, struct error *error)
{
    return error_set(error, ERROR_INVALID, "%.200s is %s, which cannot be imported; %s", name, kind,
                     remedy);
}

bool signature_check(const char *name, const char *head, size_t size, struct error *error)
{
    /* No list of ids can begin with one of these. A bare "PAR1" or "ORC" could, as both are names
     * of proteins. */
    static const struct {
        struct magic magic;
        const char *kind;
        const char *remedy;
    } unsupported[] = {
        {{MAGIC(0, "\x04\x22\x4d\x18")}, "lz4 data", UNPACK},
        {{MAGIC(0, "\xff\x06\0\0sNaPpY")}, "Snappy data", UNPACK},
        {{MAGIC(0, "\x1f\x9d\x90")}, "data from compress (.Z)", UNPACK},
        {{MAGIC(0, "LZIP\x01")}, "lzip data", UNPACK},
        {{MAGIC(0, "7z\xbc\xaf")}, "a 7z archive", UNPACK},
        {{MAGIC(0, "Rar!\x1a\x07")}, "a RAR archive", UNPACK},
        {{MAGIC(0, "PK\x07\x08")}, "a piece of a split zip archive", UNPACK},
        {{MAGIC(0, "\xd0\xcf\x11\xe0\xa1\xb1")}, "an Excel workbook or the like", SAVE_SHEET},
        {{MAGIC(0, "PAR1\x15")}, "a Parquet file", EXPORT},
        {{MAGIC(0, "ORC\x11\0")}, "an ORC file", EXPORT},
        {{MAGIC(0, "Obj\x01")}, "an Avro file", EXPORT},
        {{MAGIC(0, "ARROW1\0")}, "an Arrow or Feather file", EXPORT},
        {{MAGIC(0, "SQLite format 3\0")}, "an SQLite database", EXPORT},
        {{MAGIC(0, "\x89HDF\r\n")}, "an HDF5 file", EXPORT},
        {{MAGIC(0, "\x93NUMPY")}, "a NumPy array", "write the edges with numpy.savetxt"},
        {{MAGIC(0, "MATLAB 5.0 MAT-file")}, "a MATLAB file", "save it as Matrix Market"},
        {{MAGIC(0, "MATLAB 7.3 MAT-file")}, "a MATLAB file", "save it as Matrix Market"},
        {{MAGIC(0, "%PDF-")}, "a PDF document", EXPORT},
    };
    for (size_t i = 0; i < COUNT_OF(unsupported); i++) {
        if (has_magic(head, size, unsupported[i].magic)) {
            return refuse(name, unsupported[i].kind, unsupported[i].remedy, error);
        }
    }
    return true;
}

bool signature_check_member(const char *name, const char *member, struct error *error)
{
    static const struct {
        const char *member;
        const char *kind;
        const char *remedy;
    } documents[] = {
        {"xl/workbook.xml", "an Excel workbook", SAVE_SHEET},
        {"xl/workbook.bin", "an Excel workbook", SAVE_SHEET},
        {"META-INF/manifest.xml", "an OpenDocument file", SAVE_SHEET},
        {"Index/Document.iwa", "a Numbers document or the like", SAVE_SHEET},
        {"word/document.xml", "a Word document", "save the edges as plain text"},
        {"format.npy", "a SciPy sparse matrix", "write it with scipy.io.mmwrite"},
    };
    for (size_t i = 0; i < COUNT_OF(documents); i++) {
        if (strcmp(member, documents[i].member) == 0) {
            return refuse(name, documents[i].kind, documents[i].remedy, error);
        }
    }
    return true;
}
