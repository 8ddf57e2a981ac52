#include "client/channel.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/util.h"
#include "client/connect.h"
#include "protocol/address.h"
#include "protocol/secure.h"

#define HANDSHAKE_SECONDS (3 * CONNECT_SECONDS)

bool client_uses_tls(const struct client_target *target)
{
    struct address address;
    struct error ignored;
    if (!target->host || target->tls || target->ca_file) {
        return target->host != NULL;
    }
    return !target->plaintext &&
           !(address_parse(target->host, &address, &ignored) && address_is_loopback(&address));
}

static ssize_t receive_plain(const struct channel *channel, char *bytes, size_t size)
{
    return recv(channel->fd, bytes, size, MSG_DONTWAIT);
}

static ssize_t send_plain(const struct channel *channel, const char *bytes, size_t size)
{
    return send(channel->fd, bytes, size, MSG_DONTWAIT | MSG_NOSIGNAL);
}

static int finish_io(BIO *bio, ssize_t count, int direction)
{
    struct channel *channel = BIO_get_data(bio);
    channel->socket_errno = count < 0 ? errno : 0;
    BIO_clear_retry_flags(bio);
    if (channel->socket_errno == EAGAIN || channel->socket_errno == EINTR) {
        BIO_set_flags(bio, direction | BIO_FLAGS_SHOULD_RETRY);
    }
    return (int)count;
}

static int read_socket(BIO *bio, char *bytes, int size)
{
    struct channel *channel = BIO_get_data(bio);
    if (!channel->got_first_byte) {
        ssize_t count = recv(channel->fd, bytes, 1, MSG_DONTWAIT | MSG_PEEK);
        channel->got_first_byte = count > 0;
        channel->got_plain_reply = count > 0 && bytes[0] == '{';
        if (count <= 0 || channel->got_plain_reply) {
            return finish_io(bio, MIN(count, 0), BIO_FLAGS_READ);
        }
    }
    return finish_io(bio, receive_plain(channel, bytes, (size_t)size), BIO_FLAGS_READ);
}

/* OpenSSL's own socket BIO would raise SIGPIPE. Once the peer is gone, writes are dropped, because
 * a failed write would end the session before the server's final reply is read. channel_write
 * reports the loss. */
static int write_socket(BIO *bio, const char *bytes, int size)
{
    struct channel *channel = BIO_get_data(bio);
    int count = finish_io(bio, send_plain(channel, bytes, (size_t)size), BIO_FLAGS_WRITE);
    return count < 0 && !BIO_should_retry(bio) ? size : count;
}

static const char *ca_setting(const struct client_target *target)
{
    return target->ca_setting ? target->ca_setting : "--ca-file";
}

static bool load_authorities(SSL_CTX *context, const struct client_target *target,
                             struct error *error)
{
    const char *ca_file = target->ca_file;
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
    int loaded = ca_file ? SSL_CTX_load_verify_file(context, ca_file)
                         : SSL_CTX_set_default_verify_paths(context);
    return loaded == 1 ||
           error_set(error, ERROR_INVALID, "cannot use %.300s (%s); give %s a PEM file",
                     ca_file ? ca_file : "the system's certificates", secure_reason(),
                     ca_setting(target));
}

