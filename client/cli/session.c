#include "client/cli/session.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "client/cli/display.h"

static bool read_token(struct session *session, const char *path)
{
    FILE *file = fopen(path, "re");
    if (!file) {
        return error_system(&session->error, errno, "cannot open the token file %s", path);
    }
    char *token = session->token;
    size_t size = fread(token, 1, sizeof session->token - 1, file);
    fclose(file);
    static const char blank[] = " \t\r\n";
    char *start = token + strspn(token, blank);
    char *end = start + strcspn(start, blank);
    if (end == start || end + strspn(end, blank) != token + size ||
        size == sizeof session->token - 1) {
        return error_set(&session->error, ERROR_INVALID, "%s must hold one token and nothing else",
                         path);
    }
    *end = '\0';
    session->target.token = start;
    return true;
}

bool session_choose_server(struct session *session)
{
    session->target.socket = session_option(session, OPTION_SOCKET);
    session->target.host = session_option(session, OPTION_HOST);
    const char *token_file = session_option(session, OPTION_TOKEN_FILE);
    return !token_file || read_token(session, token_file);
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
        display_line(stderr, "gsctl: %s", session->error.message);
    }
    session->error.kind = ERROR_NONE;
}

void session_pass_option(const struct session *session, enum option option, cJSON *params,
                         const char *key)
{
    const char *value = session_option(session, option);
    if (value && option_specs[option].type == OPTION_IS_TEXT) {
        cJSON_AddStringToObject(params, key, value);
    } else if (value) {
        cJSON_AddNumberToObject(params, key, session->arguments.numbers[option]);
    }
}
