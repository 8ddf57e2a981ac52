#include "client/cli/args/params.h"

#include <string.h>

#include "client/cli/args/commands.h"
#include "protocol/json.h"

bool params_has_type(const cJSON *param, const char *type)
{
    return strcmp(json_get_string(param, "type", ""), type) == 0;
}

const cJSON *params_find(const cJSON *algorithms, const char *name,
                         bool (*accept)(const cJSON *param))
{
    const cJSON *algorithm;
    cJSON_ArrayForEach (algorithm, algorithms) {
        const cJSON *params = json_get(algorithm, "params");
        const cJSON *param;
        cJSON_ArrayForEach (param, params) {
            if (strcmp(json_get_string(param, "name", ""), name) == 0 &&
                (!accept || accept(param))) {
                return param;
            }
        }
    }
    return NULL;
}

static bool is_flag(const cJSON *param)
{
    return params_has_type(param, "flag");
}

bool params_is_flag(const cJSON *algorithms, const char *name)
{
    return params_find(algorithms, name, is_flag) != NULL;
}

bool params_declares(const cJSON *algorithm, const char *name)
{
    const cJSON *params = json_get(algorithm, "params");
    const cJSON *param;
    cJSON_ArrayForEach (param, params) {
        if (strcmp(json_get_string(param, "name", ""), name) == 0) {
            return true;
        }
    }
    return false;
}

struct display_text params_dashed(const char *name)
{
    struct display_text option;
    snprintf(option.text, sizeof option.text, "--%s", name);
    for (char *bar = option.text; (bar = strchr(bar, '_'));) {
        *bar = '-';
    }
    return option;
}

bool params_is_shadowed(const char *name)
{
    option_set taken =
        OPTIONS_COMMON | commands_find("run")->options | commands_find("submit")->options;
    return options_find(params_dashed(name).text, taken) != OPTION_COUNT;
}

struct display_text params_option_name(const char *name)
{
    struct display_text option = params_dashed(name);
    if (params_is_shadowed(name)) {
        snprintf(option.text, sizeof option.text, "--param %s", name);
    }
    return option;
}
