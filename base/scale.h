/* Maps 32-bit numbers to cells on a logarithmic scale. Each doubling has 2^bits cells, and the
 * smallest numbers have a cell each. A small table indexed by cell can therefore divide up the
 * vertices, most finely among the hubs, which are numbered first. */
#pragma once

#include "base/util.h"

#define SCALE_CELLS(bits) ((32 - (bits) + 1) << (bits))

ALWAYS_INLINE size_t scale_cell(uint32_t number, unsigned bits)
{
    unsigned shift = util_bit_length(number | 1U << bits) - bits - 1;
    return ((size_t)shift << bits) + (number >> shift);
}

/* Returns the smallest number in a cell. */
static inline uint64_t scale_start(size_t cell, unsigned bits)
{
    unsigned shift = (unsigned)MAX(cell >> bits, 1) - 1;
    return (uint64_t)(cell - ((size_t)shift << bits)) << shift;
}
