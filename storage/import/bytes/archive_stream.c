/* libarchive is given one format and no decompression filter: the byte stream has decompressed the
 * data already, and only filters ever start other programs. libarchive reads through callbacks, so
 * it neither opens nor writes a file. Calls into it run inside an exit trap (exit_trap.h). */
#include "storage/import/bytes/archive_stream.h"

#include <archive.h>
#include <archive_entry.h>
#include <errno.h>
#include <inttypes.h>
#include <locale.h>
#include <stdio.h>
#include <string.h>

#include "storage/import/bytes/charset.h"
#include "storage/import/bytes/exit_trap.h"

#define TAR_BLOCK 512
#define EMPTY_ZIP 22 /* the size of an empty zip file, which libarchive does not recognise */
/* libarchive cannot limit its memory, so the import is charged in proportion to the header bytes
 * that libarchive reads. A zip's directory takes under 5 times its size, and a tar's map of a
 * sparse file 12 times. */
#define LIBRARY_MEMORY (512 * KIB)
#define ZIP_HEADER_COST 5
#define TAR_HEADER_COST 12

struct archive_stream {
    struct byte_stream *stream;
    const char *name;
    enum signature kind;
    struct archive *archive;
    struct archive_entry *header;
    locale_t former_locale;

    struct memory_charge charge;
    bool has_header; /* at least one header has been read */
    bool in_header;
    uint64_t header_bytes;
    bool drained; /* the last read met the end of the byte stream */
    bool failed;  /* a callback has failed, with `failure` */
    struct error failure;

    struct archive_stream_entry entry;
    int64_t promised; /* the entry's size, or -1 */
    int64_t given;
    const void *block; /* the entry's latest bytes, in libarchive's memory or in `buffer` */
    size_t block_size;
    char buffer[32 * KIB];
};

/* libarchive converts member names to the thread's locale, and gives no name if it cannot. The
 * locale is loaded at start-up, because after glibc has once lacked the memory to load a locale, it
 * never finds that locale again. */
static locale_t utf8_locale;

__attribute__((constructor)) static void load_locale(void)
{
    utf8_locale = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
}

static la_ssize_t on_read(struct archive *archive, void *context, const void **bytes)
{
    (void)archive;
    struct archive_stream *self = context;
    size_t count;
    uint64_t cost = self->kind == SIGNATURE_ZIP ? ZIP_HEADER_COST : TAR_HEADER_COST;
    if (!memory_charge_raise(&self->charge, LIBRARY_MEMORY + cost * self->header_bytes, self->name,
                             "the archive's directory", &self->failure) ||
        !byte_stream_read(self->stream, self->buffer, sizeof self->buffer, &count,
                          &self->failure)) {
        self->failed = true;
        return ARCHIVE_FATAL;
    }
    self->header_bytes += self->in_header ? count : 0;
    self->drained = count == 0;
    *bytes = self->buffer;
    return (la_ssize_t)count;
}

static la_int64_t on_seek(struct archive *archive, void *context, la_int64_t offset, int whence)
{
    (void)archive;
    struct byte_stream *stream = ((struct archive_stream *)context)->stream;
    uint64_t size = byte_stream_size(stream);
    uint64_t from = whence == SEEK_SET   ? 0
                    : whence == SEEK_CUR ? byte_stream_position(stream)
                                         : size;
    uint64_t position = from + (uint64_t)offset;
    if (position > size) {
        return ARCHIVE_FATAL;
    }
    byte_stream_seek(stream, position);
    return (la_int64_t)position;
}

/* Never skips past the end of the file, so that libarchive notices a truncated member. */
static la_int64_t on_skip(struct archive *archive, void *context, la_int64_t request)
{
    (void)archive;
    struct byte_stream *stream = ((struct archive_stream *)context)->stream;
    uint64_t count =
        MIN((uint64_t)request, byte_stream_size(stream) - byte_stream_position(stream));
    byte_stream_seek(stream, byte_stream_position(stream) + count);
    return (la_int64_t)count;
}

static bool refuse(const struct archive_stream *self, const char *state, const char *cause,
                   struct error *error)
{
    const char *member = self->entry.name;
    const char *place = !*member ? "" : self->in_header ? ", after " : ", in ";
    return error_set(error, ERROR_INVALID,
                     "%.140s: the %s archive is %s%s%.140s (%.*s); copy or download the file again",
                     self->name, signature_name(self->kind), state, place, member,
                     (int)MIN(strcspn(cause, "\n"), 100), cause);
}

