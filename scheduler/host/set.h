/* The public API's vertex set (gs_set). It is a frontier with a sink for each worker, and lives in
 * the job's memory. */
#pragma once

#include "scheduler/host/host.h"

struct gs_set {
    struct host_object object;
    struct host *host;
    struct frontier frontier;
    struct set_sink {
        _Alignas(CACHE_LINE) struct frontier_buffer sink;
        vertex_t vertices[FRONTIER_BUFFER_SIZE];
    } sinks[];
};

uint64_t set_memory(uint64_t vertices, unsigned workers);
/* Flushes the workers' sinks and returns the frontier, which then holds every vertex added. */
const struct frontier *set_flush(struct gs_set *set);
