#include "storage/import/sort/duplicates.h"

#include "storage/import/support/weight.h"

struct survey {
    enum import_duplicates rule;
    bool directed;
    struct idlist *ids;
    const vertex_t *vertex_of;
    unsigned misfits;
};

static bool name_vertex(const struct survey *survey, vertex_t vertex, struct idlist_name *name,
                        struct error *error)
{
    uint64_t rank = 0;
    while (survey->vertex_of[rank] != vertex) {
        rank++;
    }
    return idlist_name_at(survey->ids, rank, name, error);
}

bool repeats_refuse(enum import_duplicates rule, bool directed, const struct idlist_name ends[2],
                    double merged, struct error *error)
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
    struct survey *survey = context;
    const double *weights = merged;
    for (size_t i = 0; side == SIDE_OUT && i < count; i++) {
        if (repeats_are_refused(survey->rule, weights[i])) {
            struct idlist_name ends[2];
            return name_vertex(survey, owners[i], &ends[0], error) &&
                   name_vertex(survey, neighbors[i], &ends[1], error) &&
                   repeats_refuse(survey->rule, survey->directed, ends, weights[i], error);
        }
        survey->misfits |= weight_misfits(weights[i]);
    }
    return true;
}

bool repeats_survey(const struct piles *piles, enum import_duplicates rule, struct idlist *ids,
                    const vertex_t *vertex_of, enum weight_type *type, struct error *error)
{
    /* A weighted graph stays so, even if an update has left it no edge. */
    unsigned misfits = (unsigned)(piles->weight_type != WEIGHT_NONE) << WEIGHT_NONE;
    struct survey survey = {rule, piles->directed, ids, vertex_of, misfits};
    *type = piles->weight_type;
    if (rule != IMPORT_SUM && rule != IMPORT_REFUSE) {
        return true;
    }
    workspace_phase(piles->space, "sorting", 830);
    if (!piles_drain(piles, rule, WEIGHT_F64, inspect, &survey, error)) {
        return false;
    }
    if (rule == IMPORT_SUM) {
        *type = weight_narrowest(survey.misfits);
    }
    return true;
}
