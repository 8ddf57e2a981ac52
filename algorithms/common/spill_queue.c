#include "algorithms/common/spill_queue.h"

/* Loading and storing one vertex alone costs about as much as this many vertices of a window. */
#define SINGLE_COST 1024U
/* The heap may cost as much as this many rounds over all windows. Then a round is tried again,
 * because the search may have come to where windows serve it better. */
#define ROUNDS_OF_SINGLES 16U
#define MIN_CAPACITY 128U

static uint64_t heap_capacity(const struct gs_job *job)
{
    return MIN_CAPACITY + job->graph->vertices / SINGLE_COST;
}

void spill_queue_plan(const struct gs_job *job, struct gs_plan *plan)
{
    plan->bytes +=
        sizeof(struct spill_queue) + heap_capacity(job) * sizeof(struct spill_queue_record);
}

struct spill_queue *spill_queue_create(struct gs_job *job, size_t message_size)
{
    struct spill_queue *queue = gs_job_alloc(job, 1, sizeof *queue);
    queue->job = job;
    queue->log = gs_log_create(job, message_size);
    queue->message_size = message_size;
    queue->capacity = heap_capacity(job);
    queue->heap = gs_job_alloc(job, queue->capacity, sizeof *queue->heap);
    queue->window.end = job->graph->vertices;
    return queue;
}

static void *message_of(const void *record)
{
    return (char *)record + sizeof(gs_vertex);
}

void spill_queue_send_to_heap(struct gs_worker *worker, struct spill_queue *queue, gs_vertex target,
                              const void *message)
{
    uint64_t place = __atomic_fetch_add(&queue->count, 1, __ATOMIC_RELAXED);
    if (place < queue->capacity) {
        queue->heap[place].target = target;
        memcpy(message_of(&queue->heap[place]), message, queue->message_size);
    } else {
        gs_log_send(worker, queue->log, target, message);
    }
}

/* Puts a record in the vacant `place` or above it. */
static void sift_up(struct spill_queue_record *heap, uint64_t place,
                    struct spill_queue_record record)
{
    for (; place > 0 && heap[(place - 1) / 2].priority < record.priority; place = (place - 1) / 2) {
        heap[place] = heap[(place - 1) / 2];
    }
    heap[place] = record;
}

static struct spill_queue_record pop(struct spill_queue *queue)
{
    struct spill_queue_record *heap = queue->heap;
    for (; queue->ordered < queue->count; queue->ordered++) {
        sift_up(heap, queue->ordered, heap[queue->ordered]);
    }
    struct spill_queue_record top = heap[0];
    uint64_t count = queue->ordered = --queue->count;
    uint64_t vacant = 0;
    for (uint64_t child = 1; child < count; vacant = child, child = 2 * child + 1) {
        child += child + 1 < count && heap[child + 1].priority > heap[child].priority;
        heap[vacant] = heap[child];
    }
    sift_up(heap, vacant, heap[count]);
    return top;
}

static void take_into_heap(struct gs_worker *worker, const void *records, size_t count)
{
    struct spill_queue *queue = worker->data;
    for (const char *record = records; count > 0;
         count--, record += sizeof(gs_vertex) + queue->message_size) {
        spill_queue_send_to_heap(worker, queue, *(const gs_vertex *)record, message_of(record));
    }
}

static void empty_heap(struct spill_queue *queue)
{
    for (uint64_t i = 0; i < MIN(queue->count, queue->capacity); i++) {
        gs_log_send(gs_job_worker(queue->job), queue->log, queue->heap[i].target,
                    message_of(&queue->heap[i]));
        if ((i + 1) % COLUMN_BLOCK == 0) {
            gs_job_yield(queue->job);
        }
    }
    queue->singles_left = queue->count = queue->ordered = 0;
}

static bool next_single(struct spill_queue *queue, struct window *window)
{
    if (--queue->singles_left == 0 || queue->count == 0 || queue->count > queue->capacity) {
        empty_heap(queue);
        return false;
    }
    queue->single = pop(queue);
    *window = window_at(queue->job, queue->single.target, 1);
    return true;
}

static bool next_in_round(struct spill_queue *queue, struct window *window)
{
    struct gs_job *job = queue->job;
    WINDOWS_EACH (next, job, queue->window.end, job->graph->vertices, queue->span) {
        queue->window = next;
        if (hosting_has_messages(queue->log, next.first, next.end)) {
            queue->loaded += window_size(next);
            *window = next;
            return true;
        }
    }
    return false;
}

/* On the compact layout a visit may read the whole graph, however few its vertices. */
static bool was_wasteful(const struct spill_queue *queue)
{
    return queue->loaded / SINGLE_COST > queue->visited && !hosting_facts(queue->job)->compact;
}

bool spill_queue_next(struct spill_queue *queue, struct window *window)
{
    while (!(queue->singles_left > 0 ? next_single : next_in_round)(queue, window)) {
        if (!hosting_begin_delivery(queue->log)) {
            return false;
        }
        if (was_wasteful(queue)) {
            queue->singles_left = ROUNDS_OF_SINGLES * queue->capacity;
            hosting_drain(queue->log, 0, queue->job->graph->vertices, take_into_heap, queue);
        } else {
            queue->window.end = queue->first;
        }
        queue->loaded = queue->visited = 0;
    }
    return true;
}

void spill_queue_drain(struct spill_queue *queue, hosting_records_fn *take, void *data)
{
    if (queue->singles_left > 0) {
        struct gs_worker *worker = gs_job_worker(queue->job);
        worker->data = data;
        take(worker, &queue->single, 1);
    } else {
        hosting_drain(queue->log, queue->window.first, queue->window.end, take, data);
    }
}
