/* What the server's and the client's TLS have in common. Any thread. */
#pragma once

#include <openssl/ssl.h>

#include "base/error.h"

/* TLS 1.2 or later, with forward secrecy and authenticated ciphers only. Free it with SSL_CTX_free.
 */
SSL_CTX *secure_context(const SSL_METHOD *method, struct error *error);

/* How a session reaches its peer: the two halves of a BIO. It must be static. */
struct secure_channel {
    int (*read)(BIO *bio, char *bytes, int size);
    int (*write)(BIO *bio, const char *bytes, int size);
    BIO_METHOD *method; /* made on first use */
};

/* A session whose channel finds `data` by BIO_get_data, or NULL if memory is short. */
SSL *secure_session(SSL_CTX *context, struct secure_channel *channel, void *data);

/* Static: why this thread's last call of OpenSSL failed. It clears that record. */
const char *secure_reason(void);
