/* Runs a command on a temporary server of its own. */
#pragma once

#include "client/cli/session/session.h"

/* Starts a private graphshared, connects the session to it, calls `work`, and stops it again. */
bool temp_server_run(struct session *session, bool (*work)(struct session *session));
