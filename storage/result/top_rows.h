/* A result's rows in best-first order, computed only as far as any caller has asked. The first
 * TOP_ROWS_IN_MEMORY rows are kept in memory and the rest in a scratch file, so a call scans the
 * result only if it reads further than all earlier calls. Every call may block. Many threads may
 * call top_rows_read at once. */
#pragma once

#include <pthread.h>

#include "base/scratch.h"
#include "storage/result/result.h"

#define TOP_ROWS_IN_MEMORY 1024U

struct top_rows {
    pthread_mutex_t lock;
    int fd; /* -1 until there are rows beyond the head */
    uint64_t known;
    uint64_t reached; /* the rows that have a value; UINT64_MAX before the first scan */
    struct sparse_row last;
    struct sparse_row head[TOP_ROWS_IN_MEMORY];
};

/* The source of the rows. Every call must give the same result and order. */
struct top_rows_source {
    const struct result *result;
    bool least_first;
    const char *folder; /* for the scratch file */
    struct scratch_quota *quota;
    size_t step; /* rows that each later scan adds; each takes a sparse_row of memory */
};

void top_rows_init(struct top_rows *top_rows);
void top_rows_free(struct top_rows *top_rows);

/* Reads those of the rows [first, first + count) that exist, and sets `*reached` to the total
 * number of rows. */
bool top_rows_read(struct top_rows *top_rows, const struct top_rows_source *source, uint64_t first,
                   size_t count, struct sparse_row *rows, uint64_t *reached, struct error *error);
