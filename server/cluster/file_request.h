/* What rank 0 asks of another rank's folder, on CHANNEL_FILES. Errands are done in order. A graph
 * goes by its stamp, which no other has, whichever backups the ranks were restored from. */
#pragma once

#include "base/error.h"
#include "base/util.h"

#define ERRAND_BYTES MIB

enum errand_kind {
    ERRAND_EXPECT, /* at start-up: the rank should have this graph */
    ERRAND_REPORT, /* ends the start-up */
    ERRAND_BEGIN,
    ERRAND_WRITE, /* the next bytes of the file `name`, which ends if they are the `last` */
    ERRAND_COMMIT,
    ERRAND_DROP,
    ERRAND_LEAVE,
};

struct errand {
    uint32_t kind;
    uint32_t last;
    uint64_t stamp;
    uint64_t size;
    char name[40];
    unsigned char bytes[];
};

/* The answer to ERRAND_REPORT and ERRAND_COMMIT. */
struct errand_answer {
    bool crashed;         /* the rank's last run did */
    struct error failure; /* the first since ERRAND_BEGIN */
};
