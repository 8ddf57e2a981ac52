#include "protocol/secure.h"

#include <openssl/err.h>
#include <pthread.h>
#include <string.h>

#define TLS_1_2_CIPHERS "ECDHE+AESGCM:ECDHE+CHACHA20"

SSL_CTX *secure_context(const SSL_METHOD *method, struct error *error)
{
    ERR_clear_error();
    SSL_CTX *context = SSL_CTX_new(method);
    /* The system's configuration may require a later version, which is kept. */
    if (!context ||
        (SSL_CTX_get_min_proto_version(context) < TLS1_2_VERSION &&
         SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION) != 1) ||
        SSL_CTX_set_cipher_list(context, TLS_1_2_CIPHERS) != 1) {
        error_set(error, ERROR_INTERNAL, "cannot set up TLS (%s); check OpenSSL's configuration",
                  secure_reason());
        SSL_CTX_free(context);
        return NULL;
    }
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_COMPRESSION);
    return context;
}

static long control(BIO *bio, int command, long number, void *pointer)
{
    (void)bio;
    (void)number;
    (void)pointer;
    return command == BIO_CTRL_FLUSH;
}

static const BIO_METHOD *method_of(struct secure_channel *channel)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    if (!channel->method && (channel->method = BIO_meth_new(BIO_TYPE_SOURCE_SINK, "graphshare"))) {
        BIO_meth_set_read(channel->method, channel->read);
        BIO_meth_set_write(channel->method, channel->write);
        BIO_meth_set_ctrl(channel->method, control);
    }
    const BIO_METHOD *method = channel->method;
    pthread_mutex_unlock(&lock);
    return method;
}

SSL *secure_session(SSL_CTX *context, struct secure_channel *channel, void *data)
{
    const BIO_METHOD *method = method_of(channel);
    BIO *bio = method ? BIO_new(method) : NULL;
    SSL *ssl = bio ? SSL_new(context) : NULL;
    if (!ssl) {
        BIO_free(bio);
        return NULL;
    }
    BIO_set_data(bio, data);
    BIO_set_init(bio, 1);
    SSL_set_bio(ssl, bio, bio);
    return ssl;
}

const char *secure_reason(void)
{
    unsigned long code = ERR_peek_error();
    const char *reason =
        ERR_SYSTEM_ERROR(code) ? strerror(ERR_GET_REASON(code)) : ERR_reason_error_string(code);
    ERR_clear_error();
    return reason ? reason : "no reason given";
}
