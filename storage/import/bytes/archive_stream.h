/* Walks through a tar or zip archive, by libarchive. One thread, from opening to closing. */
#pragma once

#include "storage/import/bytes/byte_stream.h"
#include "storage/import/bytes/members.h"

struct archive_stream_entry {
    bool ended; /* there is no entry, and the archive has proved whole */
    bool empty;
    const char *obstacle;         /* NULL, or why it cannot be read: "is encrypted" */
    char name[MEMBER_NAME_BYTES]; /* printable UTF-8 */
};

struct archive_stream;

/* The inflow is unread and begins with an archive's signature. It and the name must outlive the
 * bundle. */
struct archive_stream *archive_stream_open(struct workspace *space, struct byte_stream *stream,
                                           const char *name, struct error *error);
/* Accepts NULL. */
void archive_stream_close(struct archive_stream *archive);

/* Moves to the next entry that is no folder. The result is good until the next call. */
const struct archive_stream_entry *archive_stream_next(struct archive_stream *archive,
                                                       struct error *error);
/* The entry's next bytes, good until the next call. `*size` is 0 at its end, by when its size and
 * any checksum have been verified. */
bool archive_stream_read(struct archive_stream *archive, const void **bytes, size_t *size,
                         struct error *error);
