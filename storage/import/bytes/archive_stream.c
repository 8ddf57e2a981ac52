/* libarchive gets one format and no filter: the inflow has decompressed already, and only filters
 * ever start programs. It reads through callbacks, so it opens no file and writes none. Every call
 * into it runs in an exit trap. */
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
#define EMPTY_ZIP 22 /* bytes, which libarchive does not know for a zip file */
/* libarchive has no bound on memory, so it is charged for the headers that it reads. A zip's
 * directory takes under 5 times its size, and a tar's map of a sparse file 12 times. */
#define LIBRARY_MEMORY (512 * KIB)
#define ZIP_HEADER_COST 5
#define TAR_HEADER_COST 12

struct bundle {
    struct inflow *inflow;
    const char *name;
    enum signature kind;
    struct archive *archive;
    struct archive_entry *header;
    locale_t former_locale;

    struct claim claim;
    bool has_header; /* one has been read */
    bool in_header;
    uint64_t header_bytes;
    bool drained; /* the last read met the end of the inflow */
    bool failed;  /* in a callback */
    struct error failure;

    struct bundle_entry entry;
    int64_t promised; /* the entry's size, or -1 */
    int64_t given;
    const void *block; /* of the entry's bytes, in libarchive's memory or in `buffer` */
    size_t block_size;
    char buffer[32 * KIB];
};

/* libarchive turns names into the thread's locale, and gives none that does not fit. The locale is
 * loaded at start-up, since glibc never again finds one that it once lacked the memory to load. */
static locale_t utf8_locale;

__attribute__((constructor)) static void load_locale(void)
{
    utf8_locale = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
}

static la_ssize_t on_read(struct archive *archive, void *context, const void **bytes)
{
    (void)archive;
    struct bundle *bundle = context;
    size_t count;
    uint64_t cost = bundle->kind == SIGNATURE_ZIP ? ZIP_HEADER_COST : TAR_HEADER_COST;
    if (!claim_raise(&bundle->claim, LIBRARY_MEMORY + cost * bundle->header_bytes, bundle->name,
                     "the archive's directory", &bundle->failure) ||
        !inflow_read(bundle->inflow, bundle->buffer, sizeof bundle->buffer, &count,
                     &bundle->failure)) {
        bundle->failed = true;
        return ARCHIVE_FATAL;
    }
    bundle->header_bytes += bundle->in_header ? count : 0;
    bundle->drained = count == 0;
    *bytes = bundle->buffer;
    return (la_ssize_t)count;
}

static la_int64_t on_seek(struct archive *archive, void *context, la_int64_t offset, int whence)
{
    (void)archive;
    struct inflow *inflow = ((struct bundle *)context)->inflow;
    uint64_t size = inflow_size(inflow);
    uint64_t from = whence == SEEK_SET ? 0 : whence == SEEK_CUR ? inflow_position(inflow) : size;
    uint64_t position = from + (uint64_t)offset;
    if (position > size) {
        return ARCHIVE_FATAL;
    }
    inflow_seek(inflow, position);
    return (la_int64_t)position;
}

/* It stops at the end, so that libarchive sees when a member is cut short. */
static la_int64_t on_skip(struct archive *archive, void *context, la_int64_t request)
{
    (void)archive;
    struct inflow *inflow = ((struct bundle *)context)->inflow;
    uint64_t count = MIN((uint64_t)request, inflow_size(inflow) - inflow_position(inflow));
    inflow_seek(inflow, inflow_position(inflow) + count);
    return (la_int64_t)count;
}

static bool refuse(const struct bundle *bundle, const char *state, const char *cause,
                   struct error *error)
{
    const char *member = bundle->entry.name;
    const char *place = !*member ? "" : bundle->in_header ? ", after " : ", in ";
    return error_set(error, ERROR_INVALID,
                     "%.140s: the %s archive is %s%s%.140s (%.*s); copy or download the file again",
                     bundle->name, signature_name(bundle->kind), state, place, member,
                     (int)MIN(strcspn(cause, "\n"), 100), cause);
}

