/* The catalogue's tables: the SQL that makes them, and how their columns map to records. Constant
 * data, for database.c and label.c. */
#pragma once

#include "server/state/sql_rows.h"

#define SCHEMA_VERSION 2

/* Entry i takes a file from user_version i to i + 1. */
extern const char *const schema_migrations[SCHEMA_VERSION];

enum schema_table {
    SCHEMA_TENANTS,
    SCHEMA_GRAPHS,
    SCHEMA_VERSIONS,
    SCHEMA_SHARES,
    SCHEMA_JOBS,
    SCHEMA_TOMBSTONES,
    SCHEMA_BRIEFS, /* some columns of the jobs */
    SCHEMA_TABLES,
};

extern const struct sql_table schema_tables[SCHEMA_TABLES];
