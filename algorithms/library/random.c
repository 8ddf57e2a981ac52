#include "random.h"

#define FEW_TRIALS 12U
#define SMALL_MEAN 10 /* the least mean for which the rejection method's hat function is valid */

/* Adds up the probabilities of 0, 1, 2 and more successes until they exceed a uniform number. */
static uint64_t binomial_by_inversion(struct random_state *rng, uint64_t trials, double chance)
{
    double odds = chance / (1 - chance);
    double mass = exp((double)trials * log1p(-chance));
    double left = random_uniform(rng);
    uint64_t successes = 0;
    for (; left > mass && mass > 0 && successes < trials; successes++) {
        left -= mass;
        mass *= odds * (double)(trials - successes) / (double)(successes + 1);
    }
    /* Rounding may leave the masses' sum just short of 1. */
    return left > mass ? binomial_by_inversion(rng, trials, chance) : successes;
}

/* The difference between log(x!) and Stirling's approximation of it. */
static double stirling_correction(double x)
{
    double inverse = 1 / (x + 1);
    double square = inverse * inverse;
    return x == 0 ? 0.08106146679532726
                  : (1.0 / 12 - (1.0 / 360 - square / 1260) * square) * inverse;
}

/* log(x! / y!), without the cancellation of two large logarithms. */
static double log_factorial_ratio(double x, double y)
{
    return (x + 0.5) * log1p((x - y) / (y + 1)) + (x - y) * (log(y + 1) - 1) +
           stirling_correction(x) - stirling_correction(y);
}

/* Hoermann's transformed rejection with squeeze (BTRS), in his notation and with his constants. */
static uint64_t binomial_by_rejection(struct random_state *rng, double n, double p)
{
    double deviation = sqrt(n * p * (1 - p));
    double b = 1.15 + 2.53 * deviation;
    double a = -0.0873 + 0.0248 * b + 0.01 * p;
    for (;;) {
        double u = random_uniform(rng) - 0.5;
        double v = random_uniform(rng);
        double us = 0.5 - fabs(u);
        double k = floor((2 * a / us + b) * u + n * p + 0.5);
        if (k < 0 || k > n) {
            continue;
        }
        if (us >= 0.07 && v <= 0.92 - 4.2 / b) {
            return (uint64_t)k;
        }
        double mode = floor((n + 1) * p);
        double height = v * (2.83 + 5.1 / b) * deviation / (a / (us * us) + b);
        if (log(height) <= log_factorial_ratio(mode, k) + log_factorial_ratio(n - mode, n - k) +
                               (k - mode) * log(p / (1 - p))) {
            return (uint64_t)k;
        }
    }
}

uint64_t random_binomial(struct random_state *rng, uint64_t trials, double chance)
{
    if (trials <= FEW_TRIALS) {
        uint64_t successes = 0;
        for (; trials > 0; trials--) {
            successes += random_uniform(rng) < chance;
        }
        return successes;
    }
    double rarer = chance > 0.5 ? 1 - chance : chance;
    uint64_t count = (double)trials * rarer < SMALL_MEAN
                         ? binomial_by_inversion(rng, trials, rarer)
                         : binomial_by_rejection(rng, (double)trials, rarer);
    return chance > 0.5 ? trials - count : count;
}
