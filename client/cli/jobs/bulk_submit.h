/* Submits the jobs of a list many at a time, so that they can share lanes. */
#pragma once

#include "client/cli/jobs/job_list.h"

/* Makes a dry run of each job. Refusals are counted as the list's errors; only a broken connection
 * is a failure. If `final`, the replies stay in the list. Otherwise a full queue is no error, since
 * bulk_submit_send waits for room. */
bool bulk_submit_check(struct session *session, struct job_list *list, bool final);

/* Receives each job's record in the list's order, or NULL for a job that was not submitted though a
 * later one was. */
typedef void bulk_submit_accepted_fn(const struct session *session, const cJSON *record);

/* Submits the jobs, and adds their ids to the array `ids`. If the queue is full, it waits for some
 * jobs to end. Any other refusal is counted as the list's error, and no more jobs are sent. */
bool bulk_submit_send(struct session *session, struct job_list *list,
                      bulk_submit_accepted_fn *accepted, cJSON *ids);
