#include "algorithms/pagerank/acceleration.h"

#include <math.h>

/* Lazy steps are tried only if a plain step leaves more than this much of the change. */
#define SLOW_RATE 0.95
#define LAZY_TRIAL 4U
/* Extrapolation amplifies rounding, so below this change only plain steps are taken. */
#define LEAST_CHANGE 1e-13

static void begin(struct acceleration *acceleration, enum acceleration_method method)
{
    acceleration->method = method;
    acceleration->has_extrapolated |= method != ACCELERATION_PLAIN;
    acceleration->steps = 0;
}

/* Plain steps are the fastest on a graph that mixes well, so they go on until they prove slower
 * than the rate that Chebyshev's method guarantees. */
static void observe_plain(struct acceleration *acceleration, double change, double damping,
                          bool directed)
{
    double rate = acceleration->plain_rate = change / acceleration->change;
    if (acceleration->steps < 3 || change < LEAST_CHANGE) {
        return;
    }
    if (rate > SLOW_RATE && acceleration->steps > acceleration->lazy_wait) {
        begin(acceleration, ACCELERATION_LAZY);
    } else if (!directed && rate > damping / (1 + sqrt(1 - damping * damping)) && damping < 1) {
        begin(acceleration, ACCELERATION_CHEBYSHEV);
        acceleration->omega = 2 / (2 - damping * damping);
    }
}

void acceleration_observe(struct acceleration *acceleration, double change, double damping,
                          bool directed)
{
    acceleration->steps++;
    if (acceleration->method == ACCELERATION_PLAIN) {
        observe_plain(acceleration, change, damping, directed);
    } else if (change < LEAST_CHANGE) {
        begin(acceleration, ACCELERATION_PLAIN);
    } else if (acceleration->method == ACCELERATION_CHEBYSHEV) {
        acceleration->omega = 1 / (1 - damping * damping * acceleration->omega / 4);
    } else if (acceleration->steps % LAZY_TRIAL != 0) {
        return;
    } else if (change > acceleration->change * pow(acceleration->plain_rate, LAZY_TRIAL)) {
        acceleration->lazy_wait = 2 * acceleration->lazy_wait + 2 * LAZY_TRIAL;
        begin(acceleration, ACCELERATION_PLAIN);
    }
    acceleration->change = change;
}

void acceleration_weigh(const struct acceleration *acceleration, double weights[3])
{
    bool lazy = acceleration->method == ACCELERATION_LAZY;
    weights[0] = acceleration->method == ACCELERATION_CHEBYSHEV ? acceleration->omega
                 : lazy                                         ? 0.5
                                                                : 1;
    weights[1] = lazy ? 0.5 : 0;
    weights[2] = 1 - weights[0] - weights[1];
}
