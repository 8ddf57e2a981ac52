/* The driver (see jobs/job.h) of the job that graph.verify starts. The job reads and checks every
 * page of a graph on a thread of POOL_VERIFY. A tenant runs one verification at a time. */
#pragma once

#include "server/jobs/job.h"

/* Starts from {0}. */
struct verifications {
    unsigned running; /* how many have a thread */
};

/* Becomes the driver of a new job, or of one loaded from the catalogue. The work starts only after
 * this call returns. Loop thread. */
bool verification_start(struct verifications *verifications, struct job *job, struct error *error);
