/* Reads numbers as spreadsheets write them in various locales: `0,5`, `1,234.5`, `1.234,5`, `1
 * 234,5`. Any thread. */
#pragma once

#include "storage/import/text/field.h"

/* What one number shows about the decimal mark that its file uses. */
enum numeral_style {
    NUMERAL_POINT,
    NUMERAL_COMMA,
    NUMERAL_MAYBE_POINT, /* `1.234`, which is read as a fraction but may be thousands */
    NUMERAL_MAYBE_COMMA, /* `1,234`, likewise */
    NUMERAL_WHOLE,       /* a whole number, which fits either mark */
    NUMERAL_INVALID,
};

enum numeral_style numeral_read(struct field field, double *value);
