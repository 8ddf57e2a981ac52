/* Numbers as spreadsheets write them: `0,5`, `1,234.5`, `1.234,5`, `1 234,5`. Any thread. */
#pragma once

#include "storage/import/text/field.h"

/* What a number shows of its file's decimal mark. */
enum numeral_style {
    NUMERAL_POINT,
    NUMERAL_COMMA,
    NUMERAL_MAYBE_POINT, /* `1.234`, which is read as a fraction but may be thousands */
    NUMERAL_MAYBE_COMMA, /* `1,234`, likewise */
    NUMERAL_WHOLE,       /* it shows nothing */
    NUMERAL_INVALID,
};

enum numeral_style numeral_read(struct field field, double *value);
