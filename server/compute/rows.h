/* Selects a page of a result's rows and writes it directly as JSON. Any thread; it blocks. */
#pragma once

#include "base/text.h"
#include "storage/result/top_rows.h"

enum rows_choice {
    ROWS_ALL,
    ROWS_TOP,
    ROWS_VERTICES,
};

struct rows_request {
    enum rows_choice choice;
    uint64_t count;   /* how many top rows, or how many `ids` */
    const char *ids;  /* one after another, each ending with a NUL */
    bool least_first; /* the top rows are those with the least values */
    uint64_t offset;
    uint64_t limit;
    uint64_t usual_bytes; /* once the page is this long, no further block of rows is begun */
    uint64_t max_bytes;   /* and once it is this long, no further row */
    /* For ROWS_TOP; see struct top_rows_source. */
    struct top_rows *top_rows;
    const char *scratch_folder;
    struct scratch_quota *scratch_quota;
    size_t step;
};

/* Appends the members "rows", "next" and "total". */
bool rows_put(struct text *out, const struct rows_request *request, const struct result *result,
              const struct ids *ids, struct error *error);
