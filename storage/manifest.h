/* The file that makes a folder a graph. Any thread; the calls block. */
#pragma once

#include "base/error.h"
#include "storage/format.h"

/* Refuses a newer format with ERROR_INVALID, and impossible values with ERROR_CORRUPT. */
bool manifest_read(const char *folder, struct manifest *manifest, struct error *error);
/* Replaces the manifest atomically and durably. */
bool manifest_write(const char *folder, const struct manifest *manifest, struct error *error);

struct graph_facts manifest_facts(const struct manifest *manifest);
