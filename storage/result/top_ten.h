/* Keeps the ten greatest values that it is offered. A tie goes to the lesser id index. Start from
 * {0}. One thread at a time may use a top_ten. */
#pragma once

#include "storage/result/memory_result.h"

#define TOP_TEN 10U

struct top_ten {
    unsigned count;
    double values[TOP_TEN];
    id_index_t id_indexes[TOP_TEN];
};

void top_ten_insert(struct top_ten *top_ten, double value, id_index_t id_index);

static inline void top_ten_offer(struct top_ten *top_ten, double value, id_index_t id_index)
{
    if (top_ten->count < TOP_TEN || value >= top_ten->values[TOP_TEN - 1]) {
        top_ten_insert(top_ten, value, id_index);
    }
}

/* Moves all of `from` into `into`. */
void top_ten_merge(struct top_ten *into, struct top_ten *from);
/* Adds the values and their vertices to the result's summary. Returns false if memory is short. */
bool top_ten_report(const struct top_ten *top_ten, struct memory_result *result, const char *name);
