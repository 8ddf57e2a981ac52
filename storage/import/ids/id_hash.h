/* A hash table that gives each distinct id an index, in order of arrival. It takes 13 to 20 bytes
 * an id from the workspace, plus the ids' text. It counts as full at half of the workspace's
 * memory, or when only enough is left to sort it. The caller does any locking. */
#pragma once

#include <string.h>

#include "storage/import/support/workspace.h"

#define ID_HASH_ABSENT UINT32_MAX
#define ID_HASH_LONGEST_TEXT UINT16_MAX

/* One occurrence of an id in the input. */
struct id_mention {
    union {
        uint64_t number;
        const char *text;
    };
    uint32_t length; /* of the text */
    uint32_t line;   /* relative to the block's first line */
};

union id_value {
    uint64_t number;
    const char *text; /* its length is in the two bytes before it */
};

struct id_hash {
    struct workspace *space;
    enum id_type type;
    uint64_t seed;
    uint64_t limit; /* the most ids */
    uint64_t spare; /* memory to leave for its owner */
    uint64_t count;
    uint64_t capacity;
    union id_value *values;
    uint32_t *slots; /* index + 1 under `index_mask`, bits of the hash above it; 0 if free */
    uint64_t slot_count;
    uint32_t index_mask;
    void *text_chunk; /* the newest chunk; each begins with a pointer to the one before */
    char *text_free;
    size_t text_room;
    uint64_t text_total;
};

static inline size_t id_hash_text_length(union id_value value)
{
    uint16_t length;
    memcpy(&length, value.text - sizeof length, sizeof length);
    return length;
}

static inline struct id_mention id_hash_id(const struct id_hash *table, uint64_t index)
{
    union id_value value = table->values[index];
    return table->type == ID_NUMBER
               ? (struct id_mention){.number = value.number}
               : (struct id_mention){.text = value.text,
                                     .length = (uint32_t)id_hash_text_length(value)};
}

/* Numbers order by value, text by bytes. */
static inline int id_hash_compare(enum id_type type, const struct id_mention *a,
                                  const struct id_mention *b)
{
    if (type == ID_NUMBER) {
        return (a->number > b->number) - (a->number < b->number);
    }
    int order = memcmp(a->text, b->text, MIN(a->length, b->length));
    return order ? order : (int)a->length - (int)b->length;
}

void id_hash_init(struct id_hash *table, struct workspace *space, enum id_type type, uint64_t limit,
                  uint64_t spare);
/* Frees all the table's memory. The table may be filled again. */
void id_hash_empty(struct id_hash *table);
/* Frees the hash slots, which only finding and adding need. The ids stay. */
void id_hash_drop_slots(struct id_hash *table);

/* For each `i` in `which`, sets indexes[i] to the index of ids[i], or to ID_HASH_ABSENT. Many
 * threads may call it at once. */
void id_hash_find(const struct id_hash *table, const struct id_mention *ids, const uint16_t *which,
                  size_t count, uint32_t *indexes);

enum id_hash_outcome {
    ID_HASH_DONE,
    ID_HASH_FULL,   /* some ids were not added; never returned if the table was empty */
    ID_HASH_FAILED, /* the table now finds nothing */
};

/* Like id_hash_find, but adds the ids that are absent. */
enum id_hash_outcome id_hash_add(struct id_hash *table, const struct id_mention *ids,
                                 const uint16_t *which, size_t count, uint32_t *indexes,
                                 struct error *error);
