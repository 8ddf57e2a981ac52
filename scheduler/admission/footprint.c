#include "scheduler/admission/footprint.h"

#include "base/memory.h"
#include "base/size.h"

#define SUMMARY_ALLOWANCE (8 * KIB)

void footprint_lay_out(const struct engine *engine, struct batch *batch)
{
    _Alignas(CACHE_LINE) char stand_in[PROGRAM_MAX_STATE];
    const struct site *site = batch->site;
    const struct directory *out = store_directory(site->store, SIDE_OUT);
    const struct directory *in = store_directory(site->store, SIDE_IN);
    struct arena *arena = &batch->arena;
    struct context *context = &batch->context;

    arena->size = 0;
    void *state = arena_take(arena, 1, batch->program->state_size);
    batch->want_of = arena_take(arena, site->slot_bound, sizeof *batch->want_of);
    batch->held = arena_take(arena, site->slot_bound, sizeof *batch->held);
    uint64_t pages = MAX(out->page_count, in->page_count);
    demand_lay_out(&batch->demand, pages, site->slot_bound, arena);
    if (site->store->facts.order == ORDER_TRAVERSAL) {
        trail_lay_out(&batch->trail, pages, arena);
    }
    team_lay_out(batch, arena);

    context->source = batch->graph;
    context->graph = graph_facts(batch->graph);
    /* A program may size what it exchanges by this, so all ranks must agree on it. */
    context->workers =
        MAX(engine->config.threads, batch->team.ranks ? engine->config.most_threads : 0);
    context->rank = core_rank(engine);
    context->pieces =
        MAX(out->pages[out->page_count].first_piece, in->pages[in->page_count].first_piece);
    context->state = state ? state : stand_in;
    batch->program->lay_out(context, arena);
    context->state = state;
}

uint64_t footprint_batch(const struct engine *engine, const struct task *first,
                         const struct kernel_variant *width)
{
    struct batch batch = {
        .graph = first->graph,
        .site = first->site,
        .program = width->builds[engine->config.simd],
        .context.spec = first->spec,
    };
    footprint_lay_out(engine, &batch);
    return sizeof batch + memory_map_cost(batch.arena.size);
}

static uint64_t largest_answer(const struct task *task, const struct kernel_variants *variants)
{
    size_t size = variants->widths[0].builds[SIMD_BASELINE]->answer_size;
    return memory_map_cost(graph_facts(task->graph)->vertices * size) + SUMMARY_ALLOWANCE;
}

uint64_t footprint_task(const struct engine *engine, const struct task *task)
{
    const struct job_spec *spec = task->spec;
    uint64_t bytes = largest_answer(task, spec->variants);
    if (spec->then) {
        bytes += largest_answer(task, spec->then) + task->site->table_memory +
                 footprint_batch(engine, task, &spec->then->widths[0]);
    }
    return bytes;
}

uint64_t footprint_answer(const struct memory_result *answer)
{
    uint64_t bytes = memory_map_cost(answer->mapped);
    if (answer->shape != RESULT_DENSE) {
        bytes += 2 * answer->count * sizeof(struct sparse_row);
    }
    for (size_t i = 0; i < answer->summary_count; i++) {
        bytes += answer->summary[i].count * (sizeof(double) + sizeof(id_index_t));
    }
    return bytes;
}

bool footprint_check(const struct engine *engine, const struct engine_job *job, struct error *error)
{
    uint64_t need = job->status.memory;
    uint64_t quota = job->account->limits.memory;
    if (quota && need > quota) {
        return error_set(error, ERROR_QUOTA,
                         "the job needs %s of memory, and your quota is %s; ask an administrator "
                         "to raise it",
                         size_format(need).text, size_format(quota).text);
    }
    uint64_t limit = engine->budget->limit - engine->budget->lasting;
    return need <= limit ||
           error_set(error, ERROR_QUOTA,
                     "the job needs %s of memory, and the limit for jobs is %s; raise the "
                     "server's --memory or lower its --buffer",
                     size_format(need).text, size_format(limit).text);
}
