/* A pass over the buckets before the graph is written, for the two rules on duplicate edges that
 * can fail: IMPORT_SUM and IMPORT_REFUSE. One thread calls it. */
#pragma once

#include <math.h>

#include "storage/import/sort/bucket_sort.h"

/* Whether the rule refuses an edge for which weight_merge_finish gave `merged`. */
static inline bool duplicates_are_refused(enum import_duplicates rule, double merged)
{
    return rule == IMPORT_SUM ? isinf(merged) : rule == IMPORT_REFUSE && merged > 1;
}

/* Sets the error for such an edge, whose ends have these names, and returns false. */
bool duplicates_refuse(enum import_duplicates rule, bool directed,
                       const struct id_list_name ends[2], double merged, struct error *error);

/* Under IMPORT_REFUSE, fails and names an edge if any edge is repeated. Under IMPORT_SUM, does so
 * if a sum overflows. Sets `*type` to the narrowest type that holds the merged weights. `vertex_of`
 * and `ids` are both in the order of id indexes. */
bool duplicates_check(const struct bucket_sort *sort, enum import_duplicates rule,
                      struct id_list *ids, const vertex_t *vertex_of, enum weight_type *type,
                      struct error *error);
