#include "storage/import/text/numeral.h"

static size_t count_digits(const char *at, const char *end)
{
    size_t count = 0;
    while (at + count < end && at[count] >= '0' && at[count] <= '9') {
        count++;
    }
    return count;
}

/* The length of the thousands separator at `at`, if three digits follow it; or 0. */
static size_t separator_length(const char *at, const char *end)
{
    static const char *const separators[] = {",", ".", "'", " ", "\xc2\xa0", "\xe2\x80\xaf"};
    for (size_t i = 0; i < COUNT_OF(separators); i++) {
        size_t length = strlen(separators[i]);
        if (length < (size_t)(end - at) && memcmp(at, separators[i], length) == 0) {
            return count_digits(at + length, end) == 3 ? length : 0;
        }
    }
    return 0;
}

/* Reads the number after removing its thousands separators and making its decimal mark a point. */
static bool read_plainly(struct field field, const char *whole_end, double *value)
{
    char plain[96];
    uint32_t length = 0;
    if (field.length >= sizeof plain) {
        return false;
    }
    for (const char *at = field.text; at < field.text + field.length; at++) {
        if (at == whole_end && *at == ',') {
            plain[length++] = '.';
        } else if (at >= whole_end || (*at >= '0' && *at <= '9') || *at == '-') {
            plain[length++] = *at;
        }
    }
    plain[length] = '\0';
    return field_to_real((struct field){.text = plain, .length = length}, value);
}

enum numeral_style numeral_read(struct field field, double *value)
{
    const char *end = field.text + field.length;
    const char *start = field.text + (field.length > 0 && strchr("+-", *field.text));
    size_t lead = count_digits(start, end);
    const char *at = start + lead;
    size_t gap = lead >= 1 && lead <= 3 && *start != '0' ? separator_length(at, end) : 0;
    const char *separator = at;
    size_t groups = 0;
    while (gap && separator_length(at, end) == gap && memcmp(at, separator, gap) == 0) {
        at += gap + 3;
        groups++;
    }
    bool marked = groups > 0 && (*separator == '.' || *separator == ',');
    bool has_fraction = at < end && (*at == '.' || *at == ',');
    bool unsure = groups == 1 && marked && at == end;
    if (groups == 1 && marked && !has_fraction) {
        at = separator;
        has_fraction = true;
    } else if (marked && has_fraction && *at == *separator) {
        return NUMERAL_INVALID;
    }
    if (!field_to_real(field, value) && !read_plainly(field, at, value)) {
        return NUMERAL_INVALID;
    }
    if (unsure) {
        return *at == '.' ? NUMERAL_MAYBE_POINT : NUMERAL_MAYBE_COMMA;
    }
    if (has_fraction) {
        return *at == '.' ? NUMERAL_POINT : NUMERAL_COMMA;
    }
    return !marked ? NUMERAL_WHOLE : *separator == ',' ? NUMERAL_POINT : NUMERAL_COMMA;
}
