/* Reads the caller's token and TLS settings from a program's options and environment. */
#pragma once

#include "client/client.h"

struct access {
    const char *token_file; /* NULL for $GS_TOKEN_FILE, if that is set */
    const char *ca_file;    /* NULL for $GS_CA_FILE, if that is set */
    bool tls;
    bool plaintext;
    char token[CLIENT_TOKEN_SIZE];
};

/* Fails if the options contradict each other or the target's address. */
bool access_check(const struct access *access, const struct client_target *target,
                  struct error *error);
/* Fills in the token and TLS settings of a target that already has its address, and perhaps a
 * token. The target then borrows from `access`. */
bool access_apply(struct access *access, struct client_target *target, struct error *error);
