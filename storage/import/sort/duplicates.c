#include "storage/import/sort/duplicates.h"

#include "storage/import/support/weight.h"

struct check {
    enum import_duplicates rule;
    bool directed;
    struct id_list *ids;
    const vertex_t *vertex_of;
    unsigned unfit_types;
};

static bool name_vertex(const struct check *check, vertex_t vertex, struct id_list_name *name,
                        struct error *error)
{
    uint64_t id_index = 0;
    while (check->vertex_of[id_index] != vertex) {
        id_index++;
    }
    return id_list_name_at(check->ids, id_index, name, error);
}

bool duplicates_refuse(enum import_duplicates rule, bool directed,
                       const struct id_list_name ends[2], double merged, struct error *error)
{
    if (rule == IMPORT_SUM) {
        return error_set(error, ERROR_INVALID,
                         "the weights of the edge from '%s' to '%s' add up to more than a double "
                         "holds; scale them down",
                         ends[0].text, ends[1].text);
    }
    return error_set(error, ERROR_INVALID,
                     "the edge from '%s' to '%s' is given %.0f times%s; remove the repeats, or "
                     "pass --duplicates min, max or sum",
                     ends[0].text, ends[1].text, merged,
                     directed ? "" : ", counting both directions");
}

static bool inspect(void *context, enum side side, const vertex_t *owners,
                    const vertex_t *neighbors, const void *merged, size_t count,
                    struct error *error)
{
    struct check *check = context;
    const double *weights = merged;
    for (size_t i = 0; side == SIDE_OUT && i < count; i++) {
        if (duplicates_are_refused(check->rule, weights[i])) {
            struct id_list_name ends[2];
            return name_vertex(check, owners[i], &ends[0], error) &&
                   name_vertex(check, neighbors[i], &ends[1], error) &&
                   duplicates_refuse(check->rule, check->directed, ends, weights[i], error);
        }
        check->unfit_types |= weight_unfit_types(weights[i]);
    }
    return true;
}

bool duplicates_check(const struct bucket_sort *sort, enum import_duplicates rule,
                      struct id_list *ids, const vertex_t *vertex_of, enum weight_type *type,
                      struct error *error)
{
    /* A weighted graph stays so, even if an update has left it no edge. */
    unsigned unfit_types = (unsigned)(sort->weight_type != WEIGHT_NONE) << WEIGHT_NONE;
    struct check check = {rule, sort->directed, ids, vertex_of, unfit_types};
    *type = sort->weight_type;
    if (rule != IMPORT_SUM && rule != IMPORT_REFUSE) {
        return true;
    }
    workspace_phase(sort->space, "sorting", 830);
    if (!bucket_sort_merge(sort, rule, WEIGHT_F64, inspect, &check, error)) {
        return false;
    }
    if (rule == IMPORT_SUM) {
        *type = weight_narrowest(check.unfit_types);
    }
    return true;
}
