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

static size_t entry_bytes(const struct id_table *table)
{
    return table->count * sizeof *table->entries;
}

/* The blocks are allocated first, since a write to a mapping on a full disk would kill the
 * process. */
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

bool id_table_open(struct id_table *table, uint64_t count, uint64_t memory, struct error *error)
{
    *table = (struct id_table){.count = count};
    table->entries_on_disk = entry_bytes(table) > memory;
    /* A growing text may allocate twice its length. */
    table->pending_limit =
        MAX((memory - (table->entries_on_disk ? 0 : entry_bytes(table))) / 2, 4 * KIB);
    if (!table->entries_on_disk) {
        return (table->entries = memory_map(entry_bytes(table))) || error_memory(error);
    }
    int fd = file_open_scratch(launch_temporary_folder(), error);
    if (fd >= 0) {
        table->entries = map_file(fd, entry_bytes(table), error);
        close(fd);
    }
    return table->entries != NULL;
}

void id_table_free(struct id_table *table)
{
    if (!table->entries_on_disk) {
        memory_unmap(table->entries, entry_bytes(table));
    } else if (table->entries) {
        munmap(table->entries, entry_bytes(table));
    }
    if (table->file_size && table->long_ids) {
        munmap(table->long_ids, table->file_size);
    }
    if (table->has_file) {
        close(table->fd);
    }
    text_free(&table->pending);
}

static bool flush_pending(struct id_table *table, struct error *error)
{
    if (!table->has_file) {
        table->fd = file_open_scratch(launch_temporary_folder(), error);
        table->has_file = table->fd >= 0;
    }
    struct text *pending = &table->pending;
    bool ok = table->has_file && file_write_at(table->fd, SCRATCH, pending->data, pending->length,
                                               table->file_size, error);
    table->file_size += pending->length;
    text_clear(pending);
    return ok;
}

bool id_table_set(struct id_table *table, uint64_t number, const char *bytes, size_t size,
                  struct error *error)
{
    union id_table_entry *entry = &table->entries[number];
    if (size > 0 && size <= ID_TABLE_INLINE) {
        entry->length = (uint8_t)size;
        memcpy(entry->bytes, bytes, size);
        return true;
    }
    entry->external.length = (uint32_t)size;
    entry->external.offset = table->file_size + table->pending.length;
    text_append(&table->pending, bytes, size);
    return (!table->pending.failed || error_memory(error)) &&
           (table->pending.length < table->pending_limit || flush_pending(table, error));
}

bool id_table_finish(struct id_table *table, struct error *error)
{
    if (!table->file_size) {
        table->long_ids = table->pending.data;
        return true;
    }
    bool ok = flush_pending(table, error) &&
              (table->long_ids = map_file(table->fd, table->file_size, error));
    text_free(&table->pending);
    return ok;
}
