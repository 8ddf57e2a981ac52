/* The private API of hosting.h, which the spilling forms of the core algorithms use in addition to
 * the public header. */
#include "scheduler/host/message_log.h"
#include "storage/graph/graph.h"

const struct graph_facts *hosting_facts(const struct gs_job *job)
{
    return host_of(job)->context->graph;
}

void hosting_fail(struct gs_job *job, const struct error *error)
{
    host_fail(host_of(job), error);
    host_check(host_of(job));
}

void hosting_check_memory(struct gs_job *job, bool ok)
{
    if (!ok) {
        struct error error;
        error_memory(&error);
        host_fail(host_of(job), &error);
    }
    host_check(host_of(job));
}

vertex_t hosting_vertex_of(struct gs_job *job, id_index_t id_index)
{
    vertex_t vertex = 0;
    struct error error;
    if (!ids_read_vertices(graph_ids(host_of(job)->context->source), id_index, 1, &vertex,
                           &error)) {
        hosting_fail(job, &error);
    }
    gs_job_yield(job);
    return vertex;
}

struct memory_result *hosting_result(struct gs_job *job)
{
    return host_of(job)->result;
}

struct memory_result *hosting_list_rows(struct gs_job *job, enum value_type type, uint64_t count)
{
    struct host *host = host_of(job);
    memory_result_release(host->result);
    host->result = memory_result_create(type, RESULT_LISTED, count);
    hosting_check_memory(job, host->result);
    return host->result;
}

static struct generation *waiting_in(struct gs_log *log)
{
    return &log->generations[log->filling == log->generations];
}

bool hosting_begin_delivery(struct gs_log *log)
{
    struct generation *spent = waiting_in(log);
    for (uint32_t i = 0; spent->count > 0 && i < log->host->pool.intervals; i++) {
        message_log_drop_chain(log, spent, i);
    }
    message_log_drop_generation(spent);
    return message_log_swap(log)->count > 0;
}

static uint32_t interval_of(const struct gs_log *log, uint64_t vertex)
{
    return log->host->pool.interval_of[message_log_cell((vertex_t)vertex)];
}

bool hosting_has_messages(struct gs_log *log, uint64_t first, uint64_t end)
{
    for (uint32_t i = interval_of(log, first); i <= interval_of(log, end - 1); i++) {
        if (waiting_in(log)->chains[i].count > 0) {
            return true;
        }
    }
    return false;
}

struct drain {
    struct gs_log *log;
    uint32_t first_interval;
    uint64_t end;
    hosting_records_fn *take;
    void *data;
    struct gs_worker *worker;
};

static void pass_messages(void *context, const uint32_t *records, size_t count)
{
    const struct drain *drain = context;
    drain->take(drain->worker, records, count);
}

static void drain_chain(struct gs_worker *worker, uint64_t index, uint64_t end)
{
    (void)end;
    struct drain drain = *(const struct drain *)worker->data;
    struct gs_log *log = drain.log;
    uint32_t interval = drain.first_interval + (uint32_t)index;
    drain.worker = worker;
    worker->data = drain.data;
    if (message_log_read(worker, log, waiting_in(log), interval, pass_messages, &drain) &&
        log->host->pool.starts[interval + 1] <= drain.end) {
        message_log_drop_chain(log, waiting_in(log), interval);
    }
}

void hosting_drain(struct gs_log *log, uint64_t first, uint64_t end, hosting_records_fn *take,
                   void *data)
{
    if (hosting_has_messages(log, first, end)) {
        struct drain drain = {log, interval_of(log, first), end, take, .data = data};
        host_sweep(log->host, interval_of(log, end - 1) + 1 - drain.first_interval,
                   HOST_SINGLE_ITEMS, drain_chain, &drain);
        host_flush(log->host);
    }
}
