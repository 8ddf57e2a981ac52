/* The bytes to and from a server, in the clear or through TLS; private to the client library. */
#pragma once

#include <sys/types.h>

#include "client/client.h"

/* It must stay where it is while it is open. */
struct channel {
    int fd; /* to poll; -1 if closed */
    bool tcp;
    struct ssl_st *tls;   /* or NULL */
    int socket_errno;     /* the errno of TLS's last use of the socket; 0 at the end of the input */
    bool got_first_byte;  /* the handshake has had a first byte in return */
    bool got_plain_reply; /* and that began a plain reply */
};

/* Connects, and shakes hands if TLS is due. Close it even after a failure. */
bool channel_open(struct channel *channel, const struct client_target *target, struct error *error);
void channel_close(struct channel *channel);

/* As recv and send that neither wait nor raise SIGPIPE. After EAGAIN, write the same bytes again.
 */
ssize_t channel_read(struct channel *channel, char *bytes, size_t size);
ssize_t channel_write(struct channel *channel, const char *bytes, size_t size);
/* Whether there is input that polling would not show. */
bool channel_has_input(const struct channel *channel);