/* libarchive reports some failed allocations as bad data. To tell them apart, errno is cleared
 * before each call. */
static bool lacks_memory(const struct archive_stream *self)
{
    return errno == ENOMEM || archive_errno(self->archive) == ENOMEM;
}

static bool explain(const struct archive_stream *self, struct error *error)
{
    if (self->failed) {
        *error = self->failure;
        return false;
    }
    if (lacks_memory(self)) {
        return error_memory(error);
    }
    char cause[48];
    if (self->drained) {
        snprintf(cause, sizeof cause, "it ends at byte %" PRIu64,
                 byte_stream_position(self->stream));
        return refuse(self, "cut short", cause, error);
    }
    const char *text = archive_error_string(self->archive);
    return refuse(self, "damaged", text ? text : "a header makes no sense", error);
}

static bool start(void *context, struct error *error)
{
    struct archive_stream *self = context;
    struct archive *archive = self->archive = archive_read_new();
    /* archive_read_new does not check the allocation of its built-in entry, so allocate another. */
    self->header = archive ? archive_entry_new2(archive) : NULL;
    if (!self->header) {
        return error_memory(error);
    }
    bool seekable = byte_stream_compression(self->stream, 0) == SIGNATURE_NONE;
    size_t size;
    const char *head = byte_stream_head(self->stream, &size);
    bool empty = size == EMPTY_ZIP && memcmp(head, "PK\x05\x06", 4) == 0;
    int status;
    if (self->kind == SIGNATURE_ZIP) {
        status = seekable ? archive_read_support_format_zip_seekable(archive)
                          : archive_read_support_format_zip_streamable(archive);
    } else {
        /* Without this option libarchive stops at a block of zeros, and never reaches later members
         * or the compressed stream's checksum. */
        status = archive_read_support_format_tar(archive);
        status = status ? status : archive_read_set_options(archive, "read_concatenated_archives");
    }
    /* archive_read_open2 would do the following, but crashes if this call lacks memory. */
    if (status != ARCHIVE_OK || archive_read_set_callback_data(archive, self) != ARCHIVE_OK) {
        return error_memory(error);
    }
    archive_read_set_read_callback(archive, on_read);
    if (seekable) {
        archive_read_set_skip_callback(archive, on_skip);
        archive_read_set_seek_callback(archive, on_seek);
    }
    errno = 0;
    if (archive_read_open1(archive) == ARCHIVE_OK) {
        return true;
    }
    if (self->failed || lacks_memory(self)) {
        return explain(self, error);
    }
    if (empty) {
        return error_set(error, ERROR_INVALID, "%.200s is an archive with no files in it",
                         self->name);
    }
    char cause[80];
    snprintf(cause, sizeof cause, "no directory ends its %" PRIu64 " bytes",
             byte_stream_size(self->stream));
    return refuse(self, "cut short or damaged",
                  self->kind == SIGNATURE_ZIP ? cause : "its first header is bad", error);
}

struct archive_stream *archive_stream_open(struct workspace *space, struct byte_stream *stream,
                                           const char *name, struct error *error)
{
    struct archive_stream *self = workspace_map(space, sizeof *self, error);
    if (!self) {
        return NULL;
    }
    size_t size;
    const char *head = byte_stream_head(stream, &size);
    self->stream = stream;
    self->name = name;
    self->kind = signature_find(head, size);
    self->charge.space = space;
    self->former_locale = uselocale(utf8_locale);
    if (!exit_trap_run(start, self, error)) {
        archive_stream_close(self);
        return NULL;
    }
    return self;
}

static bool free_archive(void *archive, struct error *error)
{
    (void)error;
    return archive_read_free(archive) == ARCHIVE_OK;
}

void archive_stream_close(struct archive_stream *self)
{
    if (!self) {
        return;
    }
    struct error ignored;
    archive_entry_free(self->header);
    exit_trap_run(free_archive, self->archive, &ignored);
    uselocale(self->former_locale);
    memory_charge_release(&self->charge);
    workspace_unmap(self->charge.space, self);
}

static void copy_name(char name[MEMBER_NAME_BYTES], const char *path)
{
    path = path ? path : "?";
    while (strncmp(path, "./", 2) == 0) {
        path += 2;
    }
    snprintf(name, MEMBER_NAME_BYTES, "%s", path);
    for (size_t at = 0, size = strlen(name); at < size;) {
        size_t length = charset_utf8_length(name + at, size - at);
        if (length == 0 || (unsigned char)name[at] < ' ' || name[at] == '\x7f') {
            name[at] = '?';
        }
        at += MAX(length, 1);
    }
}

