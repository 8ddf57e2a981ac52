/* One job of a workload. */
#pragma once

#include <cjson/cJSON.h>

#include "bench/reference/csr.h"

#define JOB_ANY_SOURCE UINT32_MAX
#define JOB_ANY_DAMPING (-1.0)
#define JOB_USUAL_DAMPING 0.85
#define JOB_NO_LIMIT UINT64_MAX
#define JOB_ENDLESS 1000000000 /* iterations */
#define JOB_MOST_SOURCES 1024

enum job_algorithm {
    JOB_BFS,
    JOB_SSSP,
    JOB_PAGERANK,
    JOB_WCC,
    JOB_TRIANGLES,
    JOB_BETWEENNESS,
    JOB_KCORE,
    JOB_SCC,
    JOB_DELTA_PAGERANK,
    JOB_COLORING,
    JOB_ALGORITHMS
};

/* Fields that the algorithm does not take keep the values of job_make. */
struct job {
    enum job_algorithm algorithm;
    uint32_t source;  /* a vertex of the csr; or the seed of the `sources` */
    uint64_t sources; /* how many betweenness or a personalised PageRank has */
    uint64_t max_depth;
    uint64_t iterations;
    double tolerance; /* unless it is 0, it takes the place of the iterations */
    double damping;
    bool spill;
    double arrival; /* seconds after the start */
};

struct job_text {
    char text[160];
};

/* The protocol's name, such as "pagerank", and the one for people, "PageRank". */
const char *job_algorithm_name(enum job_algorithm algorithm);
const char *job_algorithm_title(enum job_algorithm algorithm);

/* Returns a job with default parameters, whose source and damping are still to be chosen. */
struct job job_make(enum job_algorithm algorithm);
bool job_parse_algorithm(const char *word, struct job *job, struct error *error);
/* Reads "max_depth=2". Without a graph, a source is accepted and not looked up. */
bool job_parse_parameter(struct job *job, const char *word, const struct csr *csr,
                         struct error *error);

bool job_has_source(const struct job *job);
/* Whether the job's values are vertices that stand for components. */
bool job_has_labels(const struct job *job);
bool job_has_ranks(const struct job *job);
/* Draws the job's distinct `sources`, and returns their count. That is less than the job asks for
 * if the graph has too few start vertices. */
size_t job_draw_sources(const struct job *job, const struct csr *csr,
                        uint32_t sources[JOB_MOST_SOURCES]);
/* Whether the two jobs compute the same result. */
bool job_equal(const struct job *one, const struct job *other);
/* "bfs source=17 max_depth=2" */
struct job_text job_describe(const struct job *job, const struct csr *csr);
/* The parameters of job.submit, which the caller frees; NULL for lack of memory. */
cJSON *job_request(const struct job *job, const struct csr *csr, const char *graph);
/* The parameters {"job": ID} for the job of a server's record, which the caller frees; NULL for
 * lack of memory. */
cJSON *job_id_params(const cJSON *record);
