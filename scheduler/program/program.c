#include "scheduler/program/program.h"

#include "base/memory.h"
#include "scheduler/program/estimate.h"
#include "storage/graph/graph.h"
#include "storage/graph/store.h"

struct job_spec *job_spec_create(const struct kernel_variants *variants, size_t size)
{
    struct job_spec *spec = memory_zeroed(1, sizeof *spec + size);
    if (spec) {
        spec->variants = variants;
        spec->max_lanes = PROGRAM_MAX_LANES;
        spec->size = size;
    }
    return spec;
}

void job_spec_free(struct job_spec *spec)
{
    if (spec) {
        scratch_quota_release(spec->scratch);
        memory_free(spec->spilled);
    }
    memory_free(spec);
}

static const struct directory *directory_of(const struct context *context, enum side side)
{
    return store_directory(graph_store(context->source), side);
}

uint64_t program_count_edges(const struct context *context, const struct frontier *active,
                             enum side side)
{
    return estimate_active_edges(directory_of(context, side), active);
}

double program_part_before(const struct context *context, vertex_t vertex)
{
    double entries = 0;
    for (enum side side = SIDE_OUT; side <= SIDE_IN; side++) {
        const struct directory *directory = directory_of(context, side);
        const struct page_entry *page = &directory->pages[directory_find(directory, vertex)];
        entries += (double)page->first_entry + (double)directory_entries(page) *
                                                   MIN(vertex - page->first_vertex, page->lists) /
                                                   page->lists;
    }
    return entries / 2 / (double)MAX(directory_total(directory_of(context, SIDE_OUT)), 1);
}

struct holding program_holding(const struct context *context, enum side side, uint64_t vertex)
{
    const struct directory *directory = directory_of(context, side);
    const struct partition *first = directory->partitions;
    for (uint64_t count = context->graph->ranks > 1 ? directory->partition_count : 0; count > 0;) {
        const struct partition *middle = first + count / 2;
        uint64_t end = directory->pages[middle->end_page].first_vertex;
        if (vertex >= end) {
            first = middle + 1;
            count -= count / 2 + 1;
        } else if (vertex < directory->pages[middle->first_page].first_vertex) {
            count /= 2;
        } else {
            return (struct holding){middle->rank, end};
        }
    }
    return (struct holding){0, VERTEX_NONE};
}

uint64_t program_count_splits(const struct context *context, enum side side)
{
    return context->graph->compact && (!context->graph->directed || side == SIDE_IN)
               ? 0
               : directory_of(context, side)->split_count;
}

struct split_list program_split(const struct context *context, enum side side, uint64_t index)
{
    const struct split *split = &directory_of(context, side)->splits[index];
    return (struct split_list){split->vertex, split->first_piece, split[1].first_piece};
}
