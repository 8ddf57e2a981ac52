/* The reference result of a job. The textbook code computes it once, and it is cached in
 * `folder`. */
#pragma once

#include "bench/workload.h"

#define ORACLE_DEPTHS 64
#define ORACLE_TOP 10

/* The figures that a job's summary is checked against. */
struct oracle_facts {
    double count;      /* of reached vertices, components, triangles, or the top core's vertices */
    double largest;    /* depth, distance, component size, core number or degree */
    double mean;       /* distance */
    double singletons; /* components */
    double
        error; /* of ranks to a tolerance: the most by which they are from the exact ones, in L1 */
    double histogram[ORACLE_DEPTHS]; /* of the first depths */
    double top[ORACLE_TOP];          /* values */
};

/* Fills the facts of every job, using all cores for those that are not known yet. */
bool oracle_facts(const struct csr *csr, const char *folder, const struct workload *workload,
                  struct oracle_facts *facts, struct error *error);
/* Fills a value for every vertex. Ranks to a tolerance are converged well beyond it. A colouring
 * has many right answers, so its values are the degrees, which bound the colours. */
bool oracle_values(const struct csr *csr, const char *folder, const struct job *job, double *values,
                   struct error *error);
/* The L1 change that one plain iteration of the job's PageRank makes to the ranks. */
bool oracle_rank_change(const struct csr *csr, const struct job *job, const double *ranks,
                        double *change, struct error *error);
/* How far, in L1, ranks with that change can be from the exact ones. */
double oracle_rank_error(const struct job *job, double change);
