/* Files on their way from a client to the data folder. Every piece, and then the commit or abort,
 * goes through one thread in order of arrival. Pieces are charged to the connection until they are
 * written, so a slow disk slows the client down. */
#pragma once

#include "server/net/call.h"

method_fn upload_begin;
method_fn upload_begin_update;
method_fn upload_data;
method_fn upload_commit;
method_fn upload_abort;

/* Discards those that the connection has not committed. */
void upload_drop_all(struct connection *connection);
/* Fails those whose callers have lost their access. */
void upload_fail_revoked(struct connection *connection);