static const char *obstacle_of(const struct archive_stream *self, struct archive_entry *header)
{
    if (archive_entry_filetype(header) != AE_IFREG || archive_entry_hardlink(header)) {
        return "is a link or a device";
    }
    if (archive_entry_is_encrypted(header)) {
        return "is encrypted";
    }
    if (archive_entry_sparse_count(header) > 0) {
        return "is stored as a sparse file";
    }
    /* For zip's rarer methods libarchive would take whatever memory the member asks for. */
    const char *method = archive_format_name(self->archive);
    if (self->kind == SIGNATURE_ZIP && !strstr(method, "(uncompressed)") &&
        !strstr(method, "(deflation)")) {
        return "is compressed by a method other than deflate";
    }
    return NULL;
}

static bool read_header(struct archive_stream *self, struct error *error)
{
    struct archive *archive = self->archive;
    self->in_header = true;
    self->header_bytes = 0;
    int status = archive_read_next_header2(archive, self->header);
    const char *warning = status == ARCHIVE_WARN ? archive_error_string(archive) : NULL;
    /* A name that cannot be converted does not mean that the archive is damaged. */
    bool harmless = warning && strstr(warning, "converted");
    if (self->failed || (status != ARCHIVE_OK && status != ARCHIVE_EOF && !harmless)) {
        return explain(self, error);
    }
    self->entry.ended = status == ARCHIVE_EOF;
    /* libarchive accepts a tar that stops between two members, without its closing zeros. */
    if (self->entry.ended && self->kind == SIGNATURE_TAR &&
        archive_filter_bytes(archive, 0) - archive_read_header_position(archive) < TAR_BLOCK) {
        return explain(self, error);
    }
    self->in_header = false;
    self->has_header = true;
    return true;
}

static bool read_entry(void *context, struct error *error)
{
    struct archive_stream *self = context;
    struct archive_stream_entry *entry = &self->entry;
    struct archive_entry *header = self->header;
    do {
        errno = 0;
        if (self->has_header && archive_read_data_skip(self->archive) != ARCHIVE_OK) {
            return explain(self, error);
        }
        if (!workspace_check(self->charge.space, error) || !read_header(self, error)) {
            return false;
        }
        if (entry->ended) {
            return byte_stream_verify(self->stream, UINT64_MAX, error);
        }
        const char *path = archive_entry_pathname(header);
        /* After a failed allocation libarchive may go on with no name, or with a zip's fallback
         * name. */
        if (lacks_memory(self)) {
            return error_memory(error);
        }
        copy_name(entry->name, path);
    } while (archive_entry_filetype(header) == AE_IFDIR && archive_entry_size(header) == 0);
    self->promised = archive_entry_size_is_set(header) ? archive_entry_size(header) : -1;
    self->given = 0;
    entry->obstacle = obstacle_of(self, header);
    entry->empty = self->promised == 0 && archive_entry_filetype(header) == AE_IFREG &&
                   !archive_entry_hardlink(header);
    return true;
}

const struct archive_stream_entry *archive_stream_next(struct archive_stream *self,
                                                       struct error *error)
{
    return exit_trap_run(read_entry, self, error) ? &self->entry : NULL;
}

static bool read_block(void *context, struct error *error)
{
    struct archive_stream *self = context;
    size_t *size = &self->block_size;
    int status;
    do {
        la_int64_t offset;
        *size = 0;
        errno = 0;
        status = archive_read_data_block(self->archive, &self->block, size, &offset);
    } while (status == ARCHIVE_OK && *size == 0 && !self->failed && !self->drained);
    if (self->failed || (status != ARCHIVE_EOF && (status != ARCHIVE_OK || *size == 0))) {
        return explain(self, error);
    }
    self->given += (int64_t)*size;
    return *size > 0 || self->promised < 0 || self->given == self->promised ||
           refuse(self, "damaged", "its size is not what the header says", error);
}

bool archive_stream_read(struct archive_stream *self, const void **bytes, size_t *size,
                         struct error *error)
{
    bool ok = exit_trap_run(read_block, self, error);
    *bytes = self->block;
    *size = self->block_size;
    return ok;
}
