/* The requests with which MPI rank 0 writes and deletes files on another rank. They travel on
 * CHANNEL_FILES and are carried out in order. A request names its graph by the graph's stamp, which
 * is unique even if the ranks were restored from different backups. */
#pragma once

#include "base/error.h"
#include "base/util.h"

#define FILE_REQUEST_BYTES MIB

enum file_request_kind {
    FILE_REQUEST_EXPECT, /* at start-up: the rank should have this graph */
    FILE_REQUEST_REPORT, /* ends the start-up */
    FILE_REQUEST_BEGIN,
    FILE_REQUEST_WRITE, /* the next bytes of the file `name`; `last` ends the file */
    FILE_REQUEST_COMMIT,
    FILE_REQUEST_DROP,
    FILE_REQUEST_LEAVE,
};

struct file_request {
    uint32_t kind;
    uint32_t last;
    uint64_t stamp;
    uint64_t size;
    char name[40];
    unsigned char bytes[];
};

/* The reply to FILE_REQUEST_REPORT and FILE_REQUEST_COMMIT. */
struct file_reply {
    bool crashed;         /* the rank's previous run crashed */
    struct error failure; /* the first failure since FILE_REQUEST_BEGIN */
};
