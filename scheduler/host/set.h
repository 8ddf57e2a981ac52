/* A set of the public interface: a frontier, with a sink for each worker. */
#pragma once

#include "scheduler/host/host.h"

struct gs_set {
    struct host_object object;
    struct host *host;
    struct frontier frontier;
    struct set_sink {
        _Alignas(CACHE_LINE) struct frontier_buffer sink;
    } sinks[];
};

uint64_t set_memory(uint64_t vertices, unsigned workers);
/* The frontier, with all that was added. */
const struct frontier *set_flush(struct gs_set *set);
