#include "storage/import/text/suspect_ids.h"

#include "storage/import/text/numeral.h"

static bool is_one_of(struct field field, const char *const *words, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (field_is(field, words[i])) {
            return true;
        }
    }
    return false;
}

bool suspect_id_is_error_cell(struct field field)
{
    static const char *const errors[] = {"#N/A",   "#DIV/0!", "#REF!", "#VALUE!",
                                         "#NAME?", "#NULL!",  "#NUM!"};
    return is_one_of(field, errors, COUNT_OF(errors));
}

static bool is_full_width(struct field field)
{
    const unsigned char *at = (const unsigned char *)field.text;
    while (at[0] == 0xef && at[1] == 0xbc && at[2] >= 0x90 && at[2] <= 0x99) {
        at += 3;
    }
    return field.length > 0 && (const char *)at == field.text + field.length;
}

/* A sign or leading zeros alone, as in `-1` and `007`, are how some ids are written. */
static bool is_real(struct field field)
{
    double value;
    return strspn(field.text, "+-0123456789") < field.length &&
           numeral_read(field, &value) != NUMERAL_INVALID;
}

bool suspect_id_is_missing(struct field field)
{
    static const char *const missing[] = {"NA", "<NA>", "N/A", "NaN", "NULL", "None", "\\N"};
    return is_one_of(field, missing, COUNT_OF(missing)) || suspect_id_is_error_cell(field);
}

bool suspect_id_is_number(struct field field)
{
    static const char *const infinite[] = {"inf", "-inf", "infinity", "-infinity"};
    return is_real(field) || is_full_width(field) || suspect_id_is_missing(field) ||
           is_one_of(field, infinite, COUNT_OF(infinite));
}

bool suspect_id_is_total(struct field field)
{
    static const char *const words[] = {"total", "totals", "total:", "grand total", "sum"};
    return is_one_of(field, words, COUNT_OF(words));
}
