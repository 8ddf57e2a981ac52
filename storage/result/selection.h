/* Top-k selection: keeps the best of the rows that it is offered, in bounded memory. One thread at
 * a time may use a selection. */
#pragma once

#include <math.h>

#include "storage/format/format.h"

/* Set the first group of fields and zero the rest. A tie goes to the lesser id index. */
struct selection {
    struct sparse_row *rows; /* room for `capacity` > 0; borrowed */
    size_t capacity;
    bool least_first;
    const struct sparse_row *after; /* if not NULL, only rows that are worse than this count */

    size_t count;
    uint64_t reached; /* rows that were offered and have a value */
};

/* The slow path of selection_offer. */
void selection_insert(struct selection *selection, struct sparse_row row);

/* Id indexes must ascend from call to call, so that most rows can be rejected by their value
 * alone. */
static inline void selection_offer(struct selection *selection, uint64_t id_index, double value)
{
    selection->reached += isfinite(value) != 0;
    if (selection->count < selection->capacity ||
        (selection->least_first ? value < selection->rows->value
                                : value > selection->rows->value)) {
        selection_insert(selection, (struct sparse_row){id_index, value});
    }
}

/* Sorts the rows, best first. No more may be offered. */
void selection_finish(struct selection *selection);
