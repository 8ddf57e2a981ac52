/* Message tables (gs_table), which keep delivered messages contiguously, sorted by vertex. A table
 * that outgrows the job's table area moves to a scratch file, and is then read one window at a
 * time. */
#include <unistd.h>

#include "scheduler/host/delivery.h"
#include "scheduler/host/memory_plan.h"

#define TRANSFER (8 * MIB) /* bytes moved between two yields */
#define SLICE_WEIGHT 8192U /* messages plus vertices in one slice of a scan */

struct gs_table {
    struct host_object object;
    struct host *host;
    size_t size;     /* bytes in a message */
    uint64_t origin; /* the table's offset in the table area */
    int fd;
    uint64_t count;
    uint64_t *starts;
};

_Static_assert(sizeof(struct gs_table) <= 3 * CACHE_LINE, "memory_plan.c allows for this much");

struct building {
    struct delivery delivery;
    struct gs_table *table;
    uint64_t places[DELIVERY_ROUND];
};

static char *memory_of(const struct gs_table *table)
{
    return table->host->tables.base + table->origin;
}

static void transfer(struct gs_table *table, char *bytes, uint64_t size, uint64_t offset,
                     bool writing)
{
    for (uint64_t done = 0; done < size; done += TRANSFER) {
        size_t part = MIN(TRANSFER, size - done);
        if (writing) {
            host_write(table->host, table->fd, bytes + done, part, offset + done);
        } else {
            host_read(table->host, table->fd, bytes + done, part, offset + done);
        }
        gs_job_yield(&table->host->api);
    }
}

static void store_range(struct gs_worker *worker, uint64_t index, uint64_t end)
{
    (void)end;
    const struct building *building = worker->data;
    const struct gs_table *table = building->table;
    const struct delivery_range *range = &building->delivery.ranges[index];
    uint64_t offset = building->places[index] * table->size;
    if (table->fd < 0) {
        memcpy(memory_of(table) + offset, range->buffer, range->count * table->size);
    } else {
        host_write(table->host, table->fd, range->buffer, range->count * table->size, offset);
    }
}

static void store_round(struct delivery *delivery)
{
    struct building *building = CONTAINER_OF(delivery, struct building, delivery);
    struct gs_table *table = building->table;
    struct host *host = table->host;
    uint64_t stored = table->count;
    for (size_t i = 0; i < delivery->range_count; i++) {
        building->places[i] = table->count;
        table->count += delivery->ranges[i].count;
    }
    /* Keep space free for one vertex's messages, so that gs_table_hold always works for another
     * table. */
    uint64_t end = table->origin + util_round_up(table->count * table->size, CACHE_LINE);
    if (table->fd < 0 && end + memory_plan_inbox_bytes(&host->args->plan) > host->tables.size) {
        table->fd = host_open_scratch(host);
        host_check(host);
        transfer(table, memory_of(table), stored * table->size, 0, true);
    }
    host->tables.used = table->fd < 0 ? end : table->origin;
    host_sweep(host, delivery->range_count, HOST_SINGLE_ITEMS, store_range, building);
}

static void close_table(struct host_object *object)
{
    struct gs_table *table = (struct gs_table *)object;
    table->host->tables.used = table->origin;
    if (table->fd >= 0) {
        scratch_close(table->fd);
    }
}

struct gs_table *gs_table_create(struct gs_job *job, struct gs_log *log, gs_reduce_fn *reduce,
                                 void *data)
{
    struct host *host = host_of(job);
    if (log->locks || host->args->plan.tables == 0) {
        host_blame(host, "made a table that it did not plan, or of a log that keeps no messages");
    }
    struct gs_table *table = host_push(host, sizeof *table);
    table->host = host;
    table->size = log->size;
    table->origin = host->tables.used;
    table->fd = -1;
    table->object.close = close_table;
    table->starts = gs_job_alloc(job, job->graph->vertices + 1, sizeof *table->starts);

    struct building building = {{log, NULL, reduce, data, table->starts + 1, .store = store_round},
                                .table = table};
    delivery_run(&building.delivery);
    for (uint64_t vertex = 0; vertex < job->graph->vertices; vertex++) {
        table->starts[vertex + 1] += table->starts[vertex];
        if ((vertex + 1) % (TRANSFER / sizeof *table->starts) == 0) {
            gs_job_yield(job);
        }
    }
    host_flush(host);
    return table;
}

