#include "algorithms/common/search.h"

#include <string.h>

struct job_spec *search_create_spec(const struct kernel_variants *variants,
                                    const struct graph_facts *graph, const struct search *search,
                                    struct refusal *refusal)
{
    struct job_spec *spec = algorithm_create_spec(variants, sizeof *search, refusal);
    if (spec) {
        memcpy(spec->arguments, search, sizeof *search);
        spec->then = search->target == VERTEX_NONE ? NULL : &path_variants;
        /* On road networks the frontiers of different jobs hardly ever meet, so lanes would share
         * no work. */
        spec->max_lanes = graph->order == ORDER_TRAVERSAL ? 1 : spec->max_lanes;
    }
    return spec;
}

struct distance_stats search_merge_stats(struct distance_stats *worker_stats, size_t count,
                                         size_t stride)
{
    struct distance_stats total = {0};
    for (size_t i = 0; i < count; i++) {
        struct distance_stats *part = &worker_stats[i * stride];
        total.count += part->count;
        total.max = fmax(total.max, part->max);
        total.sum += part->sum;
        for (size_t bin = 0; bin < SEARCH_BINS; bin++) {
            total.bins[bin] += part->bins[bin];
        }
        *part = (struct distance_stats){0};
    }
    return total;
}

enum value_type search_value_type(const struct distance_stats *stats, bool whole)
{
    return !whole || stats->max >= UINT32_MAX ? VALUE_F64
           : stats->max >= UINT16_MAX         ? VALUE_U32
           : stats->max >= UINT8_MAX          ? VALUE_U16
                                              : VALUE_U8;
}

struct memory_result *search_create_result(const struct graph_facts *graph,
                                           const struct search *search,
                                           const struct distance_stats *stats, bool whole)
{
    enum value_type type = search_value_type(stats, whole);
    /* Tracing a path looks distances up by vertex, which needs a dense result. */
    bool sparse = search->target == VERTEX_NONE && stats->count <= graph->vertices / 32;
    return sparse ? memory_result_create(type, RESULT_SPARSE, stats->count)
                  : memory_result_create(type, RESULT_DENSE, graph->vertices);
}

bool search_summarise(struct memory_result *result, const struct search *search,
                      const struct distance_stats *stats)
{
    if (!memory_result_add_number(result, "reached", (double)stats->count)) {
        return false;
    }
    if (!search->histogram) {
        return memory_result_add_number(result, "max_distance", stats->max) &&
               memory_result_add_number(result, "mean_distance", stats->sum / (double)stats->count);
    }
    uint32_t width = search_bin_width((uint32_t)stats->max);
    struct summary_item *histogram =
        memory_result_add_number(result, "max_depth", stats->max)
            ? memory_result_add_item(result, "histogram", SUMMARY_NUMBERS,
                                     (uint32_t)stats->max / width + 1)
            : NULL;
    for (size_t bin = 0; histogram && bin < histogram->count; bin++) {
        histogram->numbers[bin] = (double)stats->bins[bin];
    }
    return histogram && memory_result_add_number(result, "histogram_step", width);
}
