/* The byte stream to and from a server, in the clear or through TLS. It is private to the client
 * library, and for one thread at a time. */
#pragma once

#include <sys/types.h>

#include "client/client.h"

/* OpenSSL keeps a pointer to the channel, so it must not move while it is open. */
struct channel {
    int fd; /* to poll; -1 if closed */
    bool tcp;
    struct ssl_st *tls;   /* or NULL */
    int socket_errno;     /* from TLS's last use of the socket; 0 at the end of the input */
    bool got_first_byte;  /* the server has begun to answer the handshake */
    bool got_plain_reply; /* that answer is a JSON reply, not TLS */
};

/* Connects, and does the handshake if the target uses TLS. Close the channel even after a
 * failure. */
bool channel_open(struct channel *channel, const struct client_target *target, struct error *error);
void channel_close(struct channel *channel);

/* These act like recv and send, but never block or raise SIGPIPE. After EAGAIN, write the same
 * bytes again. */
ssize_t channel_read(struct channel *channel, char *bytes, size_t size);
ssize_t channel_write(struct channel *channel, const char *bytes, size_t size);
/* Whether TLS has buffered input, which poll would not report. */
bool channel_has_input(const struct channel *channel);
