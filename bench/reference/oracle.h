/* The reference result of a job. The textbook code computes it once, and it is cached in
 * `folder`. */
#pragma once

#include "bench/workload.h"

#define ORACLE_DEPTHS 64
#define ORACLE_TOP 10

/* The figures that a job's summary is checked against. */
struct oracle_facts {
    double count;      /* of reached vertices, components, triangles, or the top core's vertices */
    double largest;    /* depth, distance, component size or core number */
    double mean;       /* distance */
    double singletons; /* components */
    double histogram[ORACLE_DEPTHS]; /* of the first depths */
    double top[ORACLE_TOP];          /* values */
};

/* Fills the facts of every job, using all cores for those that are not known yet. */
bool oracle_facts(const struct csr *csr, const char *folder, const struct workload *workload,
                  struct oracle_facts *facts, struct error *error);
/* Fills a value for every vertex. */
bool oracle_values(const struct csr *csr, const char *folder, const struct job *job, double *values,
                   struct error *error);
