/* The method graph.verify, and the driver of its job, which reads every page of a graph on a thread
 * of its own. A tenant has one such thread at a time. */
#pragma once

#include "server/jobs/job.h"

method_fn verification_submit;

/* For a new job, or one from the catalogue. Nothing happens to the job within this call. */
bool verification_start(struct job *job, struct error *error);
