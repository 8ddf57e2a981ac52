/* orphan.adopt: enters orphans in the catalogue again. It goes through them in order, so graphs
 * come before the results that need them. Each graph is one commit, and so is each run of results,
 * so a crash leaves every orphan either adopted or as it was. An owner that the catalogue has lost
 * too is added again, without a token or quotas. Shares are not restored. */
#pragma once

#include "server/net/call.h"

method_fn adoption_start;
