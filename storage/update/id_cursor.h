/* Walks a graph's ids a block at a time. Seeking is quickest when the ids sought rise. One thread.
 */
#pragma once

#include "storage/graph/ids.h"
#include "storage/import/ids/id_hash.h"

#define CURSOR_BLOCK 256U

/* Start from {ids}. */
struct cursor {
    const struct ids *ids;
    struct text names;
    uint64_t first;
    size_t count;
    size_t bounds[CURSOR_BLOCK + 1];
};

void cursor_close(struct cursor *cursor);

/* The id of a rank. Its text lasts until the next call. */
bool cursor_read(struct cursor *cursor, uint64_t rank, struct id_mention *id, struct error *error);
/* Sets `*rank` to how many of the graph's ids are less than `id`, which is of `type`. */
bool cursor_seek(struct cursor *cursor, enum id_type type, const struct id_mention *id,
                 uint64_t *rank, bool *found, struct error *error);
