/* Copies the members of an archive that hold the graph to a scratch file. Readers can then open
 * each member as often as they like, and damage to the archive is found before any line is parsed.
 * One thread. */
#pragma once

#include "storage/import/bytes/byte_stream.h"
#include "storage/import/bytes/members.h"

/* Start from {.space = ..., .fd = -1}. One unpacker serves all the archives of an import. */
struct unpacker {
    struct workspace *space;
    int fd; /* opened when first needed; the owner closes it */
    uint64_t size;
    uint64_t walked; /* the decompressed size of the archives so far */
};

/* Fills `members`, which is empty, and unpacks those that are chosen. */
bool unpack_archive(struct unpacker *unpacker, const struct byte_stream_file *file,
                    struct members *members, struct error *error);
