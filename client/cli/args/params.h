/* Algorithms' parameters as algorithm.list declares them, and their spelling as options. */
#pragma once

#include "client/cli/term/display.h"

/* The first declaration of `name` among `algorithms` that passes `accept`, which may be NULL. */
const cJSON *params_find(const cJSON *algorithms, const char *name,
                         bool (*accept)(const cJSON *param));
bool params_has_type(const cJSON *param, const char *type);
bool params_declares(const cJSON *algorithm, const char *name);
/* Whether some algorithm in the list, which may be NULL, has a flag of this name. */
bool params_is_flag(const cJSON *algorithms, const char *name);
/* Whether `run` or `submit` has an option of that name, which shadows the parameter. */
bool params_is_shadowed(const char *name);
/* "--max-depth" for max_depth, but "--param timeout" for one that is shadowed. */
struct display_text params_option_name(const char *name);
/* "--max-depth" for max_depth, whether or not it is shadowed. */
struct display_text params_dashed(const char *name);