const uint64_t *gs_table_starts(const struct gs_table *table)
{
    return table->starts;
}

/* Returns the first vertex v in [first, end) for which starts[v] + each * v >= mark, or `end` if
 * there is none. */
static uint64_t find(const struct gs_table *table, uint64_t first, uint64_t end, uint64_t each,
                     uint64_t mark)
{
    while (first < end) {
        uint64_t middle = first + (end - first) / 2;
        if (table->starts[middle] + each * middle < mark) {
            first = middle + 1;
        } else {
            end = middle;
        }
    }
    return first;
}

/* Returns the messages of the vertices from `first` on. A table in a file is read into `room`, and
 * `*end` is lowered to the vertices that fit. */
static const char *load(struct gs_table *table, uint64_t first, uint64_t *end, char *room,
                        uint64_t size)
{
    uint64_t start = table->starts[first];
    if (table->fd < 0) {
        return memory_of(table) + start * table->size;
    }
    *end = find(table, first, *end + 1, 0, start + size / MAX(table->size, 1) + 1) - 1;
    if (*end == first) {
        host_blame(table->host, "kept more messages for one vertex than it planned");
    }
    host_check(table->host);
    transfer(table, room, (table->starts[*end] - start) * table->size, start * table->size, false);
    return room;
}

const void *gs_table_hold(struct gs_job *job, struct gs_table *table, uint64_t first, uint64_t *end)
{
    const struct memory_area *room = &host_of(job)->tables;
    *end = job->graph->vertices;
    return first < *end ? load(table, first, end, room->base + room->used, room->size - room->used)
                        : NULL;
}

struct scan {
    const struct gs_table *table;
    uint64_t first; /* the window is the vertices [first, end) */
    uint64_t end;
    const char *messages;
    uint64_t skipped; /* slices that earlier sweeps have scanned */
    gs_row_fn *scan;
    void *data;
};

static void scan_rows(struct gs_worker *worker, uint64_t slice, uint64_t end_slice)
{
    (void)end_slice;
    const struct scan *scan = worker->data;
    const struct gs_table *table = scan->table;
    const uint64_t *starts = table->starts;
    uint64_t origin = starts[scan->first];
    uint64_t mark = origin + scan->first + (scan->skipped + slice) * SLICE_WEIGHT;
    uint64_t end = find(table, scan->first, scan->end, 1, mark + SLICE_WEIGHT);
    worker->data = scan->data;
    for (uint64_t vertex = find(table, scan->first, end, 1, mark); vertex < end; vertex++) {
        if (starts[vertex + 1] > starts[vertex]) {
            scan->scan(worker, (gs_vertex)vertex,
                       scan->messages + (starts[vertex] - origin) * table->size,
                       starts[vertex + 1] - starts[vertex]);
        }
    }
}

void gs_table_scan(struct gs_job *job, struct gs_table *table, uint64_t first, uint64_t end,
                   bool in_order, gs_row_fn *scan, void *data)
{
    struct host *host = host_of(job);
    end = MIN(end, job->graph->vertices);
    for (struct scan window = {table, first, .scan = scan, .data = data}; window.first < end;
         window.first = window.end) {
        window.end = end;
        window.messages =
            load(table, window.first, &window.end, host->sorting.base, host->sorting.size);
        uint64_t weight =
            table->starts[window.end] - table->starts[window.first] + window.end - window.first;
        uint64_t slices = util_divide_up(weight, SLICE_WEIGHT);
        uint64_t together = in_order ? 1 : slices;
        for (window.skipped = 0; window.skipped < slices; window.skipped += together) {
            host_sweep(host, together, HOST_SINGLE_ITEMS, scan_rows, &window);
        }
    }
    host_flush(host);
}
