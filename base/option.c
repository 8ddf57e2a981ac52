#include "base/option.h"

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/size.h"

#define DECIMAL "0123456789."
#define DAY 86400
#define LONGEST_DURATION (36500.0 * DAY)
#define LARGEST_INTEGER 9007199254740991.0 /* 2^53 - 1 */

static bool is_included(const struct option_table *table, size_t index)
{
    return !(table->excluded & OPTION_BIT(index));
}

static bool is_listed(const struct option_table *table, size_t index)
{
    return is_included(table, index) && table->specs[index].help;
}

static bool matches(const char *name, const char *word, bool underscores)
{
    size_t i = 0;
    while (name[i] && name[i] == (underscores && i >= 2 && word[i] == '_' ? '-' : word[i])) {
        i++;
    }
    return !name[i] && (!word[i] || word[i] == '=');
}

const struct option_spec *option_find(const struct option_table *table, const char *word)
{
    for (size_t i = 0; i < table->count; i++) {
        const struct option_spec *spec = &table->specs[i];
        if (is_included(table, i) && (matches(spec->name, word, table->underscores) ||
                                      (spec->alias && matches(spec->alias, word, false)))) {
            return spec;
        }
    }
    return NULL;
}

bool option_has_dash(const char *word)
{
    return word[0] == '-' && word[1] && !isdigit((unsigned char)word[1]);
}

static const char *pop_word(struct option_parser *parser)
{
    return parser->words != parser->end && *parser->words ? *parser->words++ : NULL;
}

bool option_next(struct option_parser *parser, struct option_word *word)
{
    const char *text = pop_word(parser);
    if (!text) {
        return false;
    }
    *word = (struct option_word){WORD_IS_OPERAND, .text = text};
    if (parser->ended || !option_has_dash(text)) {
        return true;
    }
    if (strcmp(text, "--") == 0) {
        parser->ended = true;
        word->kind = WORD_IS_SEPARATOR;
        return true;
    }
    word->spec = option_find(&parser->table, text);
    word->kind = word->spec ? WORD_IS_OPTION : WORD_IS_UNKNOWN;
    const char *equals = strchr(text, '=');
    if (equals) {
        word->value = equals + 1;
    } else if (word->spec && word->spec->value) {
        word->value = pop_word(parser);
    }
    return true;
}

bool option_read_count(const char *text, uint64_t *count)
{
    char *end;
    errno = 0;
    *count = strtoull(text, &end, 10);
    return isdigit((unsigned char)*text) && !*end && !errno;
}

bool option_read_real(const char *text, double *real)
{
    char *end;
    *real = strtod(text, &end);
    return strspn(text, DECIMAL) > 0 && !*end && isfinite(*real);
}

bool option_read_number(const char *text, bool whole, double *number)
{
    char *end;
    *number = strtod(text, &end);
    return end != text && !*end && !text[strspn(text, DECIMAL "+-eE")] && isfinite(*number) &&
           (!whole || (*number == floor(*number) && fabs(*number) <= LARGEST_INTEGER));
}

static bool read_choice(const char *choices, const char *text, unsigned *index)
{
    for (*index = 0; *choices; ++*index) {
        size_t length = strcspn(choices, "|");
        if (strlen(text) == length && strncmp(choices, text, length) == 0) {
            return true;
        }
        choices += length + (choices[length] == '|');
    }
    return false;
}

static bool read_mode(const char *text, unsigned *mode)
{
    unsigned long number = strtoul(text, NULL, 8);
    *mode = (unsigned)number;
    return *text && !text[strspn(text, "01234567")] && number <= 0777;
}

static bool read_duration(const char *text, double *seconds)
{
    static const struct {
        const char *name;
        double seconds;
    } units[] = {{"", 1}, {"ms", 0.001}, {"s", 1}, {"m", 60}, {"h", 3600}, {"d", DAY}};
    char *end;
    double number = strtod(text, &end);
    bool plain = end != text && end == text + strspn(text, DECIMAL);
    for (size_t i = 0; plain && i < COUNT_OF(units); i++) {
        if (strcmp(end, units[i].name) == 0) {
            *seconds = number * units[i].seconds;
            return true;
        }
    }
    return false;
}

