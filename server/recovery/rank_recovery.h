/* What the rest of the server needs to know of graphs that are spread over ranks. */
#pragma once

#include "protocol/json.h"
#include "storage/format/facts.h"

struct server;

/* At start-up, once the catalogue is loaded: checks that there are enough ranks for its graphs, and
 * has the ranks delete those that it has dropped. `*crashed` is as for dealer_open. It blocks. */
bool spread_open(struct server *server, bool *crashed, struct error *error);
/* Fails for a graph that is spread. `deed` is as in "it cannot be exported". Any thread. */
bool spread_check_whole(const struct graph_facts *facts, const char *deed, struct error *error);
/* Appends each rank's figures to an open object. */
void spread_put_stats(struct text *out, const struct server *server);
