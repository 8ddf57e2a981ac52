/* Start-up: loads the catalogue, deletes what an interrupted server left half made or half
 * deleted, sets aside whatever else the catalogue does not know (see orphans.h), and queues the
 * jobs that it owed. It blocks, so it comes before the loop runs. */
#pragma once

#include "base/error.h"

struct server;

/* Damage to one graph or job is logged or fails that job; it does not fail this. */
bool recovery_run(struct server *server, struct error *error);
