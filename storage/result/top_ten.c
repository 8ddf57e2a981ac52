#include "storage/result/top_ten.h"

#include <string.h>

void leaders_insert(struct leaders *leaders, double value, rank_t rank)
{
    unsigned place = leaders->count;
    leaders->count += leaders->count < LEADERS;
    for (; place > 0; place--) {
        double other = leaders->values[place - 1];
        if (other > value || (other == value && leaders->ranks[place - 1] < rank)) {
            break;
        }
        if (place < LEADERS) {
            leaders->values[place] = other;
            leaders->ranks[place] = leaders->ranks[place - 1];
        }
    }
    if (place < LEADERS) {
        leaders->values[place] = value;
        leaders->ranks[place] = rank;
    }
}

void leaders_merge(struct leaders *into, struct leaders *from)
{
    for (unsigned i = 0; i < from->count; i++) {
        leaders_insert(into, from->values[i], from->ranks[i]);
    }
    from->count = 0;
}

bool leaders_report(const struct leaders *leaders, struct answer *answer, const char *name)
{
    struct summary_item *item = answer_add_item(answer, name, SUMMARY_PAIRS, leaders->count);
    if (item) {
        memcpy(item->numbers, leaders->values, leaders->count * sizeof(double));
        memcpy(item->ranks, leaders->ranks, leaders->count * sizeof(rank_t));
    }
    return item;
}
