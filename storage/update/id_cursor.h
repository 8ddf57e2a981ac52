/* Reads and searches a graph's ids, caching one block of them. Seeking is fastest when the ids are
 * sought in rising order. One thread. */
#pragma once

#include "storage/graph/ids.h"
#include "storage/import/ids/id_hash.h"

#define ID_CURSOR_BLOCK 256U

/* Start from {ids}. */
struct id_cursor {
    const struct ids *ids;
    struct text names;
    uint64_t first;
    size_t count;
    size_t bounds[ID_CURSOR_BLOCK + 1];
};

void id_cursor_close(struct id_cursor *cursor);

/* Reads the id at `id_index`. Its text is valid until the next call. */
bool id_cursor_read(struct id_cursor *cursor, uint64_t id_index, struct id_mention *id,
                    struct error *error);
/* Sets `*id_index` to how many of the graph's ids are less than `id`, which is of `type`. */
bool id_cursor_seek(struct id_cursor *cursor, enum id_type type, const struct id_mention *id,
                    uint64_t *id_index, bool *found, struct error *error);
