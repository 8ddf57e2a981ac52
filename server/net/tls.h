/* The server's side of TLS, as a filter between buffers. It touches no socket. */
#pragma once

#include <stdint.h>

#include "base/error.h"
#include "base/text.h"

#define TLS_RECORD 16384 /* the most plain bytes in a record */

struct settings;

/* A certificate chain and its key. */
struct tls_credentials;

/* Lets tls_memory see OpenSSL's allocations. Call it before any other use of OpenSSL. */
void tls_init(void);

/* Reads the files that the settings name; `*credentials` is NULL if they name none. Any thread, but
 * it blocks. */
bool tls_credentials_load(const struct settings *settings, struct tls_credentials **credentials,
                          struct error *error);
/* Accepts NULL. Sessions that were made with these credentials keep working. */
void tls_credentials_free(struct tls_credentials *credentials);

/* One client's session; loop thread only. Each function appends the bytes to send to the client to
 * `out`, even when it fails. After a failure, only tls_free is of use. */
struct tls;

/* NULL if memory is short. */
struct tls *tls_create(struct tls_credentials *credentials);
/* Accepts NULL. */
void tls_free(struct tls *tls);

struct tls_plain {
    char *bytes;
    size_t capacity; /* more than TLS_RECORD beyond the size of the input */
    size_t size;
    bool ended; /* the client will send no more */
};

/* Takes all that came from the client, and decrypts the records that are now whole. */
bool tls_decrypt(struct tls *tls, const char *bytes, size_t size, struct tls_plain *plain,
                 struct text *out, struct error *error);
/* Encrypts. The handshake must be over. */
bool tls_encrypt(struct tls *tls, const char *bytes, size_t size, struct text *out);
/* Appends the close_notify alert, which tells the client that nothing more will be sent. */
void tls_end(struct tls *tls, struct text *out);

bool tls_established(const struct tls *tls);
/* The bytes that the session holds now. */
uint64_t tls_memory(const struct tls *tls);