/* libarchive takes some failed allocations for bad data, so errno is cleared before each call. */
static bool lacks_memory(const struct bundle *bundle)
{
    return errno == ENOMEM || archive_errno(bundle->archive) == ENOMEM;
}

static bool explain(const struct bundle *bundle, struct error *error)
{
    if (bundle->failed) {
        *error = bundle->failure;
        return false;
    }
    if (lacks_memory(bundle)) {
        return error_memory(error);
    }
    char cause[48];
    if (bundle->drained) {
        snprintf(cause, sizeof cause, "it ends at byte %" PRIu64, inflow_position(bundle->inflow));
        return refuse(bundle, "cut short", cause, error);
    }
    const char *text = archive_error_string(bundle->archive);
    return refuse(bundle, "damaged", text ? text : "a header makes no sense", error);
}

static bool start(void *context, struct error *error)
{
    struct bundle *bundle = context;
    struct archive *archive = bundle->archive = archive_read_new();
    /* archive_read_new does not check that it got a header of its own, so that one is not used. */
    bundle->header = archive ? archive_entry_new2(archive) : NULL;
    if (!bundle->header) {
        return error_memory(error);
    }
    bool seekable = inflow_compression(bundle->inflow, 0) == SIGNATURE_NONE;
    size_t size;
    const char *head = inflow_head(bundle->inflow, &size);
    bool empty = size == EMPTY_ZIP && memcmp(head, "PK\x05\x06", 4) == 0;
    int status;
    if (bundle->kind == SIGNATURE_ZIP) {
        status = seekable ? archive_read_support_format_zip_seekable(archive)
                          : archive_read_support_format_zip_streamable(archive);
    } else {
        /* Otherwise it stops at a block of zeros, before the rest and the inflow's checksum. */
        status = archive_read_support_format_tar(archive);
        status = status ? status : archive_read_set_options(archive, "read_concatenated_archives");
    }
    /* archive_read_open2 would do the following, but crashes if this call lacks memory. */
    if (status != ARCHIVE_OK || archive_read_set_callback_data(archive, bundle) != ARCHIVE_OK) {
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
    if (bundle->failed || lacks_memory(bundle)) {
        return explain(bundle, error);
    }
    if (empty) {
        return error_set(error, ERROR_INVALID, "%.200s is an archive with no files in it",
                         bundle->name);
    }
    char cause[80];
    snprintf(cause, sizeof cause, "no directory ends its %" PRIu64 " bytes",
             inflow_size(bundle->inflow));
    return refuse(bundle, "cut short or damaged",
                  bundle->kind == SIGNATURE_ZIP ? cause : "its first header is bad", error);
}

struct bundle *bundle_open(struct workspace *space, struct inflow *inflow, const char *name,
                           struct error *error)
{
    struct bundle *bundle = workspace_map(space, sizeof *bundle, error);
    if (!bundle) {
        return NULL;
    }
    size_t size;
    const char *head = inflow_head(inflow, &size);
    bundle->inflow = inflow;
    bundle->name = name;
    bundle->kind = signature_find(head, size);
    bundle->claim.space = space;
    bundle->former_locale = uselocale(utf8_locale);
    if (!exit_trap_run(start, bundle, error)) {
        bundle_close(bundle);
        return NULL;
    }
    return bundle;
}

static bool free_archive(void *archive, struct error *error)
{
    (void)error;
    return archive_read_free(archive) == ARCHIVE_OK;
}

void bundle_close(struct bundle *bundle)
{
    if (!bundle) {
        return;
    }
    struct error ignored;
    archive_entry_free(bundle->header);
    exit_trap_run(free_archive, bundle->archive, &ignored);
    uselocale(bundle->former_locale);
    claim_release(&bundle->claim);
    workspace_unmap(bundle->claim.space, bundle);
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

static const char *obstacle_of(const struct bundle *bundle, struct archive_entry *header)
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
    const char *method = archive_format_name(bundle->archive);
    if (bundle->kind == SIGNATURE_ZIP && !strstr(method, "(uncompressed)") &&
        !strstr(method, "(deflation)")) {
        return "is compressed by a method other than deflate";
    }
    return NULL;
}

static bool read_header(struct bundle *bundle, struct error *error)
{
    struct archive *archive = bundle->archive;
    bundle->in_header = true;
    bundle->header_bytes = 0;
    int status = archive_read_next_header2(archive, bundle->header);
    const char *warning = status == ARCHIVE_WARN ? archive_error_string(archive) : NULL;
    /* A name in a strange encoding is no damage. */
    bool harmless = warning && strstr(warning, "converted");
    if (bundle->failed || (status != ARCHIVE_OK && status != ARCHIVE_EOF && !harmless)) {
        return explain(bundle, error);
    }
    bundle->entry.ended = status == ARCHIVE_EOF;
    /* libarchive accepts a tar that stops between two members, without its closing zeros. */
    if (bundle->entry.ended && bundle->kind == SIGNATURE_TAR &&
        archive_filter_bytes(archive, 0) - archive_read_header_position(archive) < TAR_BLOCK) {
        return explain(bundle, error);
    }
    bundle->in_header = false;
    bundle->has_header = true;
    return true;
}

static bool read_entry(void *context, struct error *error)
{
    struct bundle *bundle = context;
    struct bundle_entry *entry = &bundle->entry;
    struct archive_entry *header = bundle->header;
    do {
        errno = 0;
        if (bundle->has_header && archive_read_data_skip(bundle->archive) != ARCHIVE_OK) {
            return explain(bundle, error);
        }
        if (!workspace_check(bundle->claim.space, error) || !read_header(bundle, error)) {
            return false;
        }
        if (entry->ended) {
            return inflow_verify(bundle->inflow, UINT64_MAX, error);
        }
        const char *path = archive_entry_pathname(header);
        /* After a failed allocation it may go on with no name, or with a zip's fallback name. */
        if (lacks_memory(bundle)) {
            return error_memory(error);
        }
        copy_name(entry->name, path);
    } while (archive_entry_filetype(header) == AE_IFDIR && archive_entry_size(header) == 0);
    bundle->promised = archive_entry_size_is_set(header) ? archive_entry_size(header) : -1;
    bundle->given = 0;
    entry->obstacle = obstacle_of(bundle, header);
    entry->empty = bundle->promised == 0 && archive_entry_filetype(header) == AE_IFREG &&
                   !archive_entry_hardlink(header);
    return true;
}

const struct bundle_entry *bundle_next(struct bundle *bundle, struct error *error)
{
    return exit_trap_run(read_entry, bundle, error) ? &bundle->entry : NULL;
}

static bool read_block(void *context, struct error *error)
{
    struct bundle *bundle = context;
    size_t *size = &bundle->block_size;
    int status;
    do {
        la_int64_t offset;
        *size = 0;
        errno = 0;
        status = archive_read_data_block(bundle->archive, &bundle->block, size, &offset);
    } while (status == ARCHIVE_OK && *size == 0 && !bundle->failed && !bundle->drained);
    if (bundle->failed || (status != ARCHIVE_EOF && (status != ARCHIVE_OK || *size == 0))) {
        return explain(bundle, error);
    }
    bundle->given += (int64_t)*size;
    return *size > 0 || bundle->promised < 0 || bundle->given == bundle->promised ||
           refuse(bundle, "damaged", "its size is not what the header says", error);
}

bool bundle_read(struct bundle *bundle, const void **bytes, size_t *size, struct error *error)
{
    bool ok = exit_trap_run(read_block, bundle, error);
    *bytes = bundle->block;
    *size = bundle->block_size;
    return ok;
}
