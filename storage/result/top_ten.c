#include "storage/result/top_ten.h"

#include <string.h>

void top_ten_insert(struct top_ten *top_ten, double value, id_index_t id_index)
{
    unsigned place = top_ten->count;
    top_ten->count += top_ten->count < TOP_TEN;
    for (; place > 0; place--) {
        double other = top_ten->values[place - 1];
        if (other > value || (other == value && top_ten->id_indexes[place - 1] < id_index)) {
            break;
        }
        if (place < TOP_TEN) {
            top_ten->values[place] = other;
            top_ten->id_indexes[place] = top_ten->id_indexes[place - 1];
        }
    }
    if (place < TOP_TEN) {
        top_ten->values[place] = value;
        top_ten->id_indexes[place] = id_index;
    }
}

void top_ten_merge(struct top_ten *into, struct top_ten *from)
{
    for (unsigned i = 0; i < from->count; i++) {
        top_ten_insert(into, from->values[i], from->id_indexes[i]);
    }
    from->count = 0;
}

bool top_ten_report(const struct top_ten *top_ten, struct memory_result *result, const char *name)
{
    struct summary_item *item = memory_result_add_item(result, name, SUMMARY_PAIRS, top_ten->count);
    if (item) {
        memcpy(item->numbers, top_ten->values, top_ten->count * sizeof(double));
        memcpy(item->id_indexes, top_ten->id_indexes, top_ten->count * sizeof(id_index_t));
    }
    return item;
}
