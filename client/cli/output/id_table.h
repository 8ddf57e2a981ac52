/* Maps a graph's vertex numbers to their ids, already formatted for export. A short id is stored
 * inline in its entry, so that a look-up costs one cache miss. Data that exceeds the memory limit
 * goes to mapped scratch files. */
#pragma once

#include <stdint.h>
#include <string.h>

#include "base/error.h"
#include "base/text.h"

#define ID_TABLE_INLINE 14

union id_table_entry {
    struct {
        uint8_t length; /* 0 for a long id */
        bool used;
        char bytes[ID_TABLE_INLINE];
    };
    struct {
        uint16_t overlap; /* overlays `length` and `used` */
        uint32_t length;
        uint64_t offset;
    } external;
};

struct id_table {
    union id_table_entry *entries;
    uint64_t count;
    uint64_t used; /* distinct ids that have been written */
    bool entries_on_disk;
    char *long_ids;         /* all the long ids, after id_table_finish */
    struct text pending;    /* the long ids after the `file_size` bytes in the file */
    uint64_t pending_limit; /* the size at which `pending` goes to the file */
    uint64_t file_size;
    bool has_file;
    int fd;
};

/* Free the table even after a failure. */
bool id_table_open(struct id_table *table, uint64_t count, uint64_t memory, struct error *error);
/* Accepts {0}. */
void id_table_free(struct id_table *table);
bool id_table_set(struct id_table *table, uint64_t number, const char *bytes, size_t size,
                  struct error *error);
/* Call it between the last id_table_set and the first id_table_write. */
bool id_table_finish(struct id_table *table, struct error *error);

/* Compares two ids that are numbers of up to ID_TABLE_INLINE digits. */
static inline bool id_table_is_less(const struct id_table *table, uint64_t one, uint64_t other)
{
    const union id_table_entry *first = &table->entries[one];
    const union id_table_entry *second = &table->entries[other];
    return first->length != second->length
               ? first->length < second->length
               : memcmp(first->bytes, second->bytes, ID_TABLE_INLINE) < 0;
}

/* Appends the vertex's id, and then the byte `after`. */
static inline void id_table_write(struct id_table *table, uint64_t number, char after,
                                  struct text *out)
{
    union id_table_entry *entry = &table->entries[number];
    size_t length = entry->length ? entry->length : entry->external.length;
    char *at = text_reserve(out, length + ID_TABLE_INLINE);
    if (!at) {
        return;
    }
    if (entry->length) {
        memcpy(at, entry->bytes, ID_TABLE_INLINE);
    } else if (length) {
        memcpy(at, table->long_ids + entry->external.offset, length);
    }
    at[length] = after;
    text_commit(out, length + 1);
    if (!entry->used) {
        entry->used = true;
        table->used++;
    }
}
