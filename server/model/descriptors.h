/* How the limit on open files is divided, so that nothing that tenants do can use it up.
 *
 * One part is for clients: their connections, and the files of their unfinished imports by path.
 * One is fixed, for what threads hold while they work and for the file cache. The rest is for the
 * scratch files of jobs. Loop thread, unless a function says otherwise. */
#pragma once

#include "base/error.h"

#define DESCRIPTORS_OPERATOR 4 /* connections beyond the limit, for root and the server's user */
#define DESCRIPTORS_JOB 5      /* the most scratch files that a built-in algorithm has at once */

struct model;
struct tenant;

/* What the whole server, or one tenant, holds. */
struct descriptors_held {
    _Atomic unsigned path_files;
    unsigned scratch;
};

struct descriptors {
    unsigned limit;
    unsigned clients;
    unsigned fixed;
    _Atomic unsigned open_connections; /* net/ counts them; any thread may read it */
    struct descriptors_held held;
};

/* Once the pools have started. `others` is how many descriptors the higher layers may hold for
 * themselves. It also sets the capacity of the file cache. */
void descriptors_divide(struct model *model, unsigned others);

/* How many connections there is room for just now. */
unsigned descriptors_connections(const struct model *model);
/* How many of those one tenant other than the administrator may have. */
unsigned descriptors_tenant_connections(const struct tenant *tenant);

/* Counts a file of an import by path, or fails with ERROR_BUSY. Both suit any thread. */
bool descriptors_take_path_file(struct tenant *tenant, struct error *error);
void descriptors_return_path_file(struct tenant *tenant);

/* Whether the tenant's share has room for so many more scratch files. */
bool descriptors_have_scratch(const struct tenant *tenant, unsigned count);
/* A negative `count` gives them back. */
void descriptors_count_scratch(struct tenant *tenant, int count);
