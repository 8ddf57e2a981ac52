#include "bench/quota.h"

#include <stdio.h>

#include "protocol/json.h"

#define TENANT "gsbench-spill"

static bool call_for_tenant(const struct quota *quota, const char *method, cJSON *params,
                            struct error *error)
{
    cJSON_AddStringToObject(params, "tenant", TENANT);
    return session_call_discard(quota->admin, method, params, error);
}

bool quota_open(struct quota *quota, const struct session *admin, const char *graph,
                struct error *error)
{
    *quota = (struct quota){.admin = admin->client};
    cJSON *added = session_call_with(quota->admin, "tenant.add", "tenant", TENANT, error);
    if (!added) {
        return false;
    }
    snprintf(quota->token, sizeof quota->token, "%s", json_get_string(added, "token", ""));
    cJSON_Delete(added);
    snprintf(quota->graph, sizeof quota->graph, "admin/%s", graph);
    struct session *session = &quota->session;
    session->target = admin->target;
    session->target.token = quota->token;
    cJSON *params = cJSON_CreateObject();
    cJSON_AddStringToObject(params, "graph", graph);
    return call_for_tenant(quota, "graph.share", params, error) &&
           (session->client = session_connect(&session->target, error));
}

bool quota_set(const struct quota *quota, double bytes, struct error *error)
{
    cJSON *params = cJSON_CreateObject();
    cJSON_AddNumberToObject(params, "memory", bytes);
    return call_for_tenant(quota, "tenant.set", params, error);
}

void quota_close(struct quota *quota)
{
    client_close(quota->session.client);
}
