#include "scheduler/host/set.h"

static size_t header_size(unsigned workers)
{
    return sizeof(struct gs_set) + workers * sizeof(struct set_sink);
}

static uint64_t frontier_size(uint64_t vertices)
{
    struct frontier frontier;
    struct arena arena = {0};
    frontier_lay_out(&frontier, vertices, &arena);
    return arena.size;
}

uint64_t set_memory(uint64_t vertices, unsigned workers)
{
    return header_size(workers) + frontier_size(vertices);
}

static void flush(struct host_object *object)
{
    struct gs_set *set = (struct gs_set *)object;
    for (unsigned i = 0; i < set->host->api.workers; i++) {
        set->sinks[i].sink.alone = true;
        frontier_buffer_flush(&set->sinks[i].sink);
    }
}

const struct frontier *set_flush(struct gs_set *set)
{
    flush(&set->object);
    return &set->frontier;
}

struct gs_set *gs_set_create(struct gs_job *job)
{
    uint64_t vertices = job->graph->vertices;
    struct gs_set *set = host_push(host_of(job), header_size(job->workers));
    struct arena arena = {gs_job_alloc(job, frontier_size(vertices), 1), 0};
    frontier_lay_out(&set->frontier, vertices, &arena);
    for (unsigned i = 0; i < job->workers; i++) {
        frontier_buffer_open(&set->sinks[i].sink, &set->frontier, false, set->sinks[i].vertices);
    }
    set->host = host_of(job);
    set->object.flush = flush;
    set->object.flushes_last = true;
    return set;
}

void gs_set_add(struct gs_worker *worker, struct gs_set *set, gs_vertex vertex)
{
    if (UNLIKELY(vertex >= set->frontier.vertices)) {
        host_blame(set->host, "put a vertex that does not exist in a set");
        return;
    }
    struct frontier_buffer *sink = &set->sinks[worker->number].sink;
    sink->alone = host_worker_of(worker)->alone;
    frontier_buffer_add_if(sink, vertex, true);
}

uint64_t gs_set_count(struct gs_set *set)
{
    return set_flush(set)->count;
}

const uint64_t *gs_set_bits(struct gs_set *set)
{
    return set_flush(set)->bits;
}

void gs_set_clear(struct gs_set *set)
{
    set_flush(set);
    frontier_clear(&set->frontier);
}
