#include "server/metrics/http.h"

#include <dlfcn.h>
#include <microhttpd.h>
#include <string.h>

#include "base/memory.h"
#include "base/thread.h"
#include "base/util.h"

#define LIBRARY "libmicrohttpd.so.12"
#define REQUEST_BYTES (16 * KIB)
#define IDLE_SECONDS 5U

#define FUNCTION(name) __typeof__ (&MHD_##name)(name)
#define FIND(http, library, name) ((http)->name = dlsym(library, "MHD_" #name))

struct http {
    FUNCTION(start_daemon);
    FUNCTION(stop_daemon);
    FUNCTION(create_response_from_buffer_with_free_callback);
    FUNCTION(add_response_header);
    FUNCTION(queue_response);
    FUNCTION(destroy_response);

    struct MHD_Daemon *daemon;
    http_handler_fn *handler;
    void *context;
};

/* The library stays loaded until the process ends. */
static bool load(struct http *http, struct error *error)
{
    void *library = dlopen(LIBRARY, RTLD_NOW | RTLD_LOCAL);
    return (library && FIND(http, library, start_daemon) && FIND(http, library, stop_daemon) &&
            FIND(http, library, create_response_from_buffer_with_free_callback) &&
            FIND(http, library, add_response_header) && FIND(http, library, queue_response) &&
            FIND(http, library, destroy_response)) ||
           error_set(error, ERROR_IO, "%s; install libmicrohttpd (libmicrohttpd12 in Debian)",
                     dlerror());
}

/* Takes over the body. On failure the library closes the connection. */
static enum MHD_Result send_reply(const struct http *http, struct MHD_Connection *connection,
                                  struct http_reply *reply)
{
    struct text *body = &reply->body;
    struct MHD_Response *response = body->failed
                                        ? NULL
                                        : http->create_response_from_buffer_with_free_callback(
                                              body->length, body->data, memory_free);
    if (!response) {
        text_free(body);
        return MHD_NO;
    }
    /* A kept-alive connection would occupy one of the few HTTP_CONNECTIONS. */
    bool queued = http->add_response_header(response, "Connection", "close") &&
                  http->add_response_header(response, "Content-Type", reply->type) &&
                  http->add_response_header(response, "Allow", "GET, HEAD") &&
                  http->queue_response(connection, reply->status, response);
    http->destroy_response(response);
    return queued ? MHD_YES : MHD_NO;
}

struct request {
    const struct http *http;
    const char *path;
    struct http_reply *reply;
};

static void *answer_request(void *argument)
{
    const struct request *request = argument;
    request->http->handler(request->http->context, request->path, request->reply);
    return NULL;
}

/* The library fixes the signature. */
static enum MHD_Result on_request(void *context, struct MHD_Connection *connection,
                                  const char *path, const char *method, const char *version,
                                  const char *upload,
                                  size_t *upload_size, /* NOLINT(readability-non-const-parameter) */
                                  void **state)
{
    (void)version;
    (void)upload;
    (void)upload_size;
    (void)state;
    const struct http *http = context;
    struct http_reply reply = {HTTP_OK, .type = "text/plain; charset=utf-8"};
    if (strcmp(method, "GET") == 0 || strcmp(method, "HEAD") == 0) {
        thread_call_with_signal_stack(answer_request, &(struct request){http, path, &reply});
    } else {
        reply.status = HTTP_WRONG_METHOD;
        text_append_string(&reply.body, "use GET\n");
    }
    return send_reply(http, connection, &reply);
}

struct http *http_start(int fd, http_handler_fn *handler, void *context, struct error *error)
{
    struct http *http = memory_alloc(sizeof *http);
    if (!http) {
        error_memory(error);
        return NULL;
    }
    *http = (struct http){.handler = handler, .context = context};
    if (load(http, error)) {
        struct MHD_OptionItem options[] = {
            {MHD_OPTION_LISTEN_SOCKET, fd, NULL},
            {MHD_OPTION_CONNECTION_LIMIT, HTTP_CONNECTIONS, NULL},
            {MHD_OPTION_CONNECTION_MEMORY_LIMIT, REQUEST_BYTES, NULL},
            {MHD_OPTION_CONNECTION_TIMEOUT, IDLE_SECONDS, NULL},
            {MHD_OPTION_END, 0, NULL},
        };
        http->daemon =
            http->start_daemon(MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL,
                               on_request, http, MHD_OPTION_ARRAY, options, MHD_OPTION_END);
        if (http->daemon) {
            return http;
        }
        error_set(error, ERROR_IO,
                  "cannot start the HTTP thread; check the limits on threads, "
                  "descriptors and memory");
    }
    memory_free(http);
    return NULL;
}

void http_stop(struct http *http)
{
    if (http) {
        http->stop_daemon(http->daemon);
        memory_free(http);
    }
}
