#include "server/api/tenant_methods.h"

#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "protocol/field.h"
#include "server/api/api.h"

#define MAX_CHANGES 4 /* queued per tenant, so that the administrator's never wait long */

enum change_kind {
    CHANGE_ADD,
    CHANGE_SET,
    CHANGE_ROTATE,
    CHANGE_REVOKE,
    CHANGE_REMOVE,
};

struct change {
    struct list link;
    struct call *call;
    /* NULL unless this restores a tenant; when NULL, this struct is the call's state. */
    tenant_restored_fn *then;
    enum change_kind kind;
    char name[2 * NAME_SIZE]; /* so that one that is too long matches none */
    bool force;
    bool binds;
    char user[NAME_SIZE];
    uint64_t uid;
    double weight, memory, disk, scratch, jobs, queued; /* each negative unless given */

    struct pool_work work;
    struct error error;
    struct query query;
    struct tenant *tenant;
    struct tenant_record record;
    char token[TOKEN_SIZE];
};

/* Returns the name of the tenant that the call is about. A refusal does not reveal whether that
 * tenant exists. */
static const char *name_subject(const struct call *call, const cJSON *params, struct error *error)
{
    const struct tenant *self = call->caller.tenant;
    const char *name = json_get_string(params, "tenant", self->record.name);
    if (tenant_is_admin(self) || strcmp(name, self->record.name) == 0) {
        return name;
    }
    error_set(error, ERROR_DENIED, "only an administrator may name another tenant; leave it out");
    return NULL;
}

bool tenant_methods_list(struct call *call, const cJSON *params, struct error *error)
{
    (void)params;
    (void)error;
    json_open_object(&call->reply, "result");
    json_open_array(&call->reply, "tenants");
    LIST_EACH (link, &api_server(call)->model.tenants.all) {
        if (!tenant_at(link)->record.removed) {
            tenant_put(&call->reply, NULL, tenant_at(link));
            json_close_object(&call->reply);
        }
    }
    json_close_array(&call->reply);
    json_close_object(&call->reply);
    call_finish(call, NULL);
    return true;
}

bool tenant_methods_info(struct call *call, const cJSON *params, struct error *error)
{
    const char *name = name_subject(call, params, error);
    const struct tenant *tenant = name ? tenants_find(&api_server(call)->model, name, error) : NULL;
    if (tenant) {
        tenant_put(&call->reply, "result", tenant);
        json_close_object(&call->reply);
        call_finish(call, NULL);
    }
    return tenant != NULL;
}

static bool bind_user(struct change *change, struct error *error)
{
    const struct server *server = api_server(change->call);
    if (*change->user && (change->uid == 0 || change->uid == server->runtime.uid)) {
        return error_set(error, ERROR_INVALID,
                         "the Unix user '%s' is an administrator; bind another, or use the token",
                         change->user);
    }
    LIST_EACH (link, &server->model.tenants.all) {
        const struct tenant *other = tenant_at(link);
        if (change->uid && other->record.uid == change->uid && other != change->tenant) {
            return error_set(error, ERROR_CONFLICT,
                             "the Unix user '%s' is the tenant '%s' already; unbind it there first",
                             change->user, other->record.name);
        }
    }
    memcpy(change->record.user, change->user, NAME_SIZE);
    change->record.uid = change->uid;
    return true;
}

static uint64_t choose(double given, uint64_t present)
{
    return given >= 0 ? (uint64_t)given : present;
}

static bool draft_settings(struct change *change, struct error *error)
{
    struct tenant_record *record = &change->record;
    record->weight = change->weight >= 0 ? change->weight : record->weight;
    record->memory = choose(change->memory, record->memory);
    record->disk = choose(change->disk, record->disk);
    record->scratch = choose(change->scratch, record->scratch);
    record->jobs = choose(change->jobs, record->jobs);
    record->queued = choose(change->queued, record->queued);
    if (record->number == TENANT_ADMIN && (record->memory || record->disk || record->scratch ||
                                           record->jobs || record->queued || *change->user)) {
        return error_set(error, ERROR_INVALID,
                         "of the administrator only the weight can be set; add a tenant instead");
    }
    return !change->binds || bind_user(change, error);
}

