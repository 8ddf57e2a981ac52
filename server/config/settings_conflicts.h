/* Finds settings that are valid by themselves, but have no effect beside the others. Any thread. */
#pragma once

#include "server/config/settings.h"

#define SETTINGS_DEFAULT_GATHER_MS 3
#define SETTINGS_DEFAULT_METRICS_TENANTS 32

/* Logs a warning for each such setting. The settings must be complete. */
void settings_warn_of_conflicts(const struct settings *settings);
