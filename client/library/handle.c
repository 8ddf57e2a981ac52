/* A handle: its settings, its connection, and the outcome of its last call. */
#include "client/library/handle.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

const char *graphshare_version(void)
{
    return GRAPHSHARE_VERSION;
}

struct graphshare *graphshare_new(void)
{
    return memory_zeroed(1, sizeof(struct graphshare));
}

void graphshare_free(struct graphshare *handle)
{
    if (!handle) {
        return;
    }
    client_close(handle->client);
    for (size_t i = 0; i < HANDLE_SETTINGS; i++) {
        memory_free(handle->settings[i]);
    }
    cJSON_Delete(handle->reply);
    text_free(&handle->reply_text);
    memory_free(handle);
}

void handle_begin(struct graphshare *handle)
{
    handle->error = (struct error){0};
    handle->unreachable = false;
}

enum graphshare_status handle_status(const struct client *client, const struct error *error)
{
    static const enum graphshare_status statuses[] = {
        [ERROR_NONE] = GRAPHSHARE_OK,
        [ERROR_INVALID] = GRAPHSHARE_INVALID,
        [ERROR_NOT_FOUND] = GRAPHSHARE_NOT_FOUND,
        [ERROR_DENIED] = GRAPHSHARE_DENIED,
        [ERROR_QUOTA] = GRAPHSHARE_QUOTA,
        [ERROR_CONFLICT] = GRAPHSHARE_CONFLICT,
        [ERROR_BUSY] = GRAPHSHARE_BUSY,
        [ERROR_CORRUPT] = GRAPHSHARE_CORRUPT,
        [ERROR_IO] = GRAPHSHARE_IO,
        [ERROR_INTERNAL] = GRAPHSHARE_INTERNAL,
    };
    return error->kind == ERROR_IO && client && client_lost(client) ? GRAPHSHARE_UNREACHABLE
                                                                    : statuses[error->kind];
}

enum graphshare_status handle_end(struct graphshare *handle, cJSON *reply)
{
    cJSON_Delete(handle->reply);
    text_free(&handle->reply_text);
    handle->reply = reply;
    enum graphshare_status status = handle->unreachable
                                        ? GRAPHSHARE_UNREACHABLE
                                        : handle_status(handle->client, &handle->error);
    /* A reply that is still outstanding would be mistaken for the next call's. */
    if (handle->client && !client_idle(handle->client)) {
        handle_disconnect(handle);
    }
    return status;
}

void handle_disconnect(struct graphshare *handle)
{
    client_close(handle->client);
    handle->client = NULL;
}

static bool is(const char *value, const char *word)
{
    return value && strcmp(value, word) == 0;
}

enum graphshare_status graphshare_set(struct graphshare *handle, enum graphshare_setting setting,
                                      const char *value)
{
    handle_begin(handle);
    char *copy = NULL;
    if ((unsigned)setting >= HANDLE_SETTINGS) {
        error_set(&handle->error, ERROR_INVALID,
                  "libgraphshare " GRAPHSHARE_VERSION " has no setting %d; install a later one",
                  (int)setting);
    } else if (setting == GRAPHSHARE_TLS && value && !is(value, "on") && !is(value, "off")) {
        error_set(&handle->error, ERROR_INVALID, "GRAPHSHARE_TLS is \"on\", \"off\" or NULL");
    } else if (!value || (copy = memory_copy_string(value)) || error_memory(&handle->error)) {
        memory_free(handle->settings[setting]);
        handle->settings[setting] = copy;
        handle_disconnect(handle);
    }
    return handle_end(handle, NULL);
}

static const char *find_contradiction(const struct client_target *target,
                                      const struct access *access)
{
    if (target->socket && target->host) {
        return "set GRAPHSHARE_SOCKET or GRAPHSHARE_HOST, not both";
    }
    if (target->token && access->token_file) {
        return "set GRAPHSHARE_TOKEN or GRAPHSHARE_TOKEN_FILE, not both";
    }
    if (access->ca_file && access->plaintext) {
        return "GRAPHSHARE_CA_FILE needs TLS, which is set to off";
    }
    return (access->tls || access->ca_file) && !target->host ? "TLS is for TCP; set GRAPHSHARE_HOST"
                                                             : NULL;
}

static void open_connection(struct graphshare *handle)
{
    char *const *settings = handle->settings;
    struct client_target target = {
        .socket = settings[GRAPHSHARE_SOCKET],
        .host = settings[GRAPHSHARE_HOST],
        .token = settings[GRAPHSHARE_TOKEN],
        .as = settings[GRAPHSHARE_AS],
        .ca_setting = "GRAPHSHARE_CA_FILE",
    };
    struct access access = {
        .token_file = settings[GRAPHSHARE_TOKEN_FILE],
        .ca_file = settings[GRAPHSHARE_CA_FILE],
        .tls = is(settings[GRAPHSHARE_TLS], "on"),
        .plaintext = is(settings[GRAPHSHARE_TLS], "off"),
    };
    const char *contradiction = find_contradiction(&target, &access);
    if (contradiction) {
        error_set(&handle->error, ERROR_INVALID, "%s", contradiction);
    } else if (access_apply(&access, &target, &handle->error)) {
        handle->client = client_connect(&target, &handle->error);
        handle->unreachable = !handle->client && handle->error.kind == ERROR_IO;
    }
}

