/* Sends a roster's jobs many at a time, which is what lets them share lanes. */
#pragma once

#include "client/cli/jobs/job_list.h"

/* A dry run of each. Refusals are the roster's faults; only a broken connection is a failure. If
 * it is `final`, the replies stay in the roster; if not, a full queue is left to bulk_submit_send.
 */
bool bulk_submit_check(struct session *session, struct job_list *list, bool final);

/* Gets each record in the roster's order, or NULL for a job that was not submitted though a later
 * one was. */
typedef void bulk_submit_accepted_fn(const struct session *session, const cJSON *record);

/* Submits them, and adds their ids to the array `ids`. Where the queue is full it waits for some to
 * end. Any other refusal is a fault, after which no more are sent. */
bool bulk_submit_send(struct session *session, struct job_list *list,
                      bulk_submit_accepted_fn *accepted, cJSON *ids);
