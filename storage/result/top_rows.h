/* A result's rows, best first, as deep as anybody has asked. The first few are kept in memory and
 * the rest in a scratch file, so a call passes over the result only if it goes deeper than any
 * before it. Every call may block, and ranking_read suits many threads at once. */
#pragma once

#include <pthread.h>

#include "base/scratch.h"
#include "storage/result/result.h"

#define RANKING_HEAD 1024U

struct ranking {
    pthread_mutex_t lock;
    int fd; /* -1 until there are rows beyond the head */
    uint64_t known;
    uint64_t reached; /* the rows there are to rank; UINT64_MAX at first */
    struct sparse_row last;
    struct sparse_row head[RANKING_HEAD];
};

/* Where a ranking's rows come from. It must be the same result and order each time. */
struct ranking_source {
    const struct result *result;
    bool least_first;
    const char *folder; /* for the scratch file */
    struct scratch_quota *quota;
    size_t step; /* rows that a pass beyond the head adds, at a sparse_row of memory each */
};

void ranking_init(struct ranking *ranking);
void ranking_free(struct ranking *ranking);

/* Reads rows [first, first + count), or as many of them as there are among the `*reached`. */
bool ranking_read(struct ranking *ranking, const struct ranking_source *source, uint64_t first,
                  size_t count, struct sparse_row *rows, uint64_t *reached, struct error *error);
