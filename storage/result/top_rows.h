/* A result's rows, best first, as deep as anybody has asked. The first few are kept in memory and
 * the rest in a scratch file, so a call passes over the result only if it goes deeper than any
 * before it. Every call may block, and top_rows_read suits many threads at once. */
#pragma once

#include <pthread.h>

#include "base/scratch.h"
#include "storage/result/result.h"

#define TOP_ROWS_IN_MEMORY 1024U

struct top_rows {
    pthread_mutex_t lock;
    int fd; /* -1 until there are rows beyond the head */
    uint64_t known;
    uint64_t reached; /* the rows there are to rank; UINT64_MAX at first */
    struct sparse_row last;
    struct sparse_row head[TOP_ROWS_IN_MEMORY];
};

/* Where a ranking's rows come from. It must be the same result and order each time. */
struct top_rows_source {
    const struct result *result;
    bool least_first;
    const char *folder; /* for the scratch file */
    struct scratch_quota *quota;
    size_t step; /* rows that a pass beyond the head adds, at a sparse_row of memory each */
};

void top_rows_init(struct top_rows *top_rows);
void top_rows_free(struct top_rows *top_rows);

/* Reads rows [first, first + count), or as many of them as there are among the `*reached`. */
bool top_rows_read(struct top_rows *top_rows, const struct top_rows_source *source, uint64_t first,
                   size_t count, struct sparse_row *rows, uint64_t *reached, struct error *error);