static bool expect_host(SSL *tls, char *host)
{
    X509_VERIFY_PARAM *check = SSL_get0_param(tls);
    X509_VERIFY_PARAM_set_hostflags(check, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
    return X509_VERIFY_PARAM_set1_ip_asc(check, host) == 1 ||
           (X509_VERIFY_PARAM_set1_host(check, host, 0) == 1 &&
            SSL_set_tlsext_host_name(tls, host) == 1);
}

static bool prepare_session(struct channel *channel, const struct client_target *target,
                            struct error *error)
{
    static struct secure_channel socket = {.read = read_socket, .write = write_socket};
    struct address address;
    if (!address_parse(target->host, &address, error)) {
        return false;
    }
    SSL_CTX *context = secure_context(TLS_client_method(), error);
    bool ok = context && load_authorities(context, target, error);
    if (ok) {
        SSL_CTX_set_mode(context,
                         SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
        channel->tls = secure_session(context, &socket, channel);
        ok = (channel->tls && expect_host(channel->tls, address.host)) || error_memory(error);
    }
    SSL_CTX_free(context);
    return ok;
}

/* A server that refuses the handshake says why in a plaintext reply, which read_socket leaves in
 * the socket. */
static bool check_refusal(const struct channel *channel, struct error *error)
{
    char line[1024];
    ssize_t count = channel->got_plain_reply ? receive_plain(channel, line, sizeof line) : 0;
    struct client_reply reply;
    if (count <= 0) {
        return true;
    }
    if (client_parse_reply(line, (size_t)count, &reply, error)) {
        cJSON_Delete(reply.result);
        return true;
    }
    /* The reply is not authenticated, so anybody on the network path could have written it. */
    error_prefix(error, "no TLS handshake; an unverified reply says");
    return false;
}

static bool explain_handshake(const struct channel *channel, const struct client_target *target,
                              struct error *error)
{
    const char *host = target->host;
    long verdict = SSL_get_verify_result(channel->tls);
    if (verdict == X509_V_OK) {
        return error_set(error, ERROR_IO, "no server answers in TLS at %s: %s", host,
                         ERR_peek_error() ? secure_reason() : "it closed the connection");
    }
    const char *advice = "name its authority with ";
    const char *setting = "";
    if (verdict == X509_V_ERR_HOSTNAME_MISMATCH || verdict == X509_V_ERR_IP_ADDRESS_MISMATCH) {
        advice = "use a host name that the certificate lists";
    } else if (verdict == X509_V_ERR_CERT_HAS_EXPIRED || verdict == X509_V_ERR_CERT_NOT_YET_VALID) {
        advice = "have it renewed, or check this machine's clock";
    } else {
        setting = ca_setting(target);
    }
    return error_set(error, ERROR_DENIED, "cannot trust the certificate of %s: %s; %s%s", host,
                     X509_verify_cert_error_string(verdict), advice, setting);
}

static bool handshake(struct channel *channel, const struct client_target *target,
                      struct error *error)
{
    double deadline = clock_now() + HANDSHAKE_SECONDS;
    for (;;) {
        ERR_clear_error();
        int status = SSL_get_error(channel->tls, SSL_connect(channel->tls));
        if (status == SSL_ERROR_NONE) {
            return true;
        }
        if (status != SSL_ERROR_WANT_READ && status != SSL_ERROR_WANT_WRITE) {
            return check_refusal(channel, error) && explain_handshake(channel, target, error);
        }
        struct timespec left = clock_timespec(MAX(deadline - clock_now(), 0));
        struct pollfd wanted = {channel->fd, status == SSL_ERROR_WANT_READ ? POLLIN : POLLOUT, 0};
        if (ppoll(&wanted, 1, &left, NULL) == 0) {
            return error_system(error, ETIMEDOUT, "no server answers in TLS at %s", target->host);
        }
    }
}

bool channel_open(struct channel *channel, const struct client_target *target, struct error *error)
{
    *channel = (struct channel){.fd = -1, .tcp = target->host != NULL};
    if (client_uses_tls(target) && !prepare_session(channel, target, error)) {
        return false;
    }
    channel->fd = connect_open(target, error);
    return channel->fd >= 0 && (!channel->tls || handshake(channel, target, error));
}

void channel_close(struct channel *channel)
{
    if (channel->tls && SSL_is_init_finished(channel->tls)) {
        SSL_shutdown(channel->tls);
    }
    SSL_free(channel->tls);
    if (channel->fd >= 0) {
        close(channel->fd);
    }
    *channel = (struct channel){.fd = -1};
}

/* Turns a failed OpenSSL call into the return value and errno that recv or send would give. */
static ssize_t translate_failure(const struct channel *channel)
{
    switch (SSL_get_error(channel->tls, 0)) {
    case SSL_ERROR_WANT_READ:
    case SSL_ERROR_WANT_WRITE:
        errno = EAGAIN;
        return -1;
    case SSL_ERROR_ZERO_RETURN:
        errno = EPIPE;
        return 0;
    case SSL_ERROR_SYSCALL:
        errno = channel->socket_errno ? channel->socket_errno : ECONNRESET;
        return -1;
    default:
        errno = EPROTO;
        return -1;
    }
}

ssize_t channel_read(struct channel *channel, char *bytes, size_t size)
{
    if (!channel->tls) {
        return receive_plain(channel, bytes, size);
    }
    size_t count;
    ERR_clear_error();
    return SSL_read_ex(channel->tls, bytes, size, &count) == 1 ? (ssize_t)count
                                                               : translate_failure(channel);
}

ssize_t channel_write(struct channel *channel, const char *bytes, size_t size)
{
    if (channel->tcp) {
        connect_prepare_send(channel->fd, size);
    }
    if (!channel->tls) {
        return send_plain(channel, bytes, size);
    }
    size_t count;
    ERR_clear_error();
    if (SSL_write_ex(channel->tls, bytes, size, &count) != 1) {
        translate_failure(channel);
        return -1;
    }
    errno = channel->socket_errno;
    return channel->socket_errno ? -1 : (ssize_t)count;
}

bool channel_has_input(const struct channel *channel)
{
    return channel->tls && SSL_pending(channel->tls) > 0;
}
