/* Recovery at start-up. It loads the catalogue, deletes files that an interrupted server left half
 * written or half deleted, keeps all other unknown files as orphans (see model/orphans.h), and
 * queues again the jobs that were unfinished or whose results were not saved. It blocks, so it runs
 * before the loop starts. */
#pragma once

#include "base/error.h"

struct server;

/* Damage to one graph or job is logged, or fails that job. It does not make recovery fail. */
bool recovery_run(struct server *server, struct error *error);
