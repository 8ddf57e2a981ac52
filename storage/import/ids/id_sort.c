/* An in-place radix sort from the top byte down (American flag sort). Text is sorted by eight bytes
 * at a time, and only ids that tie are looked at again. */
#include "storage/import/ids/id_sort.h"

#define SHORT_RUN 48

struct items {
    const struct id_hash *table;
    uint64_t *keys;
    uint32_t *indexes;
    struct error *error;
};

static void swap(const struct items *items, size_t a, size_t b)
{
    uint64_t key = items->keys[a];
    uint32_t index = items->indexes[a];
    items->keys[a] = items->keys[b];
    items->indexes[a] = items->indexes[b];
    items->keys[b] = key;
    items->indexes[b] = index;
}

/* Groups the items by one byte of their keys, and says where each group ends. */
static bool partition(const struct items *items, size_t first, size_t end, unsigned shift,
                      size_t ends[256])
{
    size_t next[256] = {0};
    for (size_t i = first; i < end; i++) {
        next[items->keys[i] >> shift & 255]++;
    }
    for (size_t byte = 0, at = first; byte < 256; byte++) {
        ends[byte] = at + next[byte];
        next[byte] = at;
        at = ends[byte];
    }
    uint64_t steps = 0;
    for (size_t byte = 0; byte < 256; byte++) {
        while (next[byte] < ends[byte]) {
            size_t at = next[byte];
            swap(items, at, next[items->keys[at] >> shift & 255]++);
            if (!workspace_check_at(items->table->space, steps++, items->error)) {
                return false;
            }
        }
    }
    return true;
}

static bool sort_keys(const struct items *items, size_t first, size_t end)
{
    if (end - first <= SHORT_RUN) {
        for (size_t i = first + 1; i < end; i++) {
            for (size_t at = i; at > first && items->keys[at - 1] > items->keys[at]; at--) {
                swap(items, at - 1, at);
            }
        }
        return true;
    }
    uint64_t differing = 0;
    for (size_t i = first; i < end; i++) {
        differing |= items->keys[i] ^ items->keys[first];
    }
    if (differing == 0) {
        return true;
    }
    size_t ends[256];
    bool ok = partition(items, first, end, MAX(util_bit_length(differing), 8) - 8, ends);
    for (size_t byte = 0; ok && byte < 256; first = ends[byte++]) {
        ok = sort_keys(items, first, ends[byte]);
    }
    return ok;
}

/* Sorts ids that agree in their first `depth` bytes. Ids are distinct and hold no NUL, so padding
 * with zeros sorts a prefix first, and ids that tie must have more bytes. */
static bool sort_text(const struct items *items, size_t first, size_t end, size_t depth)
{
    for (size_t i = first; i < end; i++) {
        union id_value value = items->table->values[items->indexes[i]];
        uint64_t word = 0;
        memcpy(&word, value.text + depth, MIN(id_hash_text_length(value) - depth, sizeof word));
        items->keys[i] = __builtin_bswap64(word);
        if (!workspace_check_at(items->table->space, i, items->error)) {
            return false;
        }
    }
    bool ok = sort_keys(items, first, end);
    for (size_t next = first; ok && first < end; first = next) {
        while (next < end && items->keys[next] == items->keys[first]) {
            next++;
        }
        ok = next - first == 1 || sort_text(items, first, next, depth + sizeof(uint64_t));
    }
    return ok;
}

uint32_t *id_sort_run(struct id_hash *table, struct error *error)
{
    struct items items = {.table = table, .keys = (uint64_t *)table->values, .error = error};
    items.indexes = workspace_map(table->space, table->count * sizeof *items.indexes, error);
    if (!items.indexes) {
        return NULL;
    }
    for (uint64_t i = 0; i < table->count; i++) {
        items.indexes[i] = (uint32_t)i;
    }
    if (table->type == ID_NUMBER) {
        return sort_keys(&items, 0, table->count) ? items.indexes : NULL;
    }
    items.keys = workspace_map(table->space, table->count * sizeof *items.keys, error);
    bool ok = items.keys && sort_text(&items, 0, table->count, 0);
    workspace_unmap(table->space, items.keys);
    return ok ? items.indexes : NULL;
}
