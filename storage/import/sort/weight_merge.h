/* Makes one weight of the weights of a repeated edge. They arrive in no fixed order, and in another
 * for each end of the edge, so sums are kept exactly and rounded at the end. */
#pragma once

#include "storage/import/support/types.h"

#define WEIGHT_MERGE_DIGITS 68 /* of 32 bits: every exponent of a double, and the carries */

/* Start from {.rule = rule}. */
struct weight_merge {
    enum import_duplicates rule;
    uint64_t count;
    double kept;
    __int128 digits[WEIGHT_MERGE_DIGITS];
};

/* `weight` is finite. */
void weight_merge_add(struct weight_merge *merge, double weight);
/* The weight, or under IMPORT_REFUSE the count; the tally is then ready for the next edge. If each
 * weight was `doubled`, that is undone. A sum may overflow to infinity. */
double weight_merge_finish(struct weight_merge *merge, bool doubled);