static bool is_in_range(const struct option_spec *spec, double number)
{
    return number >= spec->min && (spec->max == 0 || number <= spec->max);
}

/* Returns false if the text is not what describe() says. */
static bool convert(const struct option_spec *spec, const char *text, void *variable)
{
    double *number = variable;
    uint64_t count;
    unsigned index;
    bool ok = true;
    switch (spec->type) {
    case OPTION_IS_TEXT:
        *(const char **)variable = text;
        break;
    case OPTION_IS_BUFFER:
        snprintf(variable, PATH_MAX, "%s", text);
        break;
    case OPTION_IS_LIST:
        break;
    case OPTION_IS_CHOICE:
        return read_choice(spec->value, text, variable);
    case OPTION_IS_SWITCH:
        ok = read_choice(spec->value, text, &index);
        *(bool *)variable = index == 1;
        break;
    case OPTION_IS_MODE:
        return read_mode(text, variable);
    case OPTION_IS_DURATION:
        return read_duration(text, variable);
    case OPTION_IS_SIZE:
        return size_parse(text, variable);
    case OPTION_IS_UNSIGNED:
        ok = option_read_count(text, &count) && count <= UINT_MAX &&
             is_in_range(spec, (double)count);
        *(unsigned *)variable = (unsigned)count;
        break;
    case OPTION_IS_COUNT:
        return option_read_count(text, variable) &&
               is_in_range(spec, (double)*(uint64_t *)variable);
    case OPTION_IS_DECIMAL:
    case OPTION_IS_REAL:
        return (spec->type == OPTION_IS_REAL || !text[strspn(text, DECIMAL)]) &&
               option_read_real(text, number) && is_in_range(spec, *number);
    case OPTION_IS_NUMBER:
    case OPTION_IS_INTEGER:
        return option_read_number(text, spec->type == OPTION_IS_INTEGER, number) &&
               is_in_range(spec, *number);
    }
    return ok;
}

struct description {
    char text[128];
};

/* What a good value is, such as "a whole number from 1 to 8". */
static struct description describe(const struct option_spec *spec)
{
    static const char *const nouns[] = {
        [OPTION_IS_MODE] = "an octal mode, such as 660",
        [OPTION_IS_DURATION] = "a duration, such as 90s, 15m, 12h or 30d",
        [OPTION_IS_SIZE] = "a size, such as 512M or 1.5G",
        [OPTION_IS_UNSIGNED] = "a whole number",
        [OPTION_IS_COUNT] = "a whole number",
        [OPTION_IS_DECIMAL] = "a number",
        [OPTION_IS_REAL] = "a number",
        [OPTION_IS_NUMBER] = "a number",
        [OPTION_IS_INTEGER] = "a whole number",
    };
    struct description out;
    const char *noun = spec->expected ? spec->expected : nouns[spec->type];
    if (!noun) {
        snprintf(out.text, sizeof out.text, "one of %s", spec->value);
    } else if (spec->expected || spec->type <= OPTION_IS_SIZE ||
               (spec->min <= 0 && spec->max == 0)) {
        snprintf(out.text, sizeof out.text, "%s", noun);
    } else if (spec->max == 0) {
        snprintf(out.text, sizeof out.text, "%s, %.10g or more", noun, spec->min);
    } else {
        snprintf(out.text, sizeof out.text, "%s from %.10g to %.10g", noun, spec->min, spec->max);
    }
    return out;
}

