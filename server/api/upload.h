/* The methods that upload files into the data folder, for an import or an update. One thread
 * (POOL_FILES) handles every piece of data, and then the commit or abort, in order of arrival. A
 * piece is charged to its connection until it is written, so a slow disk puts backpressure on the
 * client. */
#pragma once

#include "server/net/call.h"

method_fn upload_begin;
method_fn upload_begin_update;
method_fn upload_data;
method_fn upload_commit;
method_fn upload_abort;

/* Discards the connection's uncommitted uploads. */
void upload_drop_all(struct connection *connection);
/* Fails the connection's uploads whose callers have lost their access. */
void upload_fail_revoked(struct connection *connection);
