#include "storage/import/sort/weight_merge.h"

#include <math.h>
#include <string.h>

#include "base/util.h"

#define LEAST_EXPONENT (-1074)

static void add_exactly(struct weight_merge *merge, double weight)
{
    uint64_t bits;
    memcpy(&bits, &weight, sizeof bits);
    unsigned exponent = bits >> 52 & 0x7ff;
    uint64_t mantissa = (bits & (((uint64_t)1 << 52) - 1)) | (uint64_t)(exponent > 0) << 52;
    unsigned place = MAX(exponent, 1) - 1;
    __int128 part = (__int128)mantissa << place % 32;
    merge->digits[place / 32] += bits >> 63 ? -part : part;
}

void weight_merge_add(struct weight_merge *merge, double weight)
{
    if (merge->count++ == 0) {
        merge->kept = weight;
    } else if (merge->rule == IMPORT_SUM) {
        add_exactly(merge, weight);
    } else {
        merge->kept =
            merge->rule == IMPORT_KEEP_LEAST ? MIN(merge->kept, weight) : MAX(merge->kept, weight);
    }
}

/* Digits are balanced around zero, so that none cancels the one above it. */
static long double take_sum(struct weight_merge *merge)
{
    long double sum = 0;
    __int128 carry = 0;
    for (int i = 0; i < WEIGHT_MERGE_DIGITS; i++) {
        __int128 value = merge->digits[i] + carry;
        int32_t digit = (int32_t)(uint32_t)value;
        carry = (value - digit) / ((__int128)1 << 32);
        merge->digits[i] = 0;
        if (digit != 0) {
            sum += ldexpl(digit, 32 * i + LEAST_EXPONENT);
        }
    }
    return sum;
}

double weight_merge_finish(struct weight_merge *merge, bool doubled)
{
    uint64_t count = merge->count;
    merge->count = 0;
    if (merge->rule == IMPORT_REFUSE) {
        return (double)(count >> doubled);
    }
    if (merge->rule != IMPORT_SUM || count == 1) {
        return merge->kept;
    }
    add_exactly(merge, merge->kept);
    return (double)(take_sum(merge) / (doubled ? 2 : 1));
}
