/* The functions that connection.c, connection_input.c and connection_output.c share. Loop thread
 * only. */
#pragma once

#include "server/net/connection.h"

/* A connection that holds fewer bytes than this is light, and is still served when heavier ones are
 * paused. */
#define CONNECTION_LIGHT (16 * KIB)

/* connection.c */

/* Schedules a review: a deferred callback that resumes, closes or frees the connection. Deferring
 * keeps those from happening while a caller still uses the connection. */
void connection_ask_review(struct connection *connection);
/* Updates what the connection's input buffers and TLS session are charged in the I/O budget. */
void connection_recount(struct connection *connection);
/* Notes that nothing more can be sent to the client, and ends its parked calls. */
void connection_lose_peer(struct connection *connection);

/* connection_input.c */

/* Processes the backlog and resumes reading, as far as the limits allow. */
void connection_resume(struct connection *connection);
/* Wakes the first connection in the group's queue, if there is now room for it. */
void connection_wake_next(struct connection_group *group);
void connection_end_input(struct connection *connection);
/* The bytes that the connection may hold before the server stops reading from it. */
uint64_t connection_share(const struct connection *connection);

/* connection_output.c */

/* Takes over bytes that are ready for the socket. */
void connection_write(struct connection *connection, struct text *bytes);
void connection_drop_unencrypted(struct connection *connection);
/* Ends the TLS session properly, if the socket takes that at once. */
void connection_shutdown_tls(struct connection *connection);
