#include "server/api/activity.h"

#include "base/clock.h"
#include "server/api/api.h"
#include "server/api/status.h"

#define DEFAULT_LIMIT 100
#define ROW_BYTES (2 * KIB) /* more than a tenant's record and a job's take together */
#define LONGEST_PARAMS 512

static bool may_see(const struct tenant *viewer, const struct tenant *tenant)
{
    return tenant == viewer || tenant_is_admin(viewer);
}

/* Tenants with unfinished jobs come first. Returns the number of running jobs of all the tenants
 * that `viewer` may see. */
static uint64_t put_tenants(struct text *out, const struct tenant *viewer, uint64_t limit)
{
    uint64_t count = 0;
    uint64_t running = 0;
    json_open_array(out, "tenants");
    for (int busy = 1; busy >= 0; busy--) {
        LIST_EACH (link, &viewer->model->tenants.all) {
            const struct tenant *tenant = tenant_at(link);
            if (!may_see(viewer, tenant) || (tenant->unfinished > 0) != busy) {
                continue;
            }
            running += busy ? tenant_usage(tenant).running : 0;
            if (!tenant->record.removed && count++ < limit) {
                tenant_put(out, NULL, tenant);
                json_close_object(out);
            }
        }
    }
    json_close_array(out);
    json_put_count(out, "more_tenants", count - MIN(count, limit));
    return running;
}

static bool is_listed(const struct tenant *viewer, const struct job *job)
{
    return job->record.number && !record_ended(&job->record) && may_see(viewer, job->tenant);
}

static void put_job(struct text *out, struct job_record record, const struct job_activity *activity)
{
    if (record.params && strnlen(record.params, LONGEST_PARAMS + 1) > LONGEST_PARAMS) {
        record.params = NULL;
    }
    record_put(out, NULL, &record, activity);
}

/* Running jobs come first. Reading a job's state takes the engine's lock, so the search stops once
 * all running jobs are found, and does not go through a long queue. */
static void put_jobs(struct text *out, const struct jobs *jobs, const struct tenant *viewer,
                     uint64_t limit, uint64_t running)
{
    const struct list *all = &jobs->all;
    struct job_activity activity;
    uint64_t count = 0;
    const struct list *unasked = all->next;
    json_open_array(out, "jobs");
    for (; unasked != all && count < MIN(running, limit); unasked = unasked->next) {
        struct job *job = CONTAINER_OF(unasked, struct job, link);
        if (is_listed(viewer, job)) {
            struct job_record record = job_show(job, &activity);
            if (record.state == JOB_RUNNING) {
                put_job(out, record, &activity);
                count++;
            }
        }
    }
    bool asked = true;
    LIST_EACH (link, all) {
        struct job *job = CONTAINER_OF(link, struct job, link);
        asked &= link != unasked;
        bool shown = asked && job->record.state == JOB_RUNNING;
        if (is_listed(viewer, job) && !shown && count++ < limit) {
            put_job(out, job_show(job, &activity), &activity);
        }
    }
    json_close_array(out);
    json_put_count(out, "more_jobs", count - MIN(count, limit));
}

bool activity_report(struct call *call, const cJSON *params, struct error *error)
{
    const struct tenant *viewer = call->caller.tenant;
    uint64_t limit = (uint64_t)json_get_number(params, "limit", DEFAULT_LIMIT);
    limit = MIN(limit, io_budget_page_bytes(&api_server(call)->runtime.io_budget) / ROW_BYTES);
    if (!call_check_room(call, (limit + 2) * ROW_BYTES, error)) {
        return false;
    }
    struct text *out = &call->reply;
    json_open_object(out, "result");
    json_put_number(out, "time", clock_wall());
    status_put_stats(out, "stats", api_server(call), viewer);
    put_jobs(out, &api_server(call)->jobs, viewer, limit, put_tenants(out, viewer, limit));
    json_close_object(out);
    call_finish(call, NULL);
    return true;
}
