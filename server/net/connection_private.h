/* What the three files of a connection ask of one another. */
#pragma once

#include "server/net/connection.h"

/* A connection that holds less is served when others are not. */
#define CONNECTION_LIGHT (16 * KIB)

/* connection.c */

/* Resuming, closing and freeing all happen in a review, never beneath a caller. */
void connection_ask_review(struct connection *connection);
/* Brings the I/O budget's count of its input buffers and its TLS session up to date. */
void connection_recount(struct connection *connection);
/* Nothing more can be sent to it. */
void connection_lose_peer(struct connection *connection);

/* connection_input.c */

/* Deals with the backlog and reads on, as far as there is room. */
void connection_resume(struct connection *connection);
/* Gives the next turn to the first of the group's queue, if there is room for it. */
void connection_wake_next(struct connection_group *group);
void connection_end_input(struct connection *connection);
/* What it may hold before the server stops reading from it. */
uint64_t connection_share(const struct connection *connection);

/* connection_output.c */

/* Takes over bytes that are ready for the socket. */
void connection_write(struct connection *connection, struct text *bytes);
void connection_drop_unencrypted(struct connection *connection);
/* Ends the TLS session properly, if the socket takes that at once. */
void connection_shutdown_tls(struct connection *connection);
