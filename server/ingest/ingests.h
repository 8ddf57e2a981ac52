/* What all imports, updates and compactions share. Loop thread only, unless a member is atomic. */
#pragma once

#include "server/jobs/job.h"

struct ingests {
    struct runtime *runtime;
    struct datastore *datastore;
    struct model *model;
    struct jobs *jobs;

    unsigned running;         /* how many have a thread */
    unsigned small_updates;   /* those of them in POOL_UPDATE */
    uint64_t last_upload;     /* the number of the latest file in FOLDER_UPLOADS */
    uint64_t last_background; /* the job number of the latest background compaction */
    _Atomic size_t parts;     /* the sum of the tenants' `parts` */
};

/* `ingests` must be zeroed. After this call, dropping a graph fails the ingests queued for it. */
void ingests_init(struct ingests *ingests, struct jobs *jobs);
