/* Who a caller is: by the token in its request, or else by its Unix user. */
#pragma once

#include "server/model/tenants.h"
#include "server/net/connection.h"
#include "server/runtime/runtime.h"

#define TOKEN_SIZE 68 /* "gs_", 64 hexadecimal digits and the terminator */

struct caller {
    struct tenant *tenant; /* for whom it acts */
    /* Names the token or the binding of a user that let it in. A tenant's generations are renewed
     * when those change. It is 0 for root and the server's own user. */
    uint64_t generation;
};

/* `token` and `as` may be NULL. The tenant is not retained. */
bool identity_establish(struct connection *connection, const char *token, const char *as,
                        struct caller *caller, struct error *error);
/* Whether it would still be let in. */
bool identity_check(const struct caller *caller, struct error *error);
/* Ends the waiting calls and the uploads of those who would not, and makes unauthenticated clients
 * of their connections. */
void identity_drop_revoked(struct listener *listener);
/* Whether it is root or the server's own user. */
bool identity_is_operator(const struct runtime *runtime, uid_t uid);

bool identity_make_token(char token[TOKEN_SIZE], char hash[TOKEN_HASH_SIZE], struct error *error);
/* A user's name or number. Any thread; it blocks. */
bool identity_find_user(const char *user, uint64_t *uid, struct error *error);
