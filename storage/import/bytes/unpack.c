/* One pass over the archive lists the members, and a second copies those that were chosen. If a
 * pass has to decompress the whole archive, the first pass also copies the likely members, so that
 * the second is seldom needed. */
#include "storage/import/bytes/unpack.h"

#include "base/file.h"
#include "base/scratch.h"
#include "storage/import/bytes/archive_stream.h"

struct walk {
    struct unpacker *unpacker;
    struct members *members;
    struct byte_stream *stream;
    struct archive_stream *archive;
    uint64_t length; /* of the archive, once decompressed */
};

typedef bool walk_visit(struct walk *walk, const struct archive_stream_entry *entry,
                        struct error *error);

static bool copy_member(struct walk *walk, struct member *member, struct error *error)
{
    struct unpacker *unpacker = walk->unpacker;
    if (unpacker->fd < 0) {
        unpacker->fd = scratch_open(unpacker->space->folder, unpacker->space->scratch, error);
        if (unpacker->fd < 0) {
            return false;
        }
    }
    member->offset = unpacker->size;
    size_t size;
    do {
        const void *bytes = NULL;
        if (!workspace_check(unpacker->space, error) ||
            !archive_stream_read(walk->archive, &bytes, &size, error) ||
            !byte_stream_check_limits(walk->stream, unpacker->size + size, error) ||
            !scratch_write(unpacker->fd, WORKSPACE_SCRATCH, bytes, size, unpacker->size, error)) {
            return false;
        }
        unpacker->size += size;
        byte_stream_report_progress(walk->stream);
    } while (size > 0);
    member->size = unpacker->size - member->offset;
    member->unpacked = true;
    return true;
}

static bool list_member(struct walk *walk, const struct archive_stream_entry *entry,
                        struct error *error)
{
    if (!signature_check_member(walk->members->archive, entry->name, error)) {
        return false;
    }
    struct member *member = members_add(walk->members, entry->name, entry->empty, error);
    if (!member || byte_stream_compression(walk->stream, 0) == SIGNATURE_NONE) {
        return member != NULL;
    }
    byte_stream_report_progress(walk->stream);
    return entry->obstacle || !members_expect(walk->members, member) ||
           copy_member(walk, member, error);
}

static bool needs_unpacking(const struct member *member)
{
    return member && member->role >= MEMBER_EDGES && !member->unpacked;
}

static bool copy_if_chosen(struct walk *walk, const struct archive_stream_entry *entry,
                           struct error *error)
{
    struct member *member = members_find(walk->members, entry->name);
    if (!needs_unpacking(member)) {
        return true;
    }
    if (entry->obstacle) {
        return error_set(error, ERROR_INVALID, "%.200s: the member %.200s %s; unpack it first",
                         walk->members->archive, entry->name, entry->obstacle);
    }
    return copy_member(walk, member, error);
}

static bool walk_through(struct walk *walk, const struct byte_stream_file *file, walk_visit *visit,
                         struct error *error)
{
    struct workspace *space = walk->unpacker->space;
    struct byte_stream_file placed = *file;
    placed.before = walk->unpacker->walked;
    walk->stream = byte_stream_open(space, &placed, error);
    walk->archive =
        walk->stream ? archive_stream_open(space, walk->stream, file->name, error) : NULL;
    const struct archive_stream_entry *entry;
    do {
        entry = walk->archive ? archive_stream_next(walk->archive, error) : NULL;
    } while (entry && !entry->ended && visit(walk, entry, error));
    bool ok = entry && entry->ended;
    if (ok) {
        walk->length = byte_stream_position(walk->stream);
    }
    archive_stream_close(walk->archive);
    byte_stream_close(walk->stream);
    return ok;
}

static bool any_needs_unpacking(const struct members *members)
{
    for (size_t i = 0; i < members->count; i++) {
        if (needs_unpacking(&members->items[i])) {
            return true;
        }
    }
    return false;
}

bool unpack_archive(struct unpacker *unpacker, const struct byte_stream_file *file,
                    struct members *members, struct error *error)
{
    struct walk walk = {.unpacker = unpacker, .members = members};
    if (!walk_through(&walk, file, list_member, error) || !members_choose(members, error) ||
        (any_needs_unpacking(members) && !walk_through(&walk, file, copy_if_chosen, error))) {
        return false;
    }
    unpacker->walked += walk.length;
    return !any_needs_unpacking(members) ||
           error_set(error, ERROR_CONFLICT, "%.200s changed while it was read; import it again",
                     file->name);
}
