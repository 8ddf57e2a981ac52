#include "server/recovery/adoption.h"

#include <string.h>

#include "server/recovery/adoption_private.h"

const char *adoption_owner(const struct adoption *adoption, const struct orphan *orphan)
{
    if (*adoption->owner) {
        return adoption->owner;
    }
    return *orphan->owner ? orphan->owner : adoption->model->tenants.admin->record.name;
}

void adoption_report(struct adoption *adoption, struct orphan *orphan, const struct error *error)
{
    if (!error) {
        if (adoption->adopted++ < ORPHANS_SHOWN) {
            orphan_put(&adoption->call->reply, orphan);
        }
        orphans_remove(&adoption->model->orphans, orphan);
        return;
    }
    adoption->error = *error;
    if (adoption->left++ < ORPHANS_SHOWN) {
        json_open_object(&adoption->reasons, NULL);
        json_put_string(&adoption->reasons, "orphan", orphan_id(orphan).text);
        json_put_string(&adoption->reasons, "reason", error->message);
        json_close_object(&adoption->reasons);
    }
}

static void finish(struct adoption *adoption)
{
    struct model *model = adoption->model;
    struct text *out = &adoption->call->reply;
    json_close_array(out);
    json_open_array(out, "left");
    if (adoption->reasons.length) {
        text_append(out, adoption->reasons.data, adoption->reasons.length);
    }
    out->failed |= adoption->reasons.failed;
    json_close_array(out);
    json_put_count(out, "adopted_total", adoption->adopted);
    json_put_count(out, "left_total", adoption->left);
    json_close_object(out);
    text_free(&adoption->reasons);
    model->orphans.busy = false;
    orphans_update_needed(&model->orphans);
    struct error error = adoption->error;
    call_finish(adoption->call, adoption->single && adoption->left ? &error : NULL);
}

static void pass_over(struct adoption *adoption, const struct error *error)
{
    struct orphan *orphan = orphan_at(adoption->next);
    adoption->next = adoption->next->next;
    adoption_report(adoption, orphan, error);
}

static void resume(struct pool_work *work)
{
    adoption_continue(CONTAINER_OF(work, struct adoption, work));
}

static void finish_adding_owner(struct call *call, const struct error *error)
{
    struct adoption *adoption = call->state;
    if (error) {
        pass_over(adoption, error);
    }
    mailbox_defer(&adoption->model->runtime->mailbox, &adoption->work, resume);
}

/* Starts on the next orphan. On true, that work calls adoption_continue when it ends. */
static bool take_next(struct adoption *adoption, struct error *error)
{
    const struct orphan *orphan = orphan_at(adoption->next);
    const char *owner = adoption_owner(adoption, orphan);
    if (adoption->model->runtime->stopping) {
        return runtime_stopping_error(error);
    }
    struct tenant *tenant = tenants_find(adoption->model, owner, error);
    if (!tenant) {
        return !*adoption->owner &&
               adoption->restore_tenant(adoption->call, owner, finish_adding_owner, error);
    }
    adoption->tenant = tenant_retain(tenant);
    (orphan->area == FOLDER_GRAPHS ? adoption_take_graph : adoption_take_results)(adoption);
    return true;
}

void adoption_continue(struct adoption *adoption)
{
    tenant_release(adoption->tenant);
    adoption->tenant = NULL;
    while (adoption->next != adoption->end) {
        struct error error;
        if (take_next(adoption, &error)) {
            return;
        }
        pass_over(adoption, &error);
    }
    finish(adoption);
}

static bool check_request(const struct orphan *orphan, const char *name, const char *owner,
                          struct error *error)
{
    if (!orphan && (name || owner)) {
        return error_set(error, ERROR_INVALID,
                         "a name or a tenant is for one orphan; say which, as `gsctl orphans` "
                         "lists it");
    }
    if (name && (orphan->area != FOLDER_GRAPHS || orphan_has_only_ids(orphan))) {
        return error_set(error, ERROR_INVALID, "%s is not a graph, so it takes no name",
                         orphan_id(orphan).text);
    }
    return (!name || record_check_name(name, "graph", error)) &&
           (!owner || record_check_name(owner, "tenant", error));
}

bool adoption_start(struct model *model, struct call *call, const cJSON *params,
                    tenant_restore_fn *restore_tenant, struct error *error)
{
    struct orphans *orphans = &model->orphans;
    const char *id = json_get_string(params, "orphan", NULL);
    const char *name = json_get_string(params, "name", NULL);
    const char *owner = json_get_string(params, "tenant", NULL);
    struct orphan *orphan = NULL;
    if (!orphans_check_idle(orphans, error) ||
        (id && !(orphan = orphans_find(orphans, id, error))) ||
        !check_request(orphan, name, owner, error)) {
        return false;
    }
    struct adoption *adoption = call_make_state(call, sizeof *adoption, error);
    if (!adoption) {
        return false;
    }
    adoption->model = model;
    adoption->call = call;
    adoption->restore_tenant = restore_tenant;
    snprintf(adoption->name, NAME_SIZE, "%s", name ? name : "");
    snprintf(adoption->owner, NAME_SIZE, "%s", owner ? owner : "");
    adoption->single = orphan != NULL;
    adoption->next = orphan ? &orphan->link : orphans->all.next;
    adoption->end = orphan ? orphan->link.next : &orphans->all;
    orphans->busy = true;
    json_open_object(&call->reply, "result");
    json_open_array(&call->reply, "adopted");
    adoption_continue(adoption);
    return true;
}
