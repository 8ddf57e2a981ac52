#include "algorithms/common/search.h"

#include <string.h>

struct job_spec *search_spec(const struct kernel_variants *variants,
                             const struct graph_facts *graph, const struct search *search,
                             struct refusal *refusal)
{
    struct job_spec *spec = algorithm_spec(variants, sizeof *search, refusal);
    if (spec) {
        memcpy(spec->arguments, search, sizeof *search);
        spec->then = search->target == VERTEX_NONE ? NULL : &route_variants;
        /* On roads, frontiers hardly ever meet, so lanes would share nothing. */
        spec->max_lanes = graph->order == ORDER_TRAVERSAL ? 1 : spec->max_lanes;
    }
    return spec;
}

struct reach search_merge(struct reach *reaches, size_t count, size_t stride)
{
    struct reach total = {0};
    for (size_t i = 0; i < count; i++) {
        struct reach *part = &reaches[i * stride];
        total.count += part->count;
        total.max = fmax(total.max, part->max);
        total.sum += part->sum;
        for (size_t bin = 0; bin < SEARCH_BINS; bin++) {
            total.bins[bin] += part->bins[bin];
        }
        *part = (struct reach){0};
    }
    return total;
}

enum value_type search_value_type(const struct reach *reach, bool whole)
{
    return !whole || reach->max >= UINT32_MAX ? VALUE_F64
           : reach->max >= UINT16_MAX         ? VALUE_U32
           : reach->max >= UINT8_MAX          ? VALUE_U16
                                              : VALUE_U8;
}

struct memory_result *search_create_answer(const struct graph_facts *graph,
                                           const struct search *search, const struct reach *reach,
                                           bool whole)
{
    enum value_type type = search_value_type(reach, whole);
    /* Tracing a path looks distances up by vertex. */
    bool sparse = search->target == VERTEX_NONE && reach->count <= graph->vertices / 32;
    return sparse ? memory_result_create(type, RESULT_SPARSE, reach->count)
                  : memory_result_create(type, RESULT_DENSE, graph->vertices);
}

bool search_summarise(struct memory_result *answer, const struct search *search,
                      const struct reach *reach)
{
    if (!memory_result_add_number(answer, "reached", (double)reach->count)) {
        return false;
    }
    if (!search->histogram) {
        return memory_result_add_number(answer, "max_distance", reach->max) &&
               memory_result_add_number(answer, "mean_distance", reach->sum / (double)reach->count);
    }
    uint32_t width = search_bin_width((uint32_t)reach->max);
    struct summary_item *histogram =
        memory_result_add_number(answer, "max_depth", reach->max)
            ? memory_result_add_item(answer, "histogram", SUMMARY_NUMBERS,
                                     (uint32_t)reach->max / width + 1)
            : NULL;
    for (size_t bin = 0; histogram && bin < histogram->count; bin++) {
        histogram->numbers[bin] = (double)reach->bins[bin];
    }
    return histogram && memory_result_add_number(answer, "histogram_step", width);
}
