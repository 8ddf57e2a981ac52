#include "scheduler/host/host_result.h"

#include <math.h>

#include "storage/result/top_ten.h"

#define LONGEST_LIST 256U
#define NARROWING_RUN ((uint64_t)1 << 20)

void host_result_create(struct host *host)
{
    static const enum value_type types[] = {
        [GS_VALUE_COUNT] = VALUE_U32,
        [GS_VALUE_REAL] = VALUE_F64,
        [GS_VALUE_RANK] = VALUE_ID_INDEX,
    };
    bool in_file = host->args->plan.values_in_file;
    host->result = memory_result_create(types[host->algorithm->value_type], RESULT_DENSE,
                                        in_file ? 0 : host->graph.vertices);
    hosting_check_memory(&host->api, host->result);
    host->api.values = host->result && !in_file ? host->result->values : NULL;
}

/* Checks a range of values, and ORs the greatest count plus one into worker->data. Adding one wraps
 * "no value" to 0. */
static void check_values(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    struct host *host = host_of(worker->job);
    const uint32_t *counts = host->api.values;
    const double *reals = host->api.values;
    uint32_t greatest = 0;
    bool valid = true;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        if (host->result->type == VALUE_F64) {
            valid &= reals[vertex] > -INFINITY;
        } else {
            greatest = MAX(greatest, counts[vertex] + 1);
        }
    }
    __atomic_fetch_or((uint32_t *)worker->data, greatest, __ATOMIC_RELAXED);
    if (!valid || (host->result->type == VALUE_ID_INDEX && greatest > host->graph.vertices)) {
        host_blame(host,
                   valid ? "gave a rank that does not exist" : "gave a value that is no number");
    }
}

void host_result_finish(struct host *host)
{
    struct memory_result *result = host->result;
    if (host->args->plan.values_in_file) {
        if (!result->in_file && result->shape == RESULT_DENSE) {
            host_blame(host, "ended without giving its values");
        }
        return;
    }
    uint32_t bits = 0;
    host_sweep(host, result->count, HOST_VERTICES, check_values, &bits);
    if (result->type != VALUE_U32 || bits > UINT16_MAX) {
        return;
    }
    result->type = bits > UINT8_MAX ? VALUE_U16 : VALUE_U8;
    uint8_t *bytes = result->values;
    unsigned size = memory_result_value_size(result->type);
    for (uint64_t vertex = 0; vertex < result->count; vertex++) {
        uint8_t low = bytes[4 * vertex];
        uint8_t high = bytes[4 * vertex + 1];
        bytes[size * vertex + size - 1] = high;
        bytes[size * vertex] = low;
        if ((vertex + 1) % NARROWING_RUN == 0) {
            gs_job_yield(&host->api);
        }
    }
}

static struct host *check_summary_space(struct gs_job *job)
{
    struct host *host = host_of(job);
    if (host->result->summary_count == SUMMARY_ITEMS) {
        host_blame(host, "gave too long a summary");
    }
    host_check(host);
    return host;
}

void gs_summary_number(struct gs_job *job, const char *name, double number)
{
    struct host *host = check_summary_space(job);
    hosting_check_memory(&host->api, memory_result_add_number(
                                         host->result, name, isfinite(number) ? number : INFINITY));
}

void gs_summary_flag(struct gs_job *job, const char *name, bool flag)
{
    struct host *host = check_summary_space(job);
    hosting_check_memory(&host->api, memory_result_add_flag(host->result, name, flag));
}

static void add_list(struct gs_job *job, const char *name, const uint32_t *id_indexes,
                     const double *numbers, size_t count)
{
    struct host *host = check_summary_space(job);
    bool sound = count <= LONGEST_LIST;
    for (size_t i = 0; sound && i < count; i++) {
        sound = isfinite(numbers[i]) && (!id_indexes || id_indexes[i] < job->graph->vertices);
    }
    if (!sound) {
        host_blame(host, "gave too long a list in its summary, or a value that is not valid");
    }
    host_check(host);
    struct summary_item *item = memory_result_add_item(
        host->result, name, id_indexes ? SUMMARY_PAIRS : SUMMARY_NUMBERS, count);
    hosting_check_memory(&host->api, item);
    for (size_t i = 0; item && i < count; i++) {
        item->numbers[i] = numbers[i];
        if (id_indexes) {
            item->id_indexes[i] = id_indexes[i];
        }
    }
}

void gs_summary_numbers(struct gs_job *job, const char *name, const double *numbers, size_t count)
{
    add_list(job, name, NULL, numbers, count);
}

void gs_summary_pairs(struct gs_job *job, const char *name, const uint32_t *ranks,
                      const double *numbers, size_t count)
{
    add_list(job, name, ranks, numbers, count);
}

struct top_ten_scan {
    double (*value)(const void *data, gs_vertex vertex);
    const void *data;
    struct top_ten *top_ten; /* one for each worker */
};

static void offer(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct top_ten_scan *scan = worker->data;
    struct top_ten top_ten = scan->top_ten[worker->number];
    for (uint64_t vertex = first; vertex < end; vertex++) {
        double value = scan->value(scan->data, (gs_vertex)vertex);
        if (isfinite(value)) {
            top_ten_offer(&top_ten, value, host_worker_of(worker)->id_indexes[vertex - first]);
        }
    }
    scan->top_ten[worker->number] = top_ten;
}

void gs_summary_greatest(struct gs_job *job, const char *name,
                         double (*value)(const void *data, gs_vertex vertex), const void *data)
{
    struct host *host = check_summary_space(job);
    struct top_ten_scan scan = {value, data,
                                gs_job_alloc(job, job->workers, sizeof(struct top_ten))};
    host_sweep(host, job->graph->vertices, HOST_ID_INDEXES, offer, &scan);
    for (unsigned i = 1; i < job->workers; i++) {
        top_ten_merge(&scan.top_ten[0], &scan.top_ten[i]);
    }
    hosting_check_memory(&host->api, top_ten_report(&scan.top_ten[0], host->result, name));
    gs_job_free(job, scan.top_ten);
}
