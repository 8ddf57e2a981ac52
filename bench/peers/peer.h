/* Other graph systems, run from binaries that the user has built. A peer runs the jobs one after
 * another, and is charged only the time it reports for each, and only once for identical ones. */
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
    /* SSSP's bucket width, and what it was tuned for. */
    uint64_t delta;
    const struct dataset *delta_dataset;
    unsigned delta_threads;
};

extern const struct peer_kind peer_gapbs;
extern const struct peer_kind peer_gridgraph;
extern const struct peer_kind peer_igraph;

/* Finds the peers in `folder`, or only the one called `name` unless that is NULL. */
bool peer_find(const char *folder, const char *name, struct peer peers[PEER_KINDS], size_t *count,
               struct error *error);
void peer_free(struct peer *peer);
/* Fails unless the programs that these jobs need have been built. */
bool peer_check_programs(const struct peer *peer, const struct workload *workload,
                         struct error *error);
/* Writes one edge a line, in the reference's numbering. An undirected edge is written once. Weights
 * must be whole. */
bool peer_write_edges(const struct csr *csr, bool weighted, const char *path, struct error *error);

/* Makes the next measurement run every job afresh. */
void peer_clear_timings(struct peer *peer);
/* Fills the timings as if the jobs had queued for the peer in the order of their arrival. */
bool peer_measure(struct peer *peer, const struct dataset *dataset, const struct workload *workload,
                  const struct oracle_facts *facts, unsigned threads, struct timing *timings,
                  struct error *error);
