#include "bench/options.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"

bool options_read_count(const char *word, uint64_t *count)
{
    char *end = NULL;
    errno = 0;
    *count = strtoull(word, &end, 10);
    return isdigit((unsigned char)*word) && !*end && !errno;
}

bool options_read_real(const char *word, double *real)
{
    char *end = NULL;
    *real = strtod(word, &end);
    return (isdigit((unsigned char)*word) || *word == '.') && !*end && isfinite(*real);
}

static bool list_add(struct option_list *list, const char *word, struct error *error)
{
    if (!list) {
        return error_set(error, ERROR_INVALID, "unexpected argument '%s'", word);
    }
    if (list->count == OPTION_LIST_LIMIT) {
        return error_set(error, ERROR_INVALID, "too many arguments at '%s'; the limit is %d", word,
                         OPTION_LIST_LIMIT);
    }
    list->words[list->count++] = word;
    return true;
}

static bool store_number(const struct option_spec *spec, void *field, const char *value,
                         struct error *error)
{
    bool whole = spec->kind == OPTION_COUNT;
    if (whole ? options_read_count(value, field) : options_read_real(value, field)) {
        double number = whole ? (double)*(uint64_t *)field : *(double *)field;
        if (number >= spec->least && number <= spec->most) {
            return true;
        }
    }
    return error_set(error, ERROR_INVALID, "%s takes a %snumber from %.10g to %.10g, not '%s'",
                     spec->name, whole ? "whole " : "", spec->least, spec->most, value);
}

static bool store(const struct option_spec *spec, void *field, const char *value,
                  struct error *error)
{
    switch (spec->kind) {
    case OPTION_SWITCH:
        *(bool *)field = strcmp(value, "on") == 0;
        return *(bool *)field || strcmp(value, "off") == 0 ||
               error_set(error, ERROR_INVALID, "%s takes on or off, not '%s'", spec->name, value);
    case OPTION_WORD:
        *(const char **)field = value;
        return true;
    case OPTION_LIST:
        return list_add(field, value, error);
    default:
        return store_number(spec, field, value, error);
    }
}

static const struct option_spec *find(const struct option_spec *specs, const char *word)
{
    size_t length = strcspn(word, "=");
    for (; specs->name; specs++) {
        if (specs->kind != OPTION_HEADING && strlen(specs->name) == length &&
            strncmp(specs->name, word, length) == 0) {
            return specs;
        }
    }
    return NULL;
}

/* Takes the option at argv[*index], and moves on to its value if that is the next word. */
static bool take(const struct option_spec *specs, void *settings, int argc, char **argv, int *index,
                 struct error *error)
{
    const struct option_spec *spec = find(specs, argv[*index]);
    if (!spec) {
        return error_set(error, ERROR_INVALID, "unknown option '%s'", argv[*index]);
    }
    void *field = (char *)settings + spec->offset;
    const char *equals = strchr(argv[*index], '=');
    if (spec->kind == OPTION_FLAG) {
        *(bool *)field = true;
        return !equals || error_set(error, ERROR_INVALID, "%s takes no value", spec->name);
    }
    /* A later number plainly overrides, but two sweeps or two reports look as if they add up. */
    if (spec->kind == OPTION_WORD &&
        options_include((const char *const *)argv, (size_t)*index, spec->name)) {
        log_warning("an earlier %s has no effect: only the last one counts", spec->name);
    }
    if (!equals && *index + 1 == argc) {
        return error_set(error, ERROR_INVALID, "%s needs a value", spec->name);
    }
    return store(spec, field, equals ? equals + 1 : argv[++*index], error);
}

bool options_parse(const struct option_spec *specs, void *settings, int argc, char **argv,
                   struct option_list *plain, struct option_list *rest, struct error *error)
{
    bool ended = false;
    for (int i = 0; i < argc; i++) {
        bool ok = true;
        if (ended || argv[i][0] != '-') {
            ok = list_add(ended ? rest : plain, argv[i], error);
        } else if (strcmp(argv[i], "--") == 0) {
            ended = true;
        } else {
            ok = take(specs, settings, argc, argv, &i, error);
        }
        if (!ok) {
            return false;
        }
    }
    return true;
}

bool options_include(const char *const *words, size_t count, const char *name)
{
    size_t length = strcspn(name, "=");
    for (size_t i = 0; i < count && strcmp(words[i], "--") != 0; i++) {
        if (strcspn(words[i], "=") == length && strncmp(words[i], name, length) == 0) {
            return true;
        }
    }
    return false;
}

void options_warn_if_given(int argc, char **argv, const char *name, const char *reason)
{
    if (options_include((const char *const *)argv, (size_t)argc, name)) {
        log_warning("%s has no effect %s", name, reason);
    }
}

void options_print_help(const struct option_spec *specs, FILE *stream)
{
    for (; specs->name; specs++) {
        if (specs->kind == OPTION_HEADING) {
            fprintf(stream, "\n%s\n", specs->name);
            continue;
        }
        char left[64];
        snprintf(left, sizeof left, "%s %s", specs->name,
                 specs->value_name ? specs->value_name : "");
        for (const char *line = specs->help; *line; line += *line == '\n') {
            int length = (int)strcspn(line, "\n");
            fprintf(stream, "  %-24s %.*s\n", line == specs->help ? left : "", length, line);
            line += length;
        }
    }
}
