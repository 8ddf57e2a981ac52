#include "storage/import/ids/id_runs.h"

#include "storage/import/ids/id_sort.h"

/* Opens each run. Pairs of an index and its id follow. */
struct run_header {
    uint64_t count;
    uint64_t mark;
};

void idruns_close(struct idruns *runs)
{
    idlist_close(&runs->all);
    idlist_close(&runs->runs);
}

static bool write_run(struct idruns *runs, const struct idtable *table, const uint32_t *sorted,
                      uint64_t mark, struct error *error)
{
    struct run_header header = {table->count, mark};
    bool ok = idlist_add_bytes(&runs->runs, &header, sizeof header, error);
    for (uint64_t i = 0; ok && i < table->count; i++) {
        struct id_mention id = idsort_at(table, sorted, i);
        ok = idlist_add_bytes(&runs->runs, &sorted[i], sizeof *sorted, error) &&
             idlist_add(&runs->runs, &id, error);
    }
    runs->count++;
    runs->longest = MAX(runs->longest, table->count);
    return ok;
}

struct merge {
    const struct idtable *table;
    const uint32_t *sorted;
    uint64_t listed;
    uint64_t next; /* in `sorted` */
    uint32_t stranger;
    struct idlist merged;
};

/* Passes on the table's ids that come before `bound`, and skips one that equals it. */
static bool merge_until(struct merge *merge, const struct id_mention *bound, struct error *error)
{
    for (; merge->next < merge->table->count; merge->next++) {
        struct id_mention id = idsort_at(merge->table, merge->sorted, merge->next);
        int order = bound ? idtable_compare(merge->table->type, &id, bound) : -1;
        if (order >= 0) {
            merge->next += order == 0;
            break;
        }
        uint32_t index = merge->sorted[merge->next];
        if (index >= merge->listed &&
            (merge->stranger == IDTABLE_ABSENT || index < merge->sorted[merge->stranger])) {
            merge->stranger = (uint32_t)merge->next;
        }
        if (!idlist_add(&merge->merged, &id, error)) {
            return false;
        }
    }
    return true;
}

bool idruns_add(struct idruns *runs, const struct idtable *table, const uint32_t *sorted,
                uint64_t mark, uint64_t listed, uint32_t *stranger, struct error *error)
{
    struct workspace *space = table->space;
    if (runs->count == 0 && !(idlist_open(&runs->all, space, table->type, error) &&
                              idlist_open(&runs->runs, space, table->type, error))) {
        return false;
    }
    struct merge merge = {table, sorted, listed, 0, IDTABLE_ABSENT, IDLIST_CLOSED};
    bool ok = write_run(runs, table, sorted, mark, error) &&
              idlist_open(&merge.merged, space, table->type, error) &&
              idlist_rewind(&runs->all, error);
    for (uint64_t i = 0; ok && i < runs->all.count; i++) {
        struct id_mention id = {0};
        ok = idlist_next(&runs->all, &id, error) && merge_until(&merge, &id, error) &&
             idlist_add(&merge.merged, &id, error);
    }
    ok = ok && merge_until(&merge, NULL, error);
    idlist_close(&runs->all);
    runs->all = merge.merged;
    *stranger = merge.stranger;
    return ok;
}

bool idruns_finish(struct idruns *runs, struct idlist *list, struct error *error)
{
    bool ok = idlist_rewind(&runs->all, error) && idlist_rewind(&runs->runs, error);
    for (uint64_t i = 0; ok && i < runs->all.count; i++) {
        struct id_mention id = {0};
        ok = idlist_next(&runs->all, &id, error) && idlist_add(list, &id, error);
    }
    return ok;
}

bool idruns_take(struct idruns *runs, id_index_t first, id_index_t *ranks, uint64_t *mark,
                 struct error *error)
{
    struct run_header header;
    if (!idlist_next_bytes(&runs->runs, &header, sizeof header, error) ||
        !idlist_rewind(&runs->all, error)) {
        return false;
    }
    *mark = header.mark;
    id_index_t next = first;
    for (uint64_t i = 0; i < header.count; i++) {
        uint32_t index;
        struct id_mention sought = {0};
        struct id_mention id = {0};
        if (!idlist_next_bytes(&runs->runs, &index, sizeof index, error) ||
            !idlist_next(&runs->runs, &sought, error)) {
            return false;
        }
        if (index >= runs->longest) {
            return error_set(error, ERROR_CORRUPT, "%s is damaged", WORKSPACE_SCRATCH);
        }
        do {
            if (!idlist_next(&runs->all, &id, error)) {
                return false;
            }
            ranks[index] = next++;
        } while (idtable_compare(runs->all.type, &id, &sought) != 0);
    }
    return true;
}
