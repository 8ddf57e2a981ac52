#include "storage/import/lookalike.h"

#define DIGITS "0123456789"

static bool is_one_of(struct field field, const char *const *words, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (field_is(field, words[i])) {
            return true;
        }
    }
    return false;
}

bool lookalike_error_cell(struct field field)
{
    static const char *const errors[] = {"#N/A",   "#DIV/0!", "#REF!", "#VALUE!",
                                         "#NAME?", "#NULL!",  "#NUM!"};
    return is_one_of(field, errors, COUNT_OF(errors));
}

/* The length of the thousands separator at `at`, or 0. */
static size_t separator_length(const char *at)
{
    static const char *const separators[] = {",", ".", "'", "\xc2\xa0", "\xe2\x80\xaf"};
    for (size_t i = 0; i < COUNT_OF(separators); i++) {
        if (strncmp(at, separators[i], strlen(separators[i])) == 0) {
            return strlen(separators[i]);
        }
    }
    return 0;
}

static bool is_grouped(struct field field)
{
    size_t lead = strspn(field.text, DIGITS);
    const char *at = field.text + lead;
    for (size_t gap; (gap = separator_length(at)) && strspn(at + gap, DIGITS) == 3;) {
        at += gap + 3;
    }
    return lead >= 1 && lead <= 3 && lead < field.length && at == field.text + field.length;
}

static bool is_full_width(struct field field)
{
    const unsigned char *at = (const unsigned char *)field.text;
    while (at[0] == 0xef && at[1] == 0xbc && at[2] >= 0x90 && at[2] <= 0x99) {
        at += 3;
    }
    return (const char *)at == field.text + field.length;
}

/* A sign or leading zeros alone, as in `-1` and `007`, are how some ids are written. */
static bool is_real(struct field field)
{
    double value;
    return strspn(field.text, "+-" DIGITS) < field.length && field_to_real(field, &value);
}

bool lookalike_number(struct field field)
{
    static const char *const missing[] = {"NA",   "<NA>", "N/A", "NaN", "NULL",
                                          "None", "\\N",  "inf", "-inf"};
    return is_real(field) || is_grouped(field) || is_full_width(field) ||
           is_one_of(field, missing, COUNT_OF(missing)) || lookalike_error_cell(field);
}
