#include "algorithms/pagerank/acceleration.h"

#include <math.h>

#include "base/util.h"

/* Lazy steps are tried only if a plain step leaves more than this much of the change. */
#define SLOW_RATE 0.95
#define LEAST_WARM_UP 3U
#define LAZY_TRIAL 4U
/* Extrapolation amplifies rounding, so below this change only plain steps are taken. */
#define LEAST_CHANGE 1e-13

static void begin(struct acceleration *acceleration, enum acceleration_method method)
{
    acceleration->method = method;
    acceleration->has_extrapolated |= method != ACCELERATION_PLAIN;
    acceleration->steps = 0;
}

struct acceleration acceleration_begin(const struct graph_facts *graph, double damping,
                                       bool personalised)
{
    /* While the score is still spreading from a few sources, even a graph that mixes well looks
     * slow. */
    bool spreads = personalised && graph->order != ORDER_TRAVERSAL;
    return (struct acceleration){
        .damping = damping,
        .chebyshev_rate = graph->directed ? 1 : damping / (1 + sqrt(1 - damping * damping)),
        .warm_up = LEAST_WARM_UP + (spreads ? util_bit_length(graph->vertices) / 2 : 0),
    };
}

/* Plain steps are the fastest on a graph that mixes well, so they go on until they prove slower
 * than Chebyshev's. */
static void observe_plain(struct acceleration *acceleration, double change)
{
    double rate = acceleration->plain_rate = change / acceleration->change;
    if (acceleration->steps < acceleration->warm_up || change < LEAST_CHANGE) {
        return;
    }
    acceleration->warm_up = LEAST_WARM_UP;
    if (rate > SLOW_RATE && acceleration->steps > acceleration->lazy_wait) {
        begin(acceleration, ACCELERATION_LAZY);
    } else if (rate > acceleration->chebyshev_rate && acceleration->chebyshev_rate < 1) {
        begin(acceleration, ACCELERATION_CHEBYSHEV);
        acceleration->omega = 2 / (2 - acceleration->damping * acceleration->damping);
    }
}

void acceleration_observe(struct acceleration *acceleration, double change)
{
    double damping = acceleration->damping;
    double rival_rate = MIN(acceleration->plain_rate, acceleration->chebyshev_rate);
    acceleration->steps++;
    if (acceleration->method == ACCELERATION_PLAIN) {
        observe_plain(acceleration, change);
    } else if (change < LEAST_CHANGE) {
        begin(acceleration, ACCELERATION_PLAIN);
    } else if (acceleration->method == ACCELERATION_CHEBYSHEV) {
        acceleration->omega = 1 / (1 - damping * damping * acceleration->omega / 4);
    } else if (acceleration->steps % LAZY_TRIAL != 0) {
        return;
    } else if (change > acceleration->change * pow(rival_rate, LAZY_TRIAL)) {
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
