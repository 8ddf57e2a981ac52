/* A hosted job's scratch files (gs_file), including the file in which it may leave its result. */
#pragma once

#include "scheduler/host/host.h"

struct gs_file {
    struct host_object object;
    int fd;
    uint64_t size;
};

/* The least memory that gs_file_give_values needs. */
#define FILES_MIN_MEMORY (128 * KIB)
