/* Other graph systems, run from binaries that the user has built. A peer runs the jobs one after
 * another, and is charged only the time it reports for each, and only once for identical ones,
 * unless each arrives on an idle server. */
#pragma once

#include "bench/dataset.h"
#include "bench/driver.h"
#include "bench/reference/oracle.h"

#define PEER_KINDS 3

struct peer;

struct peer_job {
    const struct dataset *dataset;
    const struct job *job;
    const struct oracle_facts
        *facts; /* the peer's result is checked against these, if it prints one */
    unsigned threads;
};

struct peer_kind {
    const char *name;
    const char *title;
    const char *method;                   /* what is compared, as a sentence */
    const char *places[3];                /* where its programs may be in the peers folder */
    const char *converter;                /* a program, or NULL */
    const char *programs[JOB_ALGORITHMS]; /* NULL for an algorithm that it lacks */
    const char *converging_pagerank;      /* the program for a tolerance, or NULL */
    /* Optional: whether that program takes this job and graph. */
    bool (*can_run)(const struct job *job, const struct csr *csr);
    /* Converts the graph first, unless the dataset's folder has it already. */
    bool (*run)(struct peer *peer, const struct peer_job *request, double *seconds,
                struct error *error);
};

struct peer {
    const struct peer_kind *kind;
    char folder[PATH_MAX];
    struct text output; /* what the latest program printed */
    uint64_t peak;      /* that program's peak RSS */
    struct text timed;  /* this repeat's timed jobs, so that workloads run common jobs once */
    struct text deltas; /* SSSP's best bucket width for each graph and number of threads */
};

extern const struct peer_kind peer_gapbs;
extern const struct peer_kind peer_gridgraph;
extern const struct peer_kind peer_igraph;

/* The delta at which gapbs runs SSSP there, or 0 if it has run none. */
uint64_t peer_gapbs_delta(const struct peer *peer, const struct dataset *dataset, unsigned threads);

/* Finds the peers in `folder`, or only the one called `name` unless that is NULL. */
bool peer_find(const char *folder, const char *name, struct peer peers[PEER_KINDS], size_t *count,
               struct error *error);
void peer_free(struct peer *peer);
/* The program that runs this kind of job, or NULL. */
const char *peer_program(const struct peer *peer, const struct job *job);
/* Fails unless the programs that these jobs need have been built. */
bool peer_check_programs(const struct peer *peer, const struct workload *workload,
                         struct error *error);
/* Writes one edge a line, numbering the vertices by `places`, or as the reference does if that is
 * NULL. An undirected edge is written once. Weights must be whole. */
bool peer_write_edges(const struct csr *csr, const uint32_t *places, bool weighted,
                      const char *path, struct error *error);

/* Makes the next measurement run every job afresh. */
void peer_clear_timings(struct peer *peer);
/* Fills the timings as if the jobs had queued for the peer in the order of their arrival. */
bool peer_measure(struct peer *peer, const struct dataset *dataset, const struct workload *workload,
                  const struct oracle_facts *facts, unsigned threads, struct timing *timings,
                  struct error *error);
