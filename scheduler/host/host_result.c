#include "scheduler/host/host_result.h"

#include <math.h>

#include "storage/result/top_ten.h"

#define LONGEST_LIST 256U
#define NARROWING_RUN ((uint64_t)1 << 20)

void outcome_open(struct host *host)
{
    static const enum value_type types[] = {
        [GS_VALUE_COUNT] = VALUE_U32,
        [GS_VALUE_REAL] = VALUE_F64,
        [GS_VALUE_RANK] = VALUE_ID_INDEX,
    };
    bool in_file = host->order->plan.values_in_file;
    host->answer = memory_result_create(types[host->algorithm->value_type], RESULT_DENSE,
                                        in_file ? 0 : host->graph.vertices);
    hosting_check_memory(&host->face, host->answer);
    host->face.values = host->answer && !in_file ? host->answer->values : NULL;
}

/* Gathers the bits of each count plus one, so that none is 0. */
static void inspect(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    struct host *host = host_of(worker->job);
    const uint32_t *counts = host->face.values;
    const double *reals = host->face.values;
    uint32_t greatest = 0;
    bool valid = true;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        if (host->answer->type == VALUE_F64) {
            valid &= reals[vertex] > -INFINITY;
        } else {
            greatest = MAX(greatest, counts[vertex] + 1);
        }
    }
    __atomic_fetch_or((uint32_t *)worker->data, greatest, __ATOMIC_RELAXED);
    if (!valid || (host->answer->type == VALUE_ID_INDEX && greatest > host->graph.vertices)) {
        host_blame(host,
                   valid ? "gave a rank that does not exist" : "gave a value that is no number");
    }
}

void outcome_seal(struct host *host)
{
    struct memory_result *answer = host->answer;
    if (host->order->plan.values_in_file) {
        if (!answer->in_file && answer->shape == RESULT_DENSE) {
            host_blame(host, "ended without giving its values");
        }
        return;
    }
    uint32_t bits = 0;
    host_sweep(host, answer->count, HOST_VERTICES, inspect, &bits);
    if (answer->type != VALUE_U32 || bits > UINT16_MAX) {
        return;
    }
    answer->type = bits > UINT8_MAX ? VALUE_U16 : VALUE_U8;
    uint8_t *bytes = answer->values;
    unsigned size = memory_result_value_size(answer->type);
    for (uint64_t vertex = 0; vertex < answer->count; vertex++) {
        uint8_t low = bytes[4 * vertex];
        uint8_t high = bytes[4 * vertex + 1];
        bytes[size * vertex + size - 1] = high;
        bytes[size * vertex] = low;
        if ((vertex + 1) % NARROWING_RUN == 0) {
            gs_job_yield(&host->face);
        }
    }
}

static struct host *make_room(struct gs_job *job)
{
    struct host *host = host_of(job);
    if (host->answer->summary_count == SUMMARY_ITEMS) {
        host_blame(host, "gave too long a summary");
    }
    host_check(host);
    return host;
}

void gs_summary_number(struct gs_job *job, const char *name, double number)
{
    struct host *host = make_room(job);
    hosting_check_memory(
        &host->face,
        memory_result_add_number(host->answer, name, isfinite(number) ? number : INFINITY));
}

void gs_summary_flag(struct gs_job *job, const char *name, bool flag)
{
    struct host *host = make_room(job);
    hosting_check_memory(&host->face, memory_result_add_flag(host->answer, name, flag));
}

static void add_list(struct gs_job *job, const char *name, const uint32_t *ranks,
                     const double *numbers, size_t count)
{
    struct host *host = make_room(job);
    bool sound = count <= LONGEST_LIST;
    for (size_t i = 0; sound && i < count; i++) {
        sound = isfinite(numbers[i]) && (!ranks || ranks[i] < job->graph->vertices);
    }
    if (!sound) {
        host_blame(host, "gave too long a list in its summary, or a value that is not valid");
    }
    host_check(host);
    struct summary_item *item =
        memory_result_add_item(host->answer, name, ranks ? SUMMARY_PAIRS : SUMMARY_NUMBERS, count);
    hosting_check_memory(&host->face, item);
    for (size_t i = 0; item && i < count; i++) {
        item->numbers[i] = numbers[i];
        if (ranks) {
            item->id_indexes[i] = ranks[i];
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

struct contest {
    double (*value)(const void *data, gs_vertex vertex);
    const void *data;
    struct top_ten *top_ten; /* by worker */
};

static void offer(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct contest *contest = worker->data;
    struct top_ten top_ten = contest->top_ten[worker->number];
    for (uint64_t vertex = first; vertex < end; vertex++) {
        double value = contest->value(contest->data, (gs_vertex)vertex);
        if (isfinite(value)) {
            top_ten_offer(&top_ten, value, host_worker_of(worker)->ranks[vertex - first]);
        }
    }
    contest->top_ten[worker->number] = top_ten;
}

void gs_summary_greatest(struct gs_job *job, const char *name,
                         double (*value)(const void *data, gs_vertex vertex), const void *data)
{
    struct host *host = make_room(job);
    struct contest contest = {value, data, gs_job_alloc(job, job->workers, sizeof(struct top_ten))};
    host_sweep(host, job->graph->vertices, HOST_RANKED, offer, &contest);
    for (unsigned i = 1; i < job->workers; i++) {
        top_ten_merge(&contest.top_ten[0], &contest.top_ten[i]);
    }
    hosting_check_memory(&host->face, top_ten_report(&contest.top_ten[0], host->answer, name));
    gs_job_free(job, contest.top_ten);
}
