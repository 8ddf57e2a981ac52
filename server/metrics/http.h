/* A small HTTP server for GET and HEAD, on a thread of its own. It uses libmicrohttpd, which is
 * loaded on demand because it brings in GnuTLS, a cost that every start would otherwise pay. */
#pragma once

#include "base/error.h"
#include "base/text.h"

#define HTTP_CONNECTIONS 16 /* at once, each of which may hold a reply; further ones wait */

enum http_status {
    HTTP_OK = 200,
    HTTP_NOT_FOUND = 404,
    HTTP_WRONG_METHOD = 405,
    HTTP_UNAVAILABLE = 503,
};

struct http_reply {
    enum http_status status; /* starts as HTTP_OK */
    const char *type;        /* static; starts as plain text */
    struct text body;
};

/* Called on the HTTP thread, for one request at a time. */
typedef void http_handler_fn(void *context, const char *path, struct http_reply *reply);

struct http;

/* Takes over a listening socket, if it succeeds. */
struct http *http_start(int fd, http_handler_fn *handler, void *context, struct error *error);
/* Waits for the thread and closes the sockets. Accepts NULL. */
void http_stop(struct http *http);
