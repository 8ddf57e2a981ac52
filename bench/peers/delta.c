#include "bench/peers/delta.h"

#include <math.h>
#include <stdlib.h>

#include "base/util.h"

#define TRIALS 3
/* Widths up to this many doublings from the best are tried, so that one slow trial does not hide a
 * better width behind it. */
#define REACH 2
/* The first guess divides the distances into about 2^7 buckets. gapbs keeps every bucket, so there
 * may be no more than about 2^20. */
#define USUAL_BUCKET_BITS 7
#define MOST_BUCKET_BITS 20

struct delta_search delta_begin(double farthest)
{
    int bits = (int)ceil(log2(farthest + 1));
    int most = MIN(bits, DELTA_EXPONENTS - 1);
    return (struct delta_search){.least = CLAMP(bits - MOST_BUCKET_BITS, 0, most),
                                 .most = most,
                                 .best = CLAMP(bits - USUAL_BUCKET_BITS, 0, most)};
}

/* The width with the fewest trials goes next, so that neighbours take turns. */
uint64_t delta_next(const struct delta_search *search)
{
    int next = search->best;
    for (int exponent = search->least; exponent <= search->most; exponent++) {
        int distance = abs(exponent - search->best);
        unsigned wanted = distance <= 1 ? TRIALS : distance <= REACH;
        if (search->trials[exponent] < MIN(wanted, search->trials[next])) {
            next = exponent;
        }
    }
    return search->trials[next] < TRIALS ? (uint64_t)1 << next : 0;
}

void delta_record(struct delta_search *search, uint64_t delta, double seconds)
{
    int exponent = (int)util_bit_length(delta) - 1;
    double *fastest = &search->fastest[exponent];
    *fastest = search->trials[exponent]++ ? fmin(*fastest, seconds) : seconds;
    if (*fastest < search->fastest[search->best]) {
        search->best = exponent;
    }
}

uint64_t delta_best(const struct delta_search *search)
{
    return (uint64_t)1 << search->best;
}
