/* A job's scratch files, and the result that it leaves in one. */
#pragma once

#include "scheduler/host/host.h"

struct gs_file {
    struct host_object object;
    int fd;
    uint64_t size;
};

/* The memory that gs_file_give_values needs at least. */
#define FILES_MIN_MEMORY (128 * KIB)
