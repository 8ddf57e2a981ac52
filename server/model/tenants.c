#include "server/model/tenants.h"

#include <inttypes.h>
#include <string.h>

#include "base/memory.h"
#include "base/size.h"
#include "server/model/model.h"

struct tenant *tenant_create(struct model *model, struct error *error)
{
    struct tenant *tenant = memory_zeroed(1, sizeof *tenant);
    if (!tenant) {
        error_memory(error);
        return NULL;
    }
    tenant->model = model;
    list_init(&tenant->link);
    list_init(&tenant->waiting_pages);
    list_init(&tenant->submissions);
    list_init(&tenant->waitlist.link);
    list_init(&tenant->waitlist.waiting);
    list_init(&tenant->waitlist.admitted);
    catalogue_init_reader(&tenant->reader);
    if (!((tenant->scratch = scratch_quota_create()) || error_memory(error)) ||
        !(tenant->account = engine_account_open(model->runtime->engine, error))) {
        scratch_quota_release(tenant->scratch);
        memory_free(tenant);
        return NULL;
    }
    return tenant;
}

void tenant_apply(struct tenant *tenant, const struct tenant_record *record)
{
    struct model *model = tenant->model;
    if (strcmp(tenant->record.token_hash, record->token_hash) != 0) {
        tenant->token_generation = ++model->tenants.last_generation;
    }
    if (tenant->record.uid != record->uid) {
        tenant->user_generation = ++model->tenants.last_generation;
    }
    tenant->record = *record;
    scratch_quota_set(tenant->scratch, record->scratch);
    struct engine_limits limits = {record->weight, record->memory, (unsigned)record->jobs};
    engine_account_set(model->runtime->engine, tenant->account, &limits);
}

void tenants_insert(struct tenant *tenant, const struct tenant_record *record)
{
    list_insert(&tenant->model->tenants.all, &tenant->link);
    tenant_apply(tenant, record);
    if (tenant_is_admin(tenant)) {
        tenant->model->tenants.admin = tenant;
    }
}

void tenant_free(struct tenant *tenant)
{
    if (tenant) {
        list_remove(&tenant->link);
        engine_account_close(tenant->model->runtime->engine, tenant->account);
        scratch_quota_release(tenant->scratch);
        memory_free(tenant);
    }
}

void tenants_free(struct model *model)
{
    LIST_EACH (link, &model->tenants.all) {
        tenant_free(tenant_at(link));
    }
}

struct tenant *tenants_find(const struct model *model, const char *name, struct error *error)
{
    LIST_EACH (link, &model->tenants.all) {
        if (!tenant_at(link)->record.removed && strcmp(tenant_at(link)->record.name, name) == 0) {
            return tenant_at(link);
        }
    }
    error_set(error, ERROR_NOT_FOUND,
              "there is no tenant '%.100s'; an administrator's `gsctl tenant list` shows them",
              name);
    return NULL;
}

struct tenant *tenants_find_number(const struct model *model, uint64_t number)
{
    LIST_EACH (link, &model->tenants.all) {
        if (tenant_at(link)->record.number == number) {
            return tenant_at(link);
        }
    }
    return NULL;
}

struct tenant_usage tenant_usage(const struct tenant *tenant)
{
    struct engine_usage used =
        engine_account_usage(tenant->model->runtime->engine, tenant->account);
    uint64_t running = (uint64_t)used.running + tenant->imports + tenant->verifications;
    running = MIN(running, tenant->unfinished);
    return (struct tenant_usage){used.memory, running, tenant->unfinished - running, used.seconds};
}

bool tenant_check_job(const struct tenant *tenant, struct error *error)
{
    const struct tenant_record *record = &tenant->record;
    if (record->removed || tenant->leaving) {
        return error_set(error, ERROR_DENIED, "the tenant '%s' was removed; ask an administrator",
                         record->name);
    }
    if (!record->queued) {
        return true;
    }
    /* The whole quota of running jobs counts as in use, so that whether a burst of jobs is accepted
     * does not depend on how soon they start. */
    uint64_t running = tenant_usage(tenant).running;
    return tenant->unfinished < record->queued + MAX(running, record->jobs) ||
           error_set(error, ERROR_QUOTA,
                     "your quota is %" PRIu64
                     " queued jobs; wait for some to start, or cancel them",
                     record->queued);
}

bool tenant_check_disk(const struct tenant *tenant, uint64_t bytes, const char *what,
                       struct error *error)
{
    uint64_t quota = tenant->record.disk;
    return !quota || tenant->disk + bytes <= quota ||
           error_set(
               error, ERROR_QUOTA,
               "%s does not fit your disk quota: it needs at least %s more, and you use %s of "
               "%s; drop graphs or delete jobs",
               what, size_format(bytes).text, size_format(tenant->disk).text,
               size_format(quota).text);
}

bool tenant_check_output(const struct tenant *tenant, uint64_t bytes, const char *what,
                         struct error *error)
{
    return tenant->disk + bytes <= tenant->record.disk + tenant->inherited ||
           tenant_check_disk(tenant, bytes, what, error);
}

void tenant_refund_disk(struct tenant *tenant, uint64_t bytes)
{
    tenant->disk -= MIN(bytes, tenant->disk);
}

void tenant_bill_job(struct tenant *tenant, uint64_t bytes)
{
    tenant->disk += bytes;
    tenant->free_records += bytes == 0;
}

void tenant_refund_job(struct tenant *tenant, uint64_t bytes)
{
    tenant_refund_disk(tenant, bytes);
    tenant->free_records -= bytes == 0 && tenant->free_records > 0;
}

bool tenant_within_share(const struct tenant *tenant, uint64_t own, uint64_t used, uint64_t limit)
{
    return used < limit && (tenant_is_admin(tenant) || own < limit - used);
}

static void put_quota(struct text *out, const char *key, uint64_t quota)
{
    if (quota) {
        json_put_count(out, key, quota);
    } else {
        json_put_raw(out, key, NULL);
    }
}

void tenant_put(struct text *out, const char *key, const struct tenant *tenant)
{
    const struct tenant_record *record = &tenant->record;
    json_open_object(out, key);
    json_put_string(out, "name", record->name);
    json_put_flag(out, "admin", tenant_is_admin(tenant));
    json_put_string(out, "user", *record->user ? record->user : NULL);
    json_put_flag(out, "has_token", *record->token_hash);
    json_put_number(out, "weight", record->weight);
    put_quota(out, "memory", record->memory);
    put_quota(out, "disk", record->disk);
    put_quota(out, "scratch", record->scratch);
    put_quota(out, "jobs", record->jobs);
    put_quota(out, "queued", record->queued);
    json_put_number(out, "created", record->created);

    struct tenant_usage used = tenant_usage(tenant);
    json_open_object(out, "used");
    json_put_count(out, "memory", used.memory);
    json_put_count(out, "disk", tenant->disk);
    json_put_count(out, "scratch", scratch_quota_used(tenant->scratch));
    json_put_count(out, "running", used.running);
    json_put_count(out, "queued", used.queued);
    json_put_number(out, "cpu_seconds", used.seconds);
    json_close_object(out);
}

void tenant_redact(const struct model *model, const struct tenant *tenant, struct error *error)
{
    const char *root = model->datastore->folder.root;
    size_t length = strlen(root);
    if (tenant && tenant_is_admin(tenant)) {
        return;
    }
    disks_redact(error);
    for (char *at = error->message; (at = strstr(at, root)); at++) {
        if (at[length] == '/' && (at == error->message || at[-1] == ' ')) {
            memmove(at, at + length + 1, strlen(at + length));
        }
        if (!*at) {
            break;
        }
    }
}
