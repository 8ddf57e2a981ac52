/* Each setting's name, type and bounds; private to the settings. Any thread. */
#pragma once

#include "server/config/settings.h"

#define SETTINGS_MIN_MEMORY ((uint64_t)32 << 20)

enum setting_type {
    SETTING_TEXT,     /* char[PATH_MAX] */
    SETTING_PATHS,    /* struct path_list: it may be repeated */
    SETTING_SIZE,     /* uint64_t */
    SETTING_COUNT,    /* unsigned */
    SETTING_MODE,     /* unsigned, written in octal */
    SETTING_REAL,     /* double */
    SETTING_DURATION, /* double: seconds */
    SETTING_CHOICE,   /* unsigned: the place of a word in `value` */
    SETTING_SWITCH,   /* bool: whether it is the second word in `value` */
};

struct setting {
    const char *name;
    const char *value;
    enum setting_type type;
    size_t offset;
    const char *help;
    uint64_t min;
    uint64_t max;
    const char *heading; /* of the part of the help that starts here */
    bool reloads;
};

/* It ends with an entry that has no name. */
extern const struct setting settings_table[];

/* NULL if there is none. An underscore may stand for a hyphen. */
const struct setting *setting_find(const char *name, size_t length);
bool setting_assign(const struct setting *setting, struct settings *settings, const char *text,
                    struct error *error);
bool setting_differs(const struct setting *setting, const struct settings *a,
                     const struct settings *b);
void setting_copy(const struct setting *setting, struct settings *to, const struct settings *from);
