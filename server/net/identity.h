/* Authenticates a caller, by the token in its request or else by its Unix user. Loop thread only,
 * unless a function says otherwise. */
#pragma once

#include "server/model/tenants.h"
#include "server/net/connection.h"
#include "server/runtime/runtime.h"

#define TOKEN_SIZE 68 /* "gs_", 64 hexadecimal digits and the terminator */

struct caller {
    struct tenant *tenant; /* the tenant for which the call acts */
    /* Identifies the token or user binding that authenticated the caller. A tenant gets a new
     * generation whenever its token or user changes. It is 0 for root and the server's own user. */
    uint64_t generation;
};

/* Authenticates a call and fills in `caller`. `token` and `as` may be NULL. The tenant is not
 * retained. */
bool identity_establish(struct connection *connection, const char *token, const char *as,
                        struct caller *caller, struct error *error);
/* Whether the caller's token or user binding is still valid, and its tenant still exists. */
bool identity_check(const struct caller *caller, struct error *error);
/* Ends the parked calls and the uploads of callers that now fail identity_check, and treats their
 * connections as unauthenticated again. */
void identity_drop_revoked(struct listener *listener);
/* Whether `uid` is root or the server's own user. */
bool identity_is_operator(const struct runtime *runtime, uid_t uid);

bool identity_make_token(char token[TOKEN_SIZE], char hash[TOKEN_HASH_SIZE], struct error *error);
/* Finds the uid of a Unix user, given as a name or a number. Any thread; it blocks. */
bool identity_find_user(const char *user, uint64_t *uid, struct error *error);
