#include "path_counts.h"

#define RUN 128U

struct masked_row {
    gs_vertex vertex;
    uint32_t lanes;
};

typedef double pair_t __attribute__((vector_size(16), may_alias));
typedef int64_t pair_bits_t __attribute__((vector_size(16), may_alias));

/* Other workers may be writing the lanes that are masked out. */
__attribute__((no_sanitize("thread"))) static void
add_rows(const double *rows, const struct masked_row *selected, uint32_t count, double sums[LANES])
{
#define QUAD(bits)                                                                                 \
    {                                                                                              \
        {-((bits) % 2), -((bits) / 2 % 2)},                                                        \
        {                                                                                          \
            -((bits) / 4 % 2), -((bits) / 8)                                                       \
        }                                                                                          \
    }
    static const pair_bits_t keep[16][2] = {
        QUAD(0), QUAD(1), QUAD(2),  QUAD(3),  QUAD(4),  QUAD(5),  QUAD(6),  QUAD(7),
        QUAD(8), QUAD(9), QUAD(10), QUAD(11), QUAD(12), QUAD(13), QUAD(14), QUAD(15),
    };
    pair_t totals[LANES / 2];
    memcpy(totals, sums, sizeof totals);
    for (uint32_t i = 0; i < count; i++) {
        const pair_bits_t *row = (const pair_bits_t *)(rows + (size_t)selected[i].vertex * LANES);
#pragma GCC unroll 8
        for (unsigned pair = 0; pair < LANES / 2; pair++) {
            totals[pair] +=
                (pair_t)(row[pair] & keep[selected[i].lanes >> pair / 2 * 4 & 15][pair % 2]);
        }
    }
    memcpy(sums, totals, sizeof totals);
}

static void add_lanes(const struct path_counts *counts, const struct masked_row *selected,
                      uint32_t count, double sums[LANES])
{
    for (uint32_t i = 0; i < count; i++) {
        const double *row = path_counts_row(counts, selected[i].vertex);
        LANES_EACH (lane, selected[i].lanes) {
            sums[lane] = path_counts_sum(counts->logarithms, sums[lane], row[lane]);
        }
    }
}

lanes_t path_counts_gather(const struct path_counts *counts, const gs_vertex *vertices,
                           uint32_t count, const lanes_t *masks, lanes_t flip, lanes_t wanted,
                           double sums[LANES])
{
    double zero = path_counts_zero(counts);
    for (unsigned lane = 0; lane < LANES; lane++) {
        sums[lane] = zero;
    }
    bool as_rows = counts->width == LANES && !counts->logarithms && wanted & (wanted - 1);
    uint32_t present = 0;
    for (uint32_t at = 0; at < count;) {
        /* Which vertices take part is unpredictable, so they are selected without a branch. */
        struct masked_row selected[RUN];
        uint32_t kept = 0;
        for (uint32_t stop = count - at > RUN ? at + RUN : count; at < stop; at++) {
            uint32_t lanes = (masks[vertices[at]] ^ flip) & wanted;
            selected[kept] = (struct masked_row){vertices[at], lanes};
            kept += lanes != 0;
            present |= lanes;
        }
        if (as_rows) {
            add_rows(counts->rows, selected, kept, sums);
        } else {
            add_lanes(counts, selected, kept, sums);
        }
    }
    return (lanes_t)present;
}
