/* Checks the server's results against the reference. A wrong result fails with ERROR_CORRUPT. */
#pragma once

#include "bench/dataset.h"
#include "bench/reference/oracle.h"

bool check_summary(const struct job *job, const struct oracle_facts *facts, const struct csr *csr,
                   const cJSON *summary, struct error *error);
/* Fetches and checks every row of the server's job `id`. */
bool check_rows(struct client *client, const char *id, const struct job *job,
                const struct oracle_facts *facts, const struct dataset *dataset,
                struct error *error);
