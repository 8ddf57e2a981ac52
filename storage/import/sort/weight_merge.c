#include "storage/import/sort/weight_merge.h"

#include <math.h>
#include <string.h>

#include "base/util.h"

#define LEAST_EXPONENT (-1074)

static void add_exactly(struct tally *tally, double weight)
{
    uint64_t bits;
    memcpy(&bits, &weight, sizeof bits);
    unsigned exponent = bits >> 52 & 0x7ff;
    uint64_t mantissa = (bits & (((uint64_t)1 << 52) - 1)) | (uint64_t)(exponent > 0) << 52;
    unsigned place = MAX(exponent, 1) - 1;
    __int128 part = (__int128)mantissa << place % 32;
    tally->digits[place / 32] += bits >> 63 ? -part : part;
}

void tally_add(struct tally *tally, double weight)
{
    if (tally->count++ == 0) {
        tally->kept = weight;
    } else if (tally->rule == IMPORT_SUM) {
        add_exactly(tally, weight);
    } else {
        tally->kept =
            tally->rule == IMPORT_KEEP_LEAST ? MIN(tally->kept, weight) : MAX(tally->kept, weight);
    }
}

/* Digits are balanced around zero, so that none cancels the one above it. */
static long double take_sum(struct tally *tally)
{
    long double sum = 0;
    __int128 carry = 0;
    for (int i = 0; i < TALLY_DIGITS; i++) {
        __int128 value = tally->digits[i] + carry;
        int32_t digit = (int32_t)(uint32_t)value;
        carry = (value - digit) / ((__int128)1 << 32);
        tally->digits[i] = 0;
        if (digit != 0) {
            sum += ldexpl(digit, 32 * i + LEAST_EXPONENT);
        }
    }
    return sum;
}

double tally_finish(struct tally *tally, bool doubled)
{
    uint64_t count = tally->count;
    tally->count = 0;
    if (tally->rule == IMPORT_REFUSE) {
        return (double)(count >> doubled);
    }
    if (tally->rule != IMPORT_SUM || count == 1) {
        return tally->kept;
    }
    add_exactly(tally, tally->kept);
    return (double)(take_sum(tally) / (doubled ? 2 : 1));
}
