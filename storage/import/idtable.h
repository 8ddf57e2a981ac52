/* A hash table that gives each distinct id an index, in order of arrival. Its memory is the
 * workspace's: 13 to 20 bytes an id, and the text. It locks nothing. */
#pragma once

#include <string.h>

#include "storage/import/workspace.h"

#define IDTABLE_ABSENT UINT32_MAX
#define IDTABLE_LONGEST_TEXT UINT16_MAX

/* An id where it stands in the input. */
struct id_mention {
    union {
        uint64_t number;
        const char *text;
    };
    uint32_t length; /* of the text */
    uint32_t line;   /* counted from the block's first */
};

union id_value {
    uint64_t number;
    const char *text; /* its length is in the two bytes before it */
};

struct idtable {
    struct workspace *space;
    enum id_type type;
    uint64_t seed;
    uint64_t limit; /* the most ids */
    uint64_t count;
    uint64_t capacity;
    union id_value *values;
    uint32_t *slots; /* index + 1 under `index_mask`, bits of the hash above it; 0 if free */
    uint64_t slot_count;
    uint32_t index_mask;
    void *text_chunk; /* the newest; each begins with a pointer to the one before */
    char *text_free;
    size_t text_room;
    uint64_t text_total;
};

static inline size_t idtable_text_length(union id_value value)
{
    uint16_t length;
    memcpy(&length, value.text - sizeof length, sizeof length);
    return length;
}

void idtable_init(struct idtable *table, struct workspace *space, enum id_type type,
                  uint64_t limit);
void idtable_free(struct idtable *table);
/* Frees what only finding and adding need. */
void idtable_drop_slots(struct idtable *table);

/* For each `i` of `which`, sets indexes[i] to the index of ids[i], or to IDTABLE_ABSENT. Many
 * threads may do so at once. */
void idtable_find(const struct idtable *table, const struct id_mention *ids, const uint16_t *which,
                  size_t count, uint32_t *indexes);
/* The same, but adds those that are absent. After a failure the table finds nothing. */
bool idtable_add(struct idtable *table, const struct id_mention *ids, const uint16_t *which,
                 size_t count, uint32_t *indexes, struct error *error);
