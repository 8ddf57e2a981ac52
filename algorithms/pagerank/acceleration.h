/* Chooses how a PageRank with a tolerance extrapolates, from the changes of its iterations so far.
 * It needs no vectors but the last two, and no sums but the change. One thread at a time may use a
 * struct acceleration. */
#pragma once

#include "storage/format/facts.h"

enum acceleration_method {
    ACCELERATION_PLAIN,
    /* Half of a plain step. It ends the oscillation on short cycles, which a damping near 1 would
     * let go on almost for ever. */
    ACCELERATION_LAZY,
    /* Chebyshev's semi-iteration. It needs real eigenvalues, which an undirected graph has. */
    ACCELERATION_CHEBYSHEV,
};

struct acceleration {
    double damping;
    double chebyshev_rate; /* the part of the change that is sure to be left after a step; or 1 */
    uint64_t warm_up;      /* the plain steps before their rate is trusted */

    enum acceleration_method method;
    bool has_extrapolated;
    uint64_t steps; /* by this method */
    double change;  /* when the rate was last measured */
    double plain_rate;
    uint64_t lazy_wait; /* the plain steps before lazy ones are tried again */
    double omega;
};

struct acceleration acceleration_begin(const struct graph_facts *graph, double damping,
                                       bool personalised);
/* Takes the L1 change that a plain step would have made in the last iteration. */
void acceleration_observe(struct acceleration *acceleration, double change);
/* The weights that the next iteration gives to a plain step's scores, to the current scores, and to
 * the scores before them. They sum to 1. */
void acceleration_weigh(const struct acceleration *acceleration, double weights[3]);
