/* Searches for the bucket width, a power of two, at which a peer's delta-stepping is fastest. Noise
 * only ever adds time, so a width counts with its fastest trial, and the search ends only once the
 * best width and both of its neighbours have had several. One thread at a time. */
#pragma once

#include <stdint.h>

#define DELTA_EXPONENTS 31

struct delta_search {
    int least; /* exponents, as are the indexes below */
    int most;
    int best;
    unsigned trials[DELTA_EXPONENTS];
    double fastest[DELTA_EXPONENTS];
};

/* `farthest` is the greatest distance from the source of the trials. */
struct delta_search delta_begin(double farthest);
/* The width to try next, or 0 when the search is over. */
uint64_t delta_next(const struct delta_search *search);
void delta_record(struct delta_search *search, uint64_t delta, double seconds);
uint64_t delta_best(const struct delta_search *search);
