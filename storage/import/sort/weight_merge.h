/* Merges the weights of a duplicated edge into one. The weights arrive in no fixed order, and in a
 * different order at each end of the edge, so sums are kept exactly and rounded only at the end.
 * One thread at a time. */
#pragma once

#include "storage/import/support/types.h"

/* Digits of 32 bits, for every exponent of a double and the carries. */
#define WEIGHT_MERGE_DIGITS 68

/* Start from {.rule = rule}. */
struct weight_merge {
    enum import_duplicates rule;
    uint64_t count;
    double kept;
    __int128 digits[WEIGHT_MERGE_DIGITS];
};

/* `weight` is finite. */
void weight_merge_add(struct weight_merge *merge, double weight);
/* Returns the merged weight, or under IMPORT_REFUSE the count, and resets `merge` for the next
 * edge. `doubled` says that each weight was added twice, which is then undone. A sum may overflow
 * to infinity. */
double weight_merge_finish(struct weight_merge *merge, bool doubled);
