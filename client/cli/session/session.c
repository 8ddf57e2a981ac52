#include "client/cli/session/session.h"

#include "client/cli/args/usage_errors.h"
#include "client/cli/term/display.h"

bool session_choose_server(struct session *session)
{
    session->target = (struct client_target){
        .socket = session_option(session, OPTION_SOCKET),
        .host = session_option(session, OPTION_HOST),
        .as = session_option(session, OPTION_AS),
    };
    session->access = (struct access){
        .token_file = session_option(session, OPTION_TOKEN_FILE),
        .ca_file = session_option(session, OPTION_CA_FILE),
        .tls = session_option(session, OPTION_TLS) != NULL,
        .plaintext = session_option(session, OPTION_PLAINTEXT) != NULL,
    };
    if (!access_check(&session->access, &session->target, &session->error)) {
        session->status = STATUS_USAGE;
        return false;
    }
    return (!session->access.token_file ||
            usage_errors_check_file(session->access.token_file, &session->error)) &&
           access_apply(&session->access, &session->target, &session->error);
}

struct client *session_connect(struct session *session)
{
    struct client *client = client_connect(&session->target, &session->error);
    if (!client && session->error.kind == ERROR_IO) {
        session->status = STATUS_NO_SERVER;
    } else if (!client && session->error.kind == ERROR_INVALID) {
        session->status = STATUS_USAGE;
    }
    return client;
}

void session_disconnect(struct session *session, struct client *client)
{
    if (client && client_lost(client)) {
        session->status = STATUS_NO_SERVER;
    }
    client_close(client);
}

cJSON *session_call(struct session *session, const char *method, cJSON *params)
{
    return client_call(session->client, method, params, &session->error);
}

cJSON *session_call_on(struct session *session, const char *method, const char *key,
                       const char *value)
{
    cJSON *params = cJSON_CreateObject();
    cJSON_AddStringToObject(params, key, value);
    return session_call(session, method, params);
}

bool session_show(struct session *session, cJSON *result, void (*print)(const cJSON *result))
{
    if (!result) {
        return false;
    }
    (session_option(session, OPTION_JSON) ? display_json : print)(result);
    cJSON_Delete(result);
    return true;
}

bool session_each_operand(struct session *session,
                          bool (*act)(struct session *session, const char *operand))
{
    bool ok = true;
    const cJSON *operand;
    cJSON_ArrayForEach (operand, session->arguments.operands) {
        if (!act(session, operand->valuestring)) {
            ok = false;
            if (client_lost(session->client)) {
                break;
            }
            session_report(session);
        }
    }
    return ok;
}

void session_report(struct session *session)
{
    if (session->error.kind != ERROR_NONE) {
        display_error("%s", session->error.message);
    }
    session->error.kind = ERROR_NONE;
}

void session_pass_option(const struct session *session, enum option option, cJSON *params,
                         const char *key)
{
    const char *value = session_option(session, option);
    if (value && !option_specs[option].value) {
        cJSON_AddTrueToObject(params, key);
    } else if (value && option_specs[option].type == OPTION_IS_TEXT) {
        cJSON_AddStringToObject(params, key, value);
    } else if (value) {
        cJSON_AddNumberToObject(params, key, session->arguments.numbers[option]);
    }
}
