#include "storage/import/ids/id_runs.h"

#include "storage/import/ids/id_sort.h"

/* Begins each run. Pairs of a table index and its id follow. */
struct run_header {
    uint64_t count;
    uint64_t keys_end;
};

void id_runs_close(struct id_runs *runs)
{
    id_list_close(&runs->all);
    id_list_close(&runs->runs);
}

static bool write_run(struct id_runs *runs, const struct id_hash *table, const uint32_t *sorted,
                      uint64_t keys_end, struct error *error)
{
    struct run_header header = {table->count, keys_end};
    bool ok = id_list_add_bytes(&runs->runs, &header, sizeof header, error);
    for (uint64_t i = 0; ok && i < table->count; i++) {
        struct id_mention id = id_sort_at(table, sorted, i);
        ok = id_list_add_bytes(&runs->runs, &sorted[i], sizeof *sorted, error) &&
             id_list_add(&runs->runs, &id, error);
    }
    runs->count++;
    runs->longest = MAX(runs->longest, table->count);
    return ok;
}

struct merge {
    const struct id_hash *table;
    const uint32_t *sorted;
    uint64_t listed;
    uint64_t next; /* in `sorted` */
    uint32_t unlisted;
    struct id_list merged;
};

/* Appends the table's ids that are less than `bound` to the merged list, and skips an id that
 * equals `bound`. */
static bool merge_until(struct merge *merge, const struct id_mention *bound, struct error *error)
{
    for (; merge->next < merge->table->count; merge->next++) {
        struct id_mention id = id_sort_at(merge->table, merge->sorted, merge->next);
        int order = bound ? id_hash_compare(merge->table->type, &id, bound) : -1;
        if (order >= 0) {
            merge->next += order == 0;
            break;
        }
        uint32_t index = merge->sorted[merge->next];
        if (index >= merge->listed &&
            (merge->unlisted == ID_HASH_ABSENT || index < merge->sorted[merge->unlisted])) {
            merge->unlisted = (uint32_t)merge->next;
        }
        if (!id_list_add(&merge->merged, &id, error)) {
            return false;
        }
    }
    return true;
}

bool id_runs_add(struct id_runs *runs, const struct id_hash *table, const uint32_t *sorted,
                 uint64_t keys_end, uint64_t listed, uint32_t *unlisted, struct error *error)
{
    struct workspace *space = table->space;
    if (runs->count == 0 && !(id_list_open(&runs->all, space, table->type, error) &&
                              id_list_open(&runs->runs, space, table->type, error))) {
        return false;
    }
    struct merge merge = {table, sorted, listed, 0, ID_HASH_ABSENT, ID_LIST_CLOSED};
    bool ok = write_run(runs, table, sorted, keys_end, error) &&
              id_list_open(&merge.merged, space, table->type, error) &&
              id_list_rewind(&runs->all, error);
    for (uint64_t i = 0; ok && i < runs->all.count; i++) {
        struct id_mention id = {0};
        ok = id_list_next(&runs->all, &id, error) && merge_until(&merge, &id, error) &&
             id_list_add(&merge.merged, &id, error);
    }
    ok = ok && merge_until(&merge, NULL, error);
    id_list_close(&runs->all);
    runs->all = merge.merged;
    *unlisted = merge.unlisted;
    return ok;
}

bool id_runs_finish(struct id_runs *runs, struct id_list *list, struct error *error)
{
    bool ok = id_list_rewind(&runs->all, error) && id_list_rewind(&runs->runs, error);
    for (uint64_t i = 0; ok && i < runs->all.count; i++) {
        struct id_mention id = {0};
        ok = id_list_next(&runs->all, &id, error) && id_list_add(list, &id, error);
    }
    return ok;
}

bool id_runs_take(struct id_runs *runs, id_index_t first, id_index_t *id_indexes,
                  uint64_t *keys_end, struct error *error)
{
    struct run_header header;
    if (!id_list_next_bytes(&runs->runs, &header, sizeof header, error) ||
        !id_list_rewind(&runs->all, error)) {
        return false;
    }
    *keys_end = header.keys_end;
    id_index_t next = first;
    for (uint64_t i = 0; i < header.count; i++) {
        uint32_t index;
        struct id_mention sought = {0};
        struct id_mention id = {0};
        if (!id_list_next_bytes(&runs->runs, &index, sizeof index, error) ||
            !id_list_next(&runs->runs, &sought, error)) {
            return false;
        }
        if (index >= runs->longest) {
            return error_set(error, ERROR_CORRUPT, "%s is damaged", WORKSPACE_SCRATCH);
        }
        do {
            if (!id_list_next(&runs->all, &id, error)) {
                return false;
            }
            id_indexes[index] = next++;
        } while (id_hash_compare(runs->all.type, &id, &sought) != 0);
    }
    return true;
}
