/* A request line, through the JSON parser, the envelope and the checks of parameters. Whatever it
 * holds, the reply must be one line of valid JSON. */
#include <string.h>

#include "base/memory.h"
#include "base/util.h"
#include "protocol/base64.h"
#include "protocol/field.h"
#include "protocol/rpc.h"
#include "tests/fuzz/fuzz.h"

#define MAX_VALUES 512

static const char *const parts[] = {"edges", "vertices", NULL};

/* One of each type, under names that the seeds use. */
static const struct field fields[] = {
    {"graph", FIELD_STRING, .max = 64},
    {"algorithm", FIELD_STRING},
    {"job", FIELD_STRING},
    {"upload", FIELD_STRING},
    {"data", FIELD_STRING},
    {"part", FIELD_STRING, .choices = parts},
    {"directed", FIELD_FLAG},
    {"top", FIELD_INTEGER, .min = 1, .max = 1e6},
    {"timeout", FIELD_REAL, .min = 0, .max = 1e9},
    {"params", FIELD_OBJECT},
    {"target", FIELD_VERTEX},
    {"source", FIELD_VERTICES},
    {"vertices", FIELD_VERTICES},
};

static bool use_params(const cJSON *params, struct error *error)
{
    if (!field_check_all(fields, COUNT_OF(fields), params, "it", error)) {
        return false;
    }
    struct text ids = {0};
    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        const cJSON *value = field_get(params, fields[i].name);
        if (value && (fields[i].type == FIELD_VERTEX || fields[i].type == FIELD_VERTICES)) {
            field_read_vertices(value, &ids);
        }
    }
    text_free(&ids);

    const char *data = json_get_string(params, "data", "");
    size_t room = strlen(data) / 4 * 3 + 2;
    size_t size;
    char *bytes = memory_alloc(room);
    REQUIRE(!base64_decode(data, strlen(data), bytes, &size) || size <= room);
    memory_free(bytes);
    return true;
}

static void check_reply(const cJSON *id, const struct error *error)
{
    struct text reply = {0};
    rpc_open_reply(&reply, id);
    rpc_put_error(&reply, rpc_code_of(error), error);
    json_close_object(&reply);
    cJSON *again = json_parse(reply.data, reply.length, &(struct error){0});
    REQUIRE(again && !memchr(reply.data, '\n', reply.length));
    REQUIRE(!cJSON_IsString(id) || cJSON_Compare(id, json_get(again, "id"), true));
    cJSON_Delete(again);
    text_free(&reply);
}

static void take_request(const cJSON *message)
{
    struct rpc_request request;
    struct error error;
    if (!rpc_read_request(message, &request, &error) || !use_params(request.params, &error) ||
        !use_params(field_get(request.params, "params"), &error)) {
        check_reply(request.id, &error);
    }
}

/* What is printed must parse, and print the same again. */
static void check_printing(const cJSON *message)
{
    struct text first = {0};
    struct text second = {0};
    json_put_value(&first, NULL, message);
    cJSON *again = json_parse(first.data, first.length, &(struct error){0});
    REQUIRE(again);
    json_put_value(&second, NULL, again);
    REQUIRE(strcmp(first.data, second.data) == 0);
    cJSON_Delete(again);
    text_free(&first);
    text_free(&second);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error;
    cJSON *message = json_parse_bounded((const char *)data, size, MAX_VALUES, 32, &error);
    if (!message) {
        REQUIRE(error.kind == ERROR_INVALID || error.kind == ERROR_QUOTA);
        check_reply(NULL, &error);
        return 0;
    }
    check_printing(message);
    if (cJSON_IsArray(message)) {
        for (const cJSON *item = message->child; item; item = item->next) {
            take_request(item);
        }
    } else {
        take_request(message);
    }
    cJSON_Delete(message);
    return 0;
}
