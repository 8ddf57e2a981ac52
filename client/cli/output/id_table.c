#include "client/cli/output/id_table.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/util.h"
#include "client/launch.h"

#define SCRATCH "the temporary file of ids (set TMPDIR, or raise --memory)"

static size_t slot_bytes(const struct id_table *names)
{
    return names->count * sizeof *names->slots;
}

/* The blocks are claimed first, since a full disk under a mapping would end the process. */
static void *map_file(int fd, size_t size, struct error *error)
{
    int code = posix_fallocate(fd, 0, (off_t)size);
    void *map = code ? MAP_FAILED : mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (map == MAP_FAILED) {
        error_system(error, code ? code : errno, "cannot make " SCRATCH);
        return NULL;
    }
    return map;
}

bool id_table_open(struct id_table *names, uint64_t count, uint64_t memory, struct error *error)
{
    *names = (struct id_table){.count = count};
    names->slots_on_disk = slot_bytes(names) > memory;
    /* A growing text may take twice its length. */
    names->room = MAX((memory - (names->slots_on_disk ? 0 : slot_bytes(names))) / 2, 4 * KIB);
    if (!names->slots_on_disk) {
        return (names->slots = memory_map(slot_bytes(names))) || error_memory(error);
    }
    int fd = file_open_scratch(launch_temporary_folder(), error);
    if (fd >= 0) {
        names->slots = map_file(fd, slot_bytes(names), error);
        close(fd);
    }
    return names->slots != NULL;
}

void id_table_free(struct id_table *names)
{
    if (!names->slots_on_disk) {
        memory_unmap(names->slots, slot_bytes(names));
    } else if (names->slots) {
        munmap(names->slots, slot_bytes(names));
    }
    if (names->spilt && names->long_ones) {
        munmap(names->long_ones, names->spilt);
    }
    if (names->has_file) {
        close(names->fd);
    }
    text_free(&names->pending);
}

static bool spill(struct id_table *names, struct error *error)
{
    if (!names->has_file) {
        names->fd = file_open_scratch(launch_temporary_folder(), error);
        names->has_file = names->fd >= 0;
    }
    struct text *pending = &names->pending;
    bool ok = names->has_file && file_write_at(names->fd, SCRATCH, pending->data, pending->length,
                                               names->spilt, error);
    names->spilt += pending->length;
    text_clear(pending);
    return ok;
}

bool id_table_set(struct id_table *names, uint64_t number, const char *bytes, size_t size,
                  struct error *error)
{
    union name *name = &names->slots[number];
    if (size > 0 && size <= NAME_INLINE) {
        name->length = (uint8_t)size;
        memcpy(name->bytes, bytes, size);
        return true;
    }
    name->apart.length = (uint32_t)size;
    name->apart.offset = names->spilt + names->pending.length;
    text_append(&names->pending, bytes, size);
    return (!names->pending.failed || error_memory(error)) &&
           (names->pending.length < names->room || spill(names, error));
}

bool id_table_finish(struct id_table *names, struct error *error)
{
    if (!names->spilt) {
        names->long_ones = names->pending.data;
        return true;
    }
    bool ok = spill(names, error) && (names->long_ones = map_file(names->fd, names->spilt, error));
    text_free(&names->pending);
    return ok;
}
