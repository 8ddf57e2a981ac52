/* One walk lists the members and a second copies the chosen. Where a walk means decompressing
 * everything, the first copies the likely members too, so the second is seldom needed. */
#include "storage/import/bytes/unpack.h"

#include "base/file.h"
#include "base/scratch.h"
#include "storage/import/bytes/archive_stream.h"

struct walk {
    struct unpacker *unpacker;
    struct members *members;
    struct inflow *inflow;
    struct bundle *bundle;
    uint64_t length; /* of the archive, once decompressed */
};

typedef bool walk_visit(struct walk *walk, const struct bundle_entry *entry, struct error *error);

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
            !bundle_read(walk->bundle, &bytes, &size, error) ||
            !inflow_check_limits(walk->inflow, unpacker->size + size, error) ||
            !scratch_write(unpacker->fd, WORKSPACE_SCRATCH, bytes, size, unpacker->size, error)) {
            return false;
        }
        unpacker->size += size;
        inflow_report_progress(walk->inflow);
    } while (size > 0);
    member->size = unpacker->size - member->offset;
    member->unpacked = true;
    return true;
}

static bool list_member(struct walk *walk, const struct bundle_entry *entry, struct error *error)
{
    if (!signature_check_member(walk->members->archive, entry->name, error)) {
        return false;
    }
    struct member *member = members_add(walk->members, entry->name, entry->empty, error);
    if (!member || inflow_compression(walk->inflow, 0) == SIGNATURE_NONE) {
        return member != NULL;
    }
    inflow_report_progress(walk->inflow);
    return entry->obstacle || !members_expect(walk->members, member) ||
           copy_member(walk, member, error);
}

static bool is_awaited(const struct member *member)
{
    return member && member->role >= MEMBER_EDGES && !member->unpacked;
}

static bool copy_if_chosen(struct walk *walk, const struct bundle_entry *entry, struct error *error)
{
    struct member *member = members_find(walk->members, entry->name);
    if (!is_awaited(member)) {
        return true;
    }
    if (entry->obstacle) {
        return error_set(error, ERROR_INVALID, "%.200s: the member %.200s %s; unpack it first",
                         walk->members->archive, entry->name, entry->obstacle);
    }
    return copy_member(walk, member, error);
}

static bool walk_through(struct walk *walk, const struct inflow_file *file, walk_visit *visit,
                         struct error *error)
{
    struct workspace *space = walk->unpacker->space;
    struct inflow_file placed = *file;
    placed.before = walk->unpacker->walked;
    walk->inflow = inflow_open(space, &placed, error);
    walk->bundle = walk->inflow ? bundle_open(space, walk->inflow, file->name, error) : NULL;
    const struct bundle_entry *entry;
    do {
        entry = walk->bundle ? bundle_next(walk->bundle, error) : NULL;
    } while (entry && !entry->ended && visit(walk, entry, error));
    bool ok = entry && entry->ended;
    if (ok) {
        walk->length = inflow_position(walk->inflow);
    }
    bundle_close(walk->bundle);
    inflow_close(walk->inflow);
    return ok;
}

static bool any_awaited(const struct members *members)
{
    for (size_t i = 0; i < members->count; i++) {
        if (is_awaited(&members->items[i])) {
            return true;
        }
    }
    return false;
}

bool unpack_archive(struct unpacker *unpacker, const struct inflow_file *file,
                    struct members *members, struct error *error)
{
    struct walk walk = {.unpacker = unpacker, .members = members};
    if (!walk_through(&walk, file, list_member, error) || !members_choose(members, error) ||
        (any_awaited(members) && !walk_through(&walk, file, copy_if_chosen, error))) {
        return false;
    }
    unpacker->walked += walk.length;
    return !any_awaited(members) ||
           error_set(error, ERROR_CONFLICT, "%.200s changed while it was read; import it again",
                     file->name);
}
