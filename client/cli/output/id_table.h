/* What to write for each vertex of a graph, by number. A short name lies in its slot, so that
 * looking one up misses the cache once. What exceeds the given memory lies in mapped temporary
 * files. */
#pragma once

#include <stdint.h>
#include <string.h>

#include "base/error.h"
#include "base/text.h"

#define NAME_INLINE 14

union name {
    struct {
        uint8_t length; /* 0 for a long name */
        bool used;
        char bytes[NAME_INLINE];
    };
    struct {
        uint16_t overlap; /* with `length` and `used` */
        uint32_t length;
        uint64_t offset;
    } apart;
};

struct id_table {
    union name *slots;
    uint64_t count;
    uint64_t used; /* how many have been written */
    bool slots_on_disk;
    char *long_ones;     /* all of them, once finished */
    struct text pending; /* those that follow the `spilt` bytes in the file */
    uint64_t room;       /* for `pending` */
    uint64_t spilt;
    bool has_file;
    int fd;
};

/* Free them even after a failure. */
bool id_table_open(struct id_table *names, uint64_t count, uint64_t memory, struct error *error);
/* Accepts {0}. */
void id_table_free(struct id_table *names);
bool id_table_set(struct id_table *names, uint64_t number, const char *bytes, size_t size,
                  struct error *error);
/* Call it between the last id_table_set and the first id_table_write. */
bool id_table_finish(struct id_table *names, struct error *error);

/* For names that are numbers of up to NAME_INLINE digits. */
static inline bool id_table_is_less(const struct id_table *names, uint64_t one, uint64_t other)
{
    const union name *first = &names->slots[one];
    const union name *second = &names->slots[other];
    return first->length != second->length ? first->length < second->length
                                           : memcmp(first->bytes, second->bytes, NAME_INLINE) < 0;
}

/* Appends the name, and `after` it one more byte. */
static inline void id_table_write(struct id_table *names, uint64_t number, char after,
                                  struct text *out)
{
    union name *name = &names->slots[number];
    size_t length = name->length ? name->length : name->apart.length;
    char *at = text_reserve(out, length + NAME_INLINE);
    if (!at) {
        return;
    }
    if (name->length) {
        memcpy(at, name->bytes, NAME_INLINE);
    } else if (length) {
        memcpy(at, names->long_ones + name->apart.offset, length);
    }
    at[length] = after;
    text_commit(out, length + 1);
    if (!name->used) {
        name->used = true;
        names->used++;
    }
}
