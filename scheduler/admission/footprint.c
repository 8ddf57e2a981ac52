#include "scheduler/admission/footprint.h"

#include "base/memory.h"
#include "base/size.h"
#include "scheduler/chunks/loader.h"

#define SUMMARY_ALLOWANCE (8 * KIB)

void footprint_lay_out(const struct admission *admission, struct batch *batch)
{
    _Alignas(CACHE_LINE) char stand_in[PROGRAM_MAX_STATE];
    const struct open_store *open_store = batch->consumer.open_store;
    const struct directory *out = store_directory(open_store->store, SIDE_OUT);
    const struct directory *in = store_directory(open_store->store, SIDE_IN);
    struct arena *arena = &batch->arena;
    struct context *context = &batch->context;

    arena->size = 0;
    void *state = arena_take(arena, 1, batch->program->state_size);
    loader_lay_out_consumer(&batch->consumer, arena);
    admission->extension.lay_out(admission->extension.owner, batch);

    context->source = batch->graph;
    context->graph = graph_facts(batch->graph);
    /* A program may size what it exchanges by this, so all ranks must agree on it. */
    context->workers = MAX(admission->shared->config.threads,
                           context->graph->ranks > 1 ? admission->shared->config.most_threads : 0);
    context->rank = shared_rank(admission->shared);
    context->pieces =
        MAX(out->pages[out->page_count].first_piece, in->pages[in->page_count].first_piece);
    context->state = state ? state : stand_in;
    batch->program->lay_out(context, arena);
    context->state = state;
}

uint64_t footprint_batch(const struct admission *admission, const struct computation *first,
                         const struct kernel_variant *width)
{
    struct batch batch = {
        .graph = first->graph,
        .consumer.open_store = first->open_store,
        .program = width->builds[admission->shared->config.simd],
        .context.spec = first->spec,
    };
    footprint_lay_out(admission, &batch);
    return sizeof batch + memory_map_cost(batch.arena.size);
}

static uint64_t largest_result(const struct computation *computation,
                               const struct kernel_variants *variants)
{
    size_t size = variants->widths[0].builds[SIMD_BASELINE]->result_size;
    return memory_map_cost(graph_facts(computation->graph)->vertices * size) + SUMMARY_ALLOWANCE;
}

uint64_t footprint_computation(const struct admission *admission,
                               const struct computation *computation)
{
    const struct job_spec *spec = computation->spec;
    uint64_t bytes = largest_result(computation, spec->variants);
    if (spec->then) {
        bytes += largest_result(computation, spec->then) + computation->open_store->table_memory +
                 footprint_batch(admission, computation, &spec->then->widths[0]);
    }
    return bytes;
}

uint64_t footprint_result(const struct memory_result *result)
{
    uint64_t bytes = memory_map_cost(result->mapped);
    if (result->shape != RESULT_DENSE) {
        bytes += 2 * result->count * sizeof(struct sparse_row);
    }
    for (size_t i = 0; i < result->summary_count; i++) {
        bytes += result->summary[i].count * (sizeof(double) + sizeof(id_index_t));
    }
    return bytes;
}

bool footprint_check(const struct admission *admission, const struct engine_job *job,
                     struct error *error)
{
    uint64_t need = job->status.memory;
    uint64_t quota = job->account->limits.memory;
    if (quota && need > quota) {
        return error_set(error, ERROR_QUOTA,
                         "the job needs %s of memory, and your quota is %s; ask an administrator "
                         "to raise it",
                         size_format(need).text, size_format(quota).text);
    }
    uint64_t limit = admission->shared->budget->limit - admission->shared->budget->lasting;
    return need <= limit ||
           error_set(error, ERROR_QUOTA,
                     "the job needs %s of memory, and the limit for jobs is %s; raise the "
                     "server's --memory or lower its --buffer",
                     size_format(need).text, size_format(limit).text);
}