/* Checks the limits that describe() does not state, on a value that has been converted. */
static bool check_limits(const struct option_spec *spec, const char *text, const void *variable,
                         struct error *error)
{
    if (spec->type == OPTION_IS_BUFFER && strlen(text) >= PATH_MAX) {
        return error_set(error, ERROR_INVALID, "the value is too long");
    }
    if (spec->type == OPTION_IS_DURATION && *(const double *)variable > LONGEST_DURATION) {
        return error_set(error, ERROR_INVALID, "it must be at most 100 years");
    }
    if (spec->type == OPTION_IS_SIZE && !is_in_range(spec, (double)*(const uint64_t *)variable)) {
        bool small = (double)*(const uint64_t *)variable < spec->min;
        return error_set(error, ERROR_INVALID, "it must be at %s %s", small ? "least" : "most",
                         size_format((uint64_t)(small ? spec->min : spec->max)).text);
    }
    return true;
}

bool option_store_text(const struct option_spec *spec, const char *text, void *variable,
                       struct error *error)
{
    if (!convert(spec, text, variable)) {
        return error_set(error, ERROR_INVALID, "'%s' is not %s", text, describe(spec).text);
    }
    return spec->type == OPTION_IS_LIST ? spec->append(variable, text, error)
                                        : check_limits(spec, text, variable, error);
}

bool option_store(const struct option_word *word, void *variable, struct error *error)
{
    const struct option_spec *spec = word->spec;
    const char *text = word->value;
    if (!spec->value) {
        *(bool *)variable = true;
        return !text || error_set(error, ERROR_INVALID, "%s takes no value", spec->name);
    }
    if (!text) {
        return error_set(error, ERROR_INVALID, "%s needs a value: %s %s", spec->name, spec->name,
                         spec->value);
    }
    if (spec->type == OPTION_IS_LIST) {
        return spec->append(variable, text, error);
    }
    if (!convert(spec, text, variable)) {
        return error_set(error, ERROR_INVALID, "%s takes %s, not '%s'", spec->name,
                         describe(spec).text, text);
    }
    if (!check_limits(spec, text, variable, error)) {
        error_prefix(error, "%s", spec->name);
        return false;
    }
    return true;
}

void option_offer_names(const struct option_table *table, struct suggestion *suggestion)
{
    for (size_t i = 0; i < table->count; i++) {
        const struct option_spec *spec = &table->specs[i];
        const char *name = spec->name[1] == '-' ? spec->name : spec->alias;
        if (is_listed(table, i) && name) {
            suggest_offer(suggestion, name + 2);
        }
    }
}

struct suggest_text option_suggest(const struct option_table *table, const char *word,
                                   const char *prefix)
{
    char typed[SUGGEST_NAME_SIZE];
    snprintf(typed, sizeof typed, "%.*s", (int)strcspn(word, "="), word);
    struct suggestion suggestion = {.typed = typed + strspn(typed, "-")};
    option_offer_names(table, &suggestion);
    return suggest_phrase(&suggestion, prefix);
}

bool option_refuse(const struct option_table *table, const char *word, struct error *error)
{
    return error_set(error, ERROR_INVALID, "unknown option '%s'%s", word,
                     option_suggest(table, word, "--").text);
}

static struct description format_usage(const struct option_spec *spec)
{
    struct description out;
    snprintf(out.text, sizeof out.text, "%s %s", spec->name, spec->value ? spec->value : "");
    return out;
}

void option_print_help(const struct option_table *table, int width, FILE *stream)
{
    int longest = 0;
    for (size_t i = 0; i < table->count; i++) {
        int length = is_listed(table, i) ? (int)strlen(format_usage(&table->specs[i]).text) : 0;
        longest = MAX(longest, length);
    }
    for (size_t i = 0; i < table->count; i++) {
        const struct option_spec *spec = &table->specs[i];
        if (!is_listed(table, i)) {
            continue;
        }
        if (spec->heading) {
            fprintf(stream, "\n%s:\n", spec->heading);
        }
        for (const char *line = spec->help; *line; line += *line == '\n') {
            bool first = line == spec->help;
            int length = (int)strcspn(line, "\n");
            fprintf(stream, "%c %-*s %.*s\n", first && spec->reloads ? '*' : ' ',
                    width ? width : longest + 1, first ? format_usage(spec).text : "", length,
                    line);
            line += length;
        }
    }
}