struct client *handle_client(struct graphshare *handle)
{
    /* No reply is due, so any input means that the server is closing the connection, as it does
     * with idle ones. */
    struct client_reply reply = {0};
    struct error ignored;
    if (handle->client && (!client_receive(handle->client, 0, &reply, &ignored) || reply.id)) {
        cJSON_Delete(reply.result);
        handle_disconnect(handle);
    }
    if (!handle->client) {
        open_connection(handle);
    }
    return handle->client;
}

cJSON *handle_parse(struct graphshare *handle, const char *name, const char *json)
{
    json = json ? json : "{}";
    cJSON *object = json_parse(json, strlen(json), &handle->error);
    if (!object) {
        error_prefix(&handle->error, "%s", name);
    } else if (!cJSON_IsObject(object)) {
        error_set(&handle->error, ERROR_INVALID, "%s must be a JSON object, in braces", name);
        cJSON_Delete(object);
        return NULL;
    }
    return object;
}

bool handle_refuse_option(struct graphshare *handle, const char *key)
{
    return error_set(&handle->error, ERROR_INVALID,
                     "'%s' is an argument; leave it out of the options", key);
}

bool handle_put(struct graphshare *handle, cJSON *object, const char *key, const char *value)
{
    if (!object) {
        return false;
    }
    if (!value) {
        return error_set(&handle->error, ERROR_INVALID, "the %s is NULL; name one", key);
    }
    if (json_get(object, key)) {
        return handle_refuse_option(handle, key);
    }
    return cJSON_AddStringToObject(object, key, value) || error_memory(&handle->error);
}

cJSON *handle_call(struct graphshare *handle, const char *method, cJSON *params, bool ready)
{
    if (!ready || !handle_client(handle)) {
        cJSON_Delete(params);
        return NULL;
    }
    return client_call(handle->client, method, params, &handle->error);
}

enum graphshare_status graphshare_call(struct graphshare *handle, const char *method,
                                       const char *params)
{
    handle_begin(handle);
    cJSON *object = handle_parse(handle, "params", params);
    bool ready = object && (method || error_set(&handle->error, ERROR_INVALID, "name a method"));
    /* The server would read the calls that follow as the announced bytes. */
    if (ready && is(method, "graph.import_data") && json_get(object, "bytes")) {
        ready = error_set(&handle->error, ERROR_INVALID,
                          "graphshare_call sends no raw bytes; give 'data', in base64");
    }
    return handle_end(handle, handle_call(handle, method, object, ready));
}

enum graphshare_status graphshare_connect(struct graphshare *handle)
{
    return graphshare_call(handle, "server.info", NULL);
}

const char *graphshare_message(const struct graphshare *handle)
{
    return handle->error.message;
}

const char *graphshare_reply(struct graphshare *handle)
{
    struct text *text = &handle->reply_text;
    if (handle->reply && !text->data) {
        json_put_value(text, NULL, handle->reply);
    }
    return text->failed ? NULL : text->data;
}

static const cJSON *find_child(const cJSON *parent, const char *name, size_t length)
{
    bool indexed = cJSON_IsArray(parent) && length > 0 && strspn(name, "0123456789") == length;
    unsigned long index = indexed ? strtoul(name, NULL, 10) : 0;
    for (const cJSON *child = parent->child; child; child = child->next) {
        const char *key = child->string;
        if (indexed ? index-- == 0 : key && strncmp(key, name, length) == 0 && !key[length]) {
            return child;
        }
    }
    return NULL;
}

static const cJSON *find_part(const cJSON *value, const char *path)
{
    while (value && *path) {
        size_t length = strcspn(path, ".");
        value = find_child(value, path, length);
        path += length + (path[length] == '.');
    }
    return value;
}

const char *graphshare_reply_text(const struct graphshare *handle, const char *path)
{
    return cJSON_GetStringValue(find_part(handle->reply, path));
}

double graphshare_reply_number(const struct graphshare *handle, const char *path)
{
    const cJSON *part = find_part(handle->reply, path);
    if (part && cJSON_IsNumber(part)) {
        return part->valuedouble;
    }
    return cJSON_IsBool(part) ? (double)cJSON_IsTrue(part) : NAN;
}

char *graphshare_quote(const char *text)
{
    struct text json = {0};
    json_put_string(&json, NULL, text);
    char *copy = json.failed ? NULL : strdup(json.data);
    text_free(&json);
    return copy;
}
