/* The table of every setting's name, type, bounds and help. Only the settings modules use it. Any
 * thread. */
#pragma once

#include "base/option.h"
#include "server/config/settings.h"

#define SETTINGS_MIN_MEMORY ((uint64_t)32 << 20)

/* The offsets are into struct settings. Every OPTION_IS_LIST is a struct path_list. */
extern const struct option_table settings_table;

/* Checks and stores a value from a flag or the file. `text` is NULL if a flag had no value. */
bool setting_assign(const struct option_spec *setting, struct settings *settings, const char *text,
                    struct error *error);
bool setting_differs(const struct option_spec *setting, const struct settings *a,
                     const struct settings *b);
void setting_copy(const struct option_spec *setting, struct settings *to,
                  const struct settings *from);
