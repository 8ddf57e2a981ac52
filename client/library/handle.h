/* The handle's internals, which the files of libgraphshare share. A public function calls
 * handle_begin, does its work, and returns through handle_end. One thread at a time for each
 * handle. */
#pragma once

#include <graphshare/client.h>

#include "client/access.h"
#include "protocol/json.h"

#define HANDLE_SETTINGS (GRAPHSHARE_AS + 1)

struct graphshare {
    char *settings[HANDLE_SETTINGS];
    struct client *client; /* NULL until a call needs one */
    bool unreachable;      /* the last call failed to connect */
    struct error error;
    cJSON *reply;
    struct text reply_text; /* made when it is asked for */
};

/* Clears the last call's error. Its reply is kept, because this call's arguments may point into
 * it. */
void handle_begin(struct graphshare *handle);
/* Takes ownership of `reply`, which may be NULL. The status follows from the handle's error. */
enum graphshare_status handle_end(struct graphshare *handle, cJSON *reply);

/* Returns the connection, or NULL. It reconnects if the server has closed the last one. */
struct client *handle_client(struct graphshare *handle);
void handle_disconnect(struct graphshare *handle);
enum graphshare_status handle_status(const struct client *client, const struct error *error);

/* Parses a caller's JSON object, which messages call `name`. NULL gives an empty one. */
cJSON *handle_parse(struct graphshare *handle, const char *name, const char *json);
/* Sets the error that `key` is an argument and must not be in the options. Returns false. */
bool handle_refuse_option(struct graphshare *handle, const char *key);
/* Adds an argument to `object`, which may be NULL after an earlier failure. */
bool handle_put(struct graphshare *handle, cJSON *object, const char *key, const char *value);
/* Makes a call if `ready`, and takes ownership of `params` either way. Returns its result, or
 * NULL. */
cJSON *handle_call(struct graphshare *handle, const char *method, cJSON *params, bool ready);
