/* A rank other than the first has no jobs. It opens the batches that rank 0 orders, on its own
 * parts of the graphs, and they run in its engine like any others. */
#pragma once

#include "scheduler/engine.h"

struct follower;

/* `folder` has a folder for each graph, named by its stamp. It and the engine outlive the follower.
 */
struct follower *follow_open(struct engine *engine, const char *folder, struct error *error);
/* Blocks until rank 0 calls follow_dismiss. */
void follow_serve(struct follower *follower);
/* Lets go of a graph that has been deleted. Any thread. */
void follow_forget(struct follower *follower, uint64_t stamp);
/* Call it before engine_stop. Accepts NULL. */
void follow_close(struct follower *follower);

/* For rank 0, once its engine has stopped. Blocks. */
void follow_dismiss(struct peers *peers);
