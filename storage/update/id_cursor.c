#include "storage/update/id_cursor.h"

#include <inttypes.h>
#include <stdio.h>

#define BLOCK_BYTES (64 * KIB)
#define LEAST_TEXT_BLOCK 4U /* a text id may take 64 KiB */

void id_cursor_close(struct id_cursor *cursor)
{
    text_free(&cursor->names);
}

static bool load(struct id_cursor *cursor, uint64_t id_index, struct error *error)
{
    if (id_index - cursor->first < cursor->count) {
        return true;
    }
    size_t most = MIN(ID_CURSOR_BLOCK, ids_count(cursor->ids) - id_index);
    size_t part = ids_type(cursor->ids) == ID_TEXT ? LEAST_TEXT_BLOCK : ID_CURSOR_BLOCK;
    text_clear(&cursor->names);
    cursor->first = id_index;
    for (cursor->count = 0; cursor->count < most && cursor->names.length < BLOCK_BYTES / 16;
         part = MIN(4 * part, 64)) {
        size_t count = MIN(part, most - cursor->count);
        if (!ids_read_names(cursor->ids, (id_index_t)(id_index + cursor->count), count,
                            &cursor->names, cursor->bounds + 1 + cursor->count, error)) {
            return false;
        }
        cursor->count += count;
    }
    return true;
}

static struct id_mention text_at(const struct id_cursor *cursor, uint64_t id_index)
{
    const size_t *bounds = &cursor->bounds[id_index - cursor->first];
    return (struct id_mention){.text = cursor->names.data + bounds[0],
                               .length = (uint32_t)(bounds[1] - bounds[0])};
}

bool id_cursor_read(struct id_cursor *cursor, uint64_t id_index, struct id_mention *id,
                    struct error *error)
{
    if (!load(cursor, id_index, error)) {
        return false;
    }
    struct id_mention name = *id = text_at(cursor, id_index);
    if (ids_type(cursor->ids) == ID_NUMBER) {
        id->number = 0;
        for (uint32_t i = 0; i < name.length; i++) {
            id->number = id->number * 10 + (uint64_t)(name.text[i] - '0');
        }
    }
    return true;
}

static int compare(const struct id_cursor *cursor, uint64_t id_index, struct id_mention sought)
{
    struct id_mention name = text_at(cursor, id_index);
    return ids_compare(ids_type(cursor->ids), name.text, name.length, sought.text, sought.length);
}

bool id_cursor_seek(struct id_cursor *cursor, enum id_type type, const struct id_mention *id,
                    uint64_t *id_index, bool *found, struct error *error)
{
    char digits[24];
    struct id_mention sought = *id;
    if (type == ID_NUMBER) {
        sought.length = (uint32_t)snprintf(digits, sizeof digits, "%" PRIu64, id->number);
        sought.text = digits;
    }
    /* A galloping search: each block narrows [low, high), and the stride doubles until it
     * overshoots. */
    uint64_t low = 0;
    uint64_t high = ids_count(cursor->ids);
    *found = false;
    for (uint64_t probe = cursor->first, stride = 0; low < high;
         stride = 2 * stride + ID_CURSOR_BLOCK) {
        if (!load(cursor, probe, error)) {
            return false;
        }
        uint64_t first = MAX(low, cursor->first);
        uint64_t end = MIN(high, cursor->first + cursor->count);
        while (first < end) {
            uint64_t middle = (first + end) / 2;
            int order = compare(cursor, middle, sought);
            if (order == 0) {
                *found = true;
                *id_index = middle;
                return true;
            }
            if (order < 0) {
                low = first = middle + 1;
            } else {
                high = end = middle;
            }
        }
        probe = low + MIN(stride, (high - low) / 2);
    }
    *id_index = low;
    return true;
}
