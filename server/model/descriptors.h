/* Divides the limit on open file descriptors, so that tenants cannot use it up.
 *
 * One part is for clients: their connections, and the input files of their unfinished imports by
 * path. A fixed part is for the files that threads hold while they work, and for the file cache.
 * The rest is for the scratch files of jobs. Loop thread only, unless a function says otherwise. */
#pragma once

#include "base/error.h"

#define DESCRIPTORS_OPERATOR 4 /* connections beyond the limit, for root and the server's user */
#define DESCRIPTORS_JOB 5      /* the most scratch files that a built-in algorithm has at once */

struct model;
struct tenant;

/* The descriptors that the whole server, or one tenant, holds. */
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

/* Works out the parts, and sets the capacity of the file cache. Call it once the pools have
 * started. `others` is how many descriptors the higher layers may hold for themselves. */
void descriptors_divide(struct model *model, unsigned others);

/* How many connections there is room for just now. */
unsigned descriptors_connections(const struct model *model);
/* How many connections one tenant may have, unless it is the administrator. */
unsigned descriptors_tenant_connections(const struct tenant *tenant);

/* Counts an input file of an import by path, or fails with ERROR_BUSY. Any thread may call this
 * function and the next. */
bool descriptors_take_path_file(struct tenant *tenant, struct error *error);
void descriptors_return_path_file(struct tenant *tenant);

/* Whether the tenant's share has room for `count` more scratch files. */
bool descriptors_have_scratch(const struct tenant *tenant, unsigned count);
/* Adds `count` scratch files to those that the tenant holds. A negative `count` returns them. */
void descriptors_count_scratch(struct tenant *tenant, int count);
