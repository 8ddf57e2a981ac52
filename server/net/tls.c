#include "server/net/tls.h"

#include <malloc.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/util.h"
#include "protocol/secure.h"
#include "server/config/settings.h"

#define LEAST_MEMORY (16 * KIB)

struct tls_credentials {
    SSL_CTX *context;
};

struct tls {
    SSL *ssl;
    int64_t memory;
    bool established;
    bool failed;

    /* These are set only during a call into OpenSSL. */
    const char *input;
    size_t input_size;
    struct text *out;
};

/* The net bytes that OpenSSL has allocated on this thread. The change during a call is charged to
 * that call's session. */
static _Thread_local int64_t meter;

static void *metered_resize(void *block, size_t size, const char *file, int line)
{
    (void)file;
    (void)line;
    size_t before = malloc_usable_size(block);
    void *moved = realloc(block, MAX(size, 1));
    if (moved) {
        meter += (int64_t)malloc_usable_size(moved) - (int64_t)before;
    }
    return moved;
}

static void *metered_alloc(size_t size, const char *file, int line)
{
    return metered_resize(NULL, size, file, line);
}

static void metered_free(void *block, const char *file, int line)
{
    (void)file;
    (void)line;
    meter -= (int64_t)malloc_usable_size(block);
    free(block);
}

void tls_init(void)
{
    CRYPTO_set_mem_functions(metered_alloc, metered_resize, metered_free);
}

/* Without this callback, OpenSSL would ask for a key's passphrase on the terminal. */
static int refuse_passphrase(char *passphrase, int size, int writing, void *context)
{
    (void)writing;
    (void)context;
    memset(passphrase, 0, (size_t)size);
    return -1;
}

static bool configure(SSL_CTX *context, const struct settings *settings, struct error *error)
{
    /* Connections last long, so resumed sessions would save little, and cost a cache. */
    SSL_CTX_set_options(context, SSL_OP_NO_TICKET | SSL_OP_CIPHER_SERVER_PREFERENCE);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_num_tickets(context, 0);
    SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS);
    SSL_CTX_set_default_passwd_cb(context, refuse_passphrase);
    if (SSL_CTX_use_certificate_chain_file(context, settings->tls_cert) != 1) {
        return error_set(error, ERROR_INVALID,
                         "--tls-cert: cannot use %.300s (%s); give a certificate chain in PEM",
                         settings->tls_cert, secure_reason());
    }
    return (SSL_CTX_use_PrivateKey_file(context, settings->tls_key, SSL_FILETYPE_PEM) == 1 &&
            SSL_CTX_check_private_key(context) == 1) ||
           error_set(error, ERROR_INVALID,
                     "--tls-key: cannot use %.300s (%s); give the certificate's key in PEM, with "
                     "no passphrase",
                     settings->tls_key, secure_reason());
}

bool tls_credentials_load(const struct settings *settings, struct tls_credentials **credentials,
                          struct error *error)
{
    *credentials = NULL;
    if (!*settings->tls_cert) {
        return true;
    }
    struct tls_credentials *loaded = memory_alloc(sizeof *loaded);
    if (!loaded) {
        return error_memory(error);
    }
    loaded->context = secure_context(TLS_server_method(), error);
    if (!loaded->context || !configure(loaded->context, settings, error)) {
        tls_credentials_free(loaded);
        return false;
    }
    *credentials = loaded;
    return true;
}

void tls_credentials_free(struct tls_credentials *credentials)
{
    if (credentials) {
        SSL_CTX_free(credentials->context);
        memory_free(credentials);
    }
}

static int read_input(BIO *bio, char *bytes, int size)
{
    struct tls *tls = BIO_get_data(bio);
    BIO_clear_retry_flags(bio);
    if (tls->input_size == 0) {
        BIO_set_retry_read(bio);
        return -1;
    }
    size_t count = MIN((size_t)size, tls->input_size);
    memcpy(bytes, tls->input, count);
    tls->input += count;
    tls->input_size -= count;
    return (int)count;
}

static int write_output(BIO *bio, const char *bytes, int size)
{
    struct tls *tls = BIO_get_data(bio);
    BIO_clear_retry_flags(bio);
    text_append(tls->out, bytes, (size_t)size);
    return tls->out->failed ? -1 : size;
}

static void enter(struct tls *tls, struct text *out)
{
    ERR_clear_error();
    tls->out = out;
    tls->memory -= meter;
}

static void leave(struct tls *tls)
{
    tls->memory += meter;
    tls->out = NULL;
}

struct tls *tls_create(struct tls_credentials *credentials)
{
    static struct secure_channel channel = {.read = read_input, .write = write_output};
    struct tls *tls = memory_zeroed(1, sizeof *tls);
    if (!tls) {
        return NULL;
    }
    enter(tls, NULL);
    tls->ssl = secure_session(credentials->context, &channel, tls);
    leave(tls);
    if (!tls->ssl) {
        memory_free(tls);
        return NULL;
    }
    SSL_set_accept_state(tls->ssl);
    return tls;
}

void tls_free(struct tls *tls)
{
    if (tls) {
        SSL_free(tls->ssl);
        memory_free(tls);
    }
}

bool tls_decrypt(struct tls *tls, const char *bytes, size_t size, struct tls_plain *plain,
                 struct text *out, struct error *error)
{
    enter(tls, out);
    tls->input = bytes;
    tls->input_size = size;
    size_t count;
    while (SSL_read_ex(tls->ssl, plain->bytes + plain->size, plain->capacity - plain->size,
                       &count) == 1) {
        plain->size += count;
    }
    int status = SSL_get_error(tls->ssl, 0);
    plain->ended = status == SSL_ERROR_ZERO_RETURN;
    tls->failed = !plain->ended && status != SSL_ERROR_WANT_READ;
    tls->established |= SSL_is_init_finished(tls->ssl) == 1;
    tls->input_size = 0;
    if (tls->failed) {
        error_set(error, ERROR_INVALID, "TLS failed: %s", secure_reason());
    }
    leave(tls);
    return !tls->failed;
}

bool tls_encrypt(struct tls *tls, const char *bytes, size_t size, struct text *out)
{
    enter(tls, out);
    size_t count;
    tls->failed = tls->failed || SSL_write_ex(tls->ssl, bytes, size, &count) != 1;
    leave(tls);
    return !tls->failed;
}

void tls_end(struct tls *tls, struct text *out)
{
    if (tls->established && !tls->failed) {
        enter(tls, out);
        SSL_shutdown(tls->ssl);
        leave(tls);
    }
}

bool tls_established(const struct tls *tls)
{
    return tls->established;
}

uint64_t tls_memory(const struct tls *tls)
{
    return (uint64_t)MAX(tls->memory, (int64_t)LEAST_MEMORY);
}
