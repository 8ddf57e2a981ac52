/* What rank 0 asks of another rank's folder, on CHANNEL_FILES. Requests are done in order. A graph
 * goes by its stamp, which no other has, whichever backups the ranks were restored from. */
#pragma once

#include "base/error.h"
#include "base/util.h"

#define FILE_REQUEST_BYTES MIB

enum errand_kind {
    FILE_REQUEST_EXPECT, /* at start-up: the rank should have this graph */
    FILE_REQUEST_REPORT, /* ends the start-up */
    FILE_REQUEST_BEGIN,
    FILE_REQUEST_WRITE, /* the next bytes of the file `name`, which ends if they are the `last` */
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
    bool crashed;         /* the rank's last run did */
    struct error failure; /* the first since FILE_REQUEST_BEGIN */
};
