/* Unlike their successors, the SHA256_ functions allocate nothing and read no configuration file,
 * so they cannot fail or block. */
#define OPENSSL_API_COMPAT 10101

#include "server/net/identity.h"

#include <errno.h>
#include <openssl/crypto.h>
#include <openssl/sha.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

#include "server/net/call.h"
#include "server/net/listener.h"

#define TOKEN_PREFIX "gs_"
#define SECRET_BYTES 32

static void encode_hex(char *text, const unsigned char bytes[SECRET_BYTES])
{
    static const char digits[] = "0123456789abcdef";
    for (size_t i = 0; i < SECRET_BYTES; i++) {
        *text++ = digits[bytes[i] >> 4];
        *text++ = digits[bytes[i] & 15];
    }
    *text = '\0';
}

/* 256 random bits cannot be guessed, so they need no salt and no slow hash. */
static void hash_token(const char *token, char hash[TOKEN_HASH_SIZE])
{
    SHA256_CTX context;
    unsigned char digest[SHA256_DIGEST_LENGTH];
    SHA256_Init(&context);
    SHA256_Update(&context, token, strnlen(token, TOKEN_SIZE));
    SHA256_Final(digest, &context);
    encode_hex(hash, digest);
}

bool identity_make_token(char token[TOKEN_SIZE], char hash[TOKEN_HASH_SIZE], struct error *error)
{
    unsigned char secret[SECRET_BYTES];
    if (getrandom(secret, sizeof secret, GRND_NONBLOCK) != sizeof secret) {
        return error_set(error, ERROR_BUSY, "the kernel has no random bytes yet; try again later");
    }
    encode_hex(stpcpy(token, TOKEN_PREFIX), secret);
    hash_token(token, hash);
    return true;
}

static bool find_by_token(const struct listener *listener, const char *token, struct caller *caller,
                          struct error *error)
{
    char hash[TOKEN_HASH_SIZE];
    hash_token(token, hash);
    LIST_EACH (link, &listener->model->tenants.all) {
        struct tenant *tenant = tenant_at(link);
        if (CRYPTO_memcmp(hash, tenant->record.token_hash, sizeof hash) == 0) {
            *caller = (struct caller){tenant, tenant->token_generation};
        }
    }
    return caller->tenant ||
           error_set(error, ERROR_DENIED,
                     "the token is wrong or was revoked; an administrator makes a new one with "
                     "`gsctl tenant rotate NAME`, or `gsctl tenant add NAME` for a new tenant");
}

bool identity_is_operator(const struct runtime *runtime, uid_t uid)
{
    return uid == 0 || uid == runtime->uid;
}

static bool find_by_user(const struct connection *connection, struct caller *caller,
                         struct error *error)
{
    const struct tenants *tenants = &connection->listener->model->tenants;
    if (!connection->local) {
        return error_set(error, ERROR_DENIED,
                         "over TCP every call needs a tenant's token (gsctl --token-file FILE); an "
                         "administrator makes one with `gsctl tenant add NAME`");
    }
    if (identity_is_operator(connection->listener->runtime, connection->uid)) {
        caller->tenant = tenants->admin;
        return true;
    }
    LIST_EACH (link, &tenants->all) {
        if (tenant_at(link)->record.uid == connection->uid) {
            *caller = (struct caller){tenant_at(link), tenant_at(link)->user_generation};
            return true;
        }
    }
    return error_set(error, ERROR_DENIED,
                     "the Unix user %u is no tenant; ask an administrator to run `gsctl tenant add "
                     "NAME --user %u`, or give a token with --token-file",
                     connection->uid, connection->uid);
}

bool identity_establish(struct connection *connection, const char *token, const char *as,
                        struct caller *caller, struct error *error)
{
    struct listener *listener = connection->listener;
    struct caller found = {0};
    bool claims = !connection->claimed;
    if (!(token ? find_by_token(listener, token, &found, error)
                : find_by_user(connection, &found, error)) ||
        !connection_trust(connection, found.tenant->record.number, tenant_is_admin(found.tenant),
                          error)) {
        return false;
    }
    if (claims) {
        connection->tenant = found.tenant->record.number;
        connection->generation = found.generation;
    }
    if (as && !tenant_is_admin(found.tenant)) {
        return error_set(error, ERROR_DENIED, "only an administrator may use 'as'; leave it out");
    }
    if (as && !(found.tenant = tenants_find(listener->model, as, error))) {
        return false;
    }
    *caller = found;
    return true;
}

bool identity_check(const struct caller *caller, struct error *error)
{
    const struct tenant *tenant = caller->tenant;
    bool current = caller->generation == 0 || caller->generation == tenant->token_generation ||
                   caller->generation == tenant->user_generation ||
                   caller->generation == tenant->model->tenants.admin->token_generation;
    return (current && !tenant->record.removed) ||
           error_set(error, ERROR_DENIED, "your access was revoked; ask an administrator");
}

static bool claim_holds(const struct connection *connection)
{
    struct caller claimant = {tenants_find_number(connection->listener->model, connection->tenant),
                              connection->generation};
    return claimant.tenant && identity_check(&claimant, &(struct error){0});
}

void identity_drop_revoked(struct listener *listener)
{
    LIST_EACH (member, &listener->connections) {
        struct connection *connection = CONTAINER_OF(member, struct connection, link);
        LIST_EACH (link, &connection->parked) {
            struct call *call = CONTAINER_OF(link, struct call, link);
            if (!identity_check(&call->caller, &(struct error){0})) {
                call->abandon(call);
            }
        }
        listener->handler.on_access_change(connection);
        if (connection->claimed && !connection->closing && !claim_holds(connection)) {
            connection_distrust(connection);
        }
    }
}

bool identity_find_user(const char *user, uint64_t *uid, struct error *error)
{
    size_t digits = strspn(user, "0123456789");
    if (digits && !user[digits]) {
        *uid = strtoull(user, NULL, 10);
        return *uid < (uid_t)-1 ||
               error_set(error, ERROR_INVALID, "%s is too large for a Unix user's number", user);
    }
    char strings[16384];
    struct passwd entry;
    struct passwd *found = NULL;
    int code = getpwnam_r(user, &entry, strings, sizeof strings, &found);
    if (found) {
        *uid = found->pw_uid;
        return true;
    }
    return code && code != ENOENT
               ? error_system(error, code, "cannot look up the Unix user '%s'", user)
               : error_set(error, ERROR_NOT_FOUND,
                           "the server's machine has no Unix user '%s'; give a name or a number",
                           user);
}