static bool draft_addition(struct change *change, struct error *error)
{
    struct server *server = api_server(change->call);
    if (tenants_find(&server->model, change->name, error)) {
        return error_set(error, ERROR_CONFLICT,
                         "the tenant '%s' already exists; change it with `gsctl tenant set`",
                         change->name);
    }
    change->record = (struct tenant_record){
        .number = ++server->model.tenants.last_number, .weight = 1, .created = clock_wall()};
    memcpy(change->record.name, change->name, NAME_SIZE);
    return (change->then ||
            (draft_settings(change, error) &&
             identity_make_token(change->token, change->record.token_hash, error))) &&
           (change->tenant = tenant_create(&server->model, error));
}

static bool draft_removal(struct change *change, struct error *error)
{
    struct tenant *tenant = change->tenant;
    if (tenant_is_admin(tenant)) {
        return error_set(
            error, ERROR_INVALID,
            "the administrator cannot be removed; `gsctl tenant revoke` ends its token");
    }
    if (!change->force && (tenant->unfinished || graphs_count(tenant->model, tenant))) {
        return error_set(error, ERROR_CONFLICT,
                         "the tenant '%s' has graphs or unfinished jobs; use force to delete them",
                         change->name);
    }
    tenant->leaving = true;
    change->record = (struct tenant_record){
        .number = tenant->record.number, .weight = tenant->record.weight, .removed = true};
    memcpy(change->record.name, tenant->record.name, NAME_SIZE);
    return true;
}

static bool draft(struct change *change, struct error *error)
{
    /* The caller is checked again, so that a token rotation queued behind a revocation cannot undo
     * it. */
    if (!identity_check(&change->call->caller, error)) {
        return false;
    }
    if (change->kind == CHANGE_ADD) {
        return draft_addition(change, error);
    }
    if (!(change->tenant = tenants_find(&api_server(change->call)->model, change->name, error))) {
        return false;
    }
    change->record = change->tenant->record;
    switch (change->kind) {
    case CHANGE_SET:
        return draft_settings(change, error);
    case CHANGE_ROTATE:
        return identity_make_token(change->token, change->record.token_hash, error);
    case CHANGE_REVOKE:
        memset(change->record.token_hash, 0, TOKEN_HASH_SIZE);
        return true;
    default:
        return draft_removal(change, error);
    }
}

static void put_in_force(struct change *change)
{
    static const char *const deeds[] = {
        [CHANGE_ADD] = "added",
        [CHANGE_SET] = "changed",
        [CHANGE_ROTATE] = "replaced the token of",
        [CHANGE_REVOKE] = "revoked the token of",
        [CHANGE_REMOVE] = "removed",
    };
    struct call *call = change->call;
    (change->kind == CHANGE_ADD ? tenants_insert : tenant_apply)(change->tenant, &change->record);
    log_info("%s %s the tenant %s", call->caller.tenant->record.name, deeds[change->kind],
             change->name);
    identity_drop_revoked(&api_server(call)->listener);
    if (change->kind == CHANGE_REMOVE) {
        retention_purge_tenant(&api_server(call)->jobs, change->tenant);
    }
}

static void put_reply(const struct change *change)
{
    struct call *call = change->call;
    if (change->kind == CHANGE_ROTATE || change->kind == CHANGE_REMOVE) {
        json_open_object(&call->reply, "result");
        json_put_string(&call->reply, "name", change->name);
    } else {
        tenant_put(&call->reply, "result", change->tenant);
    }
    if (*change->token) {
        json_put_string(&call->reply, "token", change->token);
    }
    json_close_object(&call->reply);
}

static void conclude(struct change *change, const struct error *error)
{
    list_remove(&change->link);
    change->call->caller.tenant->changes--;
    if (change->then) {
        change->then(change->call, error);
        memory_free(change);
        return;
    }
    if (!error) {
        put_reply(change);
    }
    call_finish(change->call, error);
}

static bool store(struct query *query, struct database *database, struct error *error)
{
    return database_put_tenant(database, &CONTAINER_OF(query, struct change, query)->record, error);
}

static void process_queue(struct server *server);

