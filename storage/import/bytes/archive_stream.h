/* Reads the entries of a tar or zip archive in order, with libarchive. One thread must make all
 * calls, from opening to closing. */
#pragma once

#include "storage/import/bytes/byte_stream.h"
#include "storage/import/bytes/members.h"

struct archive_stream_entry {
    bool ended; /* there are no more entries, and the archive was complete */
    bool empty;
    const char *obstacle;         /* NULL, or why the entry cannot be read: "is encrypted" */
    char name[MEMBER_NAME_BYTES]; /* printable UTF-8 */
};

struct archive_stream;

/* `stream` must be unread and begin with an archive's signature. `stream` and `name` must outlive
 * the result. */
struct archive_stream *archive_stream_open(struct workspace *space, struct byte_stream *stream,
                                           const char *name, struct error *error);
/* Accepts NULL. */
void archive_stream_close(struct archive_stream *self);

/* Moves to the next entry that is not a folder. The result is valid until the next call. */
const struct archive_stream_entry *archive_stream_next(struct archive_stream *self,
                                                       struct error *error);
/* Gives the entry's next bytes, which are valid until the next call. `*size` is 0 at the entry's
 * end, when its size and any checksum have been verified. */
bool archive_stream_read(struct archive_stream *self, const void **bytes, size_t *size,
                         struct error *error);
