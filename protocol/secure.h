/* The TLS set-up that the server and the client share. Any thread. */
#pragma once

#include <openssl/ssl.h>

#include "base/error.h"

/* TLS 1.2 or later, with forward secrecy and authenticated ciphers only. Free it with SSL_CTX_free.
 */
SSL_CTX *secure_context(const SSL_METHOD *method, struct error *error);

/* The read and write callbacks of the BIO through which a session reaches its peer. A channel must
 * have static storage. */
struct secure_channel {
    int (*read)(BIO *bio, char *bytes, int size);
    int (*write)(BIO *bio, const char *bytes, int size);
    BIO_METHOD *method; /* made on first use */
};

/* Creates a session whose channel callbacks get `data` from BIO_get_data. Returns NULL if memory is
 * short. */
SSL *secure_session(SSL_CTX *context, struct secure_channel *channel, void *data);

/* Returns a static string that says why this thread's last OpenSSL call failed, and clears
 * OpenSSL's error queue. */
const char *secure_reason(void);
