#include "bench/burst.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "client/connect.h"
#include "protocol/json.h"

bool burst_open(struct burst *burst, const struct client_target *target, struct error *error)
{
    *burst = (struct burst){0};
    int fd = connect_open(target, error);
    if (fd < 0) {
        return false;
    }
    burst->stream = fdopen(fd, "r");
    if (!burst->stream) {
        close(fd);
        return error_memory(error);
    }
    return true;
}

void burst_close(struct burst *burst)
{
    if (burst->stream) {
        fclose(burst->stream);
    }
    text_free(&burst->calls);
}

void burst_add(struct burst *burst, const char *method, cJSON *params)
{
    struct text *calls = &burst->calls;
    calls->failed |= !params;
    text_printf(calls, "{\"jsonrpc\":\"2.0\",\"method\":\"%s\"", method);
    json_put_count(calls, "id", ++burst->count);
    json_put_value(calls, "params", params);
    text_append_string(calls, "}\n");
    cJSON_Delete(params);
}

bool burst_send(struct burst *burst, struct error *error)
{
    const struct text *calls = &burst->calls;
    if (calls->failed) {
        return error_memory(error);
    }
    return send(fileno(burst->stream), calls->data, calls->length, MSG_NOSIGNAL) ==
               (ssize_t)calls->length ||
           error_system(error, errno, "cannot send the jobs");
}

bool burst_receive(struct burst *burst, struct client_reply *reply, struct error *error)
{
    char *line = NULL;
    size_t size = 0;
    ssize_t length = getline(&line, &size, burst->stream);
    bool ok = length > 0 ? client_parse_reply(line, (size_t)length, reply, error)
                         : error_set(error, ERROR_IO, "the server hung up on the jobs");
    free(line);
    return ok;
}
