/* The driver of the job that graph.verify starts, which reads every page of a graph on a thread
 * of its own. A tenant has one such thread at a time. */
#pragma once

#include "server/jobs/job.h"

/* Starts from {0}. */
struct verifications {
    unsigned running; /* how many have a thread */
};

/* For a new job, or one from the catalogue. Nothing happens to the job within this call. */
bool verification_start(struct verifications *verifications, struct job *job, struct error *error);