static void finish_store(struct query *query, const struct error *error)
{
    struct change *change = CONTAINER_OF(query, struct change, query);
    struct server *server = api_server(change->call);
    change->tenant->leaving = false;
    if (!error) {
        put_in_force(change);
    } else if (change->kind == CHANGE_ADD) {
        tenant_free(change->tenant);
    }
    conclude(change, error);
    process_queue(server);
}

static void process_queue(struct server *server)
{
    LIST_EACH (link, &server->model.tenants.changes) {
        struct change *change = CONTAINER_OF(link, struct change, link);
        struct error error;
        if (draft(change, &error)) {
            catalogue_write(&server->datastore.catalogue, &change->query, store, finish_store);
            return;
        }
        conclude(change, &error);
    }
}

static void enqueue(struct change *change)
{
    struct server *server = api_server(change->call);
    bool first = list_empty(&server->model.tenants.changes);
    list_insert(&server->model.tenants.changes, &change->link);
    change->call->caller.tenant->changes++;
    if (first) {
        process_queue(server);
    }
}

static void find_user(struct pool_work *work)
{
    struct change *change = CONTAINER_OF(work, struct change, work);
    identity_find_user(change->user, &change->uid, &change->error);
}

static void finish_finding(struct pool_work *work)
{
    struct change *change = CONTAINER_OF(work, struct change, work);
    if (change->error.kind == ERROR_NONE) {
        enqueue(change);
    } else {
        call_finish(change->call, &change->error);
    }
}

static bool begin(struct call *call, const cJSON *params, enum change_kind kind,
                  struct error *error)
{
    if (!tenant_is_admin(call->caller.tenant) && call->caller.tenant->changes >= MAX_CHANGES) {
        return error_set(error, ERROR_BUSY, "you have %d changes under way; wait for their replies",
                         MAX_CHANGES);
    }
    const char *name = name_subject(call, params, error);
    struct change *change = name ? call_make_state(call, sizeof *change, error) : NULL;
    if (!change) {
        return false;
    }
    *change = (struct change){
        .call = call,
        .kind = kind,
        .force = cJSON_IsTrue(field_get(params, "force")),
        .binds = field_get(params, "user") != NULL,
        .weight = json_get_number(params, "weight", -1),
        .memory = json_get_number(params, "memory", -1),
        .disk = json_get_number(params, "disk", -1),
        .scratch = json_get_number(params, "scratch", -1),
        .jobs = json_get_number(params, "jobs", -1),
        .queued = json_get_number(params, "queued", -1),
    };
    snprintf(change->name, sizeof change->name, "%s", name);
    snprintf(change->user, sizeof change->user, "%s", json_get_string(params, "user", ""));
    if (*change->user) {
        pool_run(&api_server(call)->runtime.pools[POOL_LOOKUP], &change->work, find_user,
                 finish_finding);
    } else {
        enqueue(change);
    }
    return true;
}

bool tenant_methods_restore(struct call *call, const char *name, tenant_restored_fn *then,
                            struct error *error)
{
    struct change *change = memory_alloc(sizeof *change);
    if (!change) {
        return error_memory(error);
    }
    *change = (struct change){.call = call, .then = then, .kind = CHANGE_ADD};
    snprintf(change->name, sizeof change->name, "%s", name);
    enqueue(change);
    return true;
}

bool tenant_methods_add(struct call *call, const cJSON *params, struct error *error)
{
    return record_check_name(json_get_string(params, "tenant", ""), "tenant", error) &&
           begin(call, params, CHANGE_ADD, error);
}

bool tenant_methods_set(struct call *call, const cJSON *params, struct error *error)
{
    return begin(call, params, CHANGE_SET, error);
}

bool tenant_methods_rotate(struct call *call, const cJSON *params, struct error *error)
{
    return begin(call, params, CHANGE_ROTATE, error);
}

bool tenant_methods_revoke(struct call *call, const cJSON *params, struct error *error)
{
    return begin(call, params, CHANGE_REVOKE, error);
}

bool tenant_methods_remove(struct call *call, const cJSON *params, struct error *error)
{
    return begin(call, params, CHANGE_REMOVE, error);
}
